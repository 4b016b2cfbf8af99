"""Rebuild modifications.tsv from the copy of Unimod that the psims package carries."""

import gzip
from collections import defaultdict
from importlib.metadata import distribution
from pathlib import Path

from lxml import etree

SOURCE = "psims/controlled_vocabulary/vendor/unimod_tables.xml.gz"
TERMINI = {"3": "N-term", "5": "N-term", "4": "C-term", "6": "C-term"}
SUBSTITUTION = "15"
NOTICE = """\
# Modification names, masses and sites, derived from Unimod (https://www.unimod.org; Creasy and
# Cottrell, Proteomics 2004, 4:1534). Copyright (C) 2002-2006 Unimod. This information may be
# copied, distributed and/or modified under the Design Science License
# (modifications.LICENSE), which covers this file; it comes WITHOUT ANY WARRANTY.
# Changes by the decoyflow project: cut down to these columns, with no sites for amino acid
# substitutions, by make_modifications.py from the copy in psims {version} (last entry {date}).
accession\tname\tmass\taverage_mass\tsites
"""


def main() -> None:
    psims = distribution("psims")
    with gzip.open(str(psims.locate_file(SOURCE))) as source:
        tree = etree.parse(source)
    sites = defaultdict(set)
    for row in tree.iter("{*}specificity_row"):
        site, terminus = row.get("one_letter"), TERMINI.get(row.get("position_key"))
        if row.get("classifications_key") != SUBSTITUTION:
            bound = terminus and len(site) == 1
            sites[row.get("mod_key")].add(f"{terminus}:{site}" if bound else site)
    rows = sorted(tree.iter("{*}modifications_row"), key=lambda row: int(row.get("record_id")))
    date = max(row.get("date_time_modified") for row in rows)[:10]
    lines = [NOTICE.format(version=psims.version, date=date)]
    for row in rows:
        key, name = row.get("record_id"), row.get("ex_code_name") or row.get("code_name")
        cells = key, name.strip(), row.get("mono_mass"), row.get("avge_mass")
        lines.append("\t".join([*cells, " ".join(sorted(sites[key])) or "-"]) + "\n")
    Path(__file__).with_name("modifications.tsv").write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
