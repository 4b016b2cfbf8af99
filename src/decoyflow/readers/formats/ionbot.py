"""ionbot.first.csv and its like. Its score was learned from the decoys.

Its peptide_mass may include an isotope error, or a substitution twice, and so is left out.
"""

import re

import pandas as pd

from decoyflow.chemistry import unimod
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.fixed_shifts import Placed
from decoyflow.readers.ids import protein_lists
from decoyflow.readers.sheet import Sheet, Spelled
from decoyflow.readers.table import Table, scan_or_title
from decoyflow.registry import About

_MODIFICATION = re.compile(r"(?:\[(\d+)\])?(.+?)(?:\[([\w-]+)\])?")


def _shifts(sequence: str, listed: str) -> Placed:
    """From "3|[35]oxidation[M]|0|[1]Acetyl[N-TERM]|6|Asn->Ser[N]". An unknown place is x."""
    shifts: Placed = []
    parts = listed.split("|")
    for position, text in zip(parts[::2], parts[1::2], strict=True):
        if not (found := _MODIFICATION.fullmatch(text)):
            raise ValueError(text)
        if text in ("semi_tryptic", "ragging"):
            continue
        name = re.sub(r"^(Ile|Leu)(?=->)|(?<=->)(Ile|Leu)$", "Xle", found[2])
        entry = unimod.find(f"unimod:{found[1]}") or unimod.find(name)
        shift = entry.name if entry else name
        if position == "x":
            shifts.append((0, f"unplaced {shift}"))
        else:
            ends = {"N-TERM": 0, "C-TERM": len(sequence) + 1}
            shifts.append((ends.get(found[3], int(position)), shift))
    return shifts


def _peptides(sheet: Sheet) -> Spelled:
    """As in the FASTA, with a substitution as a modification; but as matched, if it was cut."""
    whole, matched = sheet.text("databasepeptide", filled=True), sheet.text("matchedpeptide")
    is_cut = (matched != "") & (matched.str.len() != whole.str.len())
    return sheet.spelled(whole.mask(is_cut, matched), sheet.text("modifications"), _shifts)


def _proteins(sheet: Sheet) -> pd.Series:
    """From "NAME((1-9))((accession))||NAME…"."""
    cells = sheet.text("proteins").str.replace("||", "\t", regex=False)
    return protein_lists(cells.str.replace(r"\(\([^\t]*", "", regex=True), "")


_TABLE = Table(
    "ionbot",
    required="spectrumtitle|scan spectrumfile databasepeptide modifications psmscore",
    text="scan spectrumtitle databasepeptide matchedpeptide modifications proteins",
    features="psmscore qvalue pep",
    run="spectrumfile",
    spectrum=lambda sheet: scan_or_title(sheet, "scan", "spectrumtitle"),
    peptide=_peptides,
    proteins=_proteins,
    label="database",
    exp_mass="precursormass",
    mz="mz",
    seconds="observedretentiontime",
)
_ENGINE = Engine("ionbot", About("ionbot"), "psmscore score", fitted="psmscore score")
FORMAT = Format(
    "ionbot csv",
    _TABLE.sniff,
    _TABLE.read,
    _ENGINE,
    decoys="Give ionbot.first.csv as it was written, with the rows whose database is D.",
)
