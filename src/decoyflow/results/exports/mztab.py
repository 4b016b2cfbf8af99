"""The accepted PSMs and protein groups as an mzTab 1.0 identification summary."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from decoyflow import __version__
from decoyflow.chemistry import unimod
from decoyflow.chemistry.modifications import Modification
from decoyflow.chemistry.proforma import parse_tags, tag_mass
from decoyflow.io.files import atomic
from decoyflow.presentation.wording import upper_first
from decoyflow.results.exports.export import (
    PEP,
    PROTEIN_Q_VALUE,
    Q_VALUE,
    UNKNOWN_MODIFICATION,
    Export,
    Group,
    Term,
    address,
    engine_term,
    export_of,
)
from decoyflow.results.exports.headline import Headline

_SCORE = Term("", "decoyflow score")
_NO_MODIFICATIONS = {
    "fixed": Term("MS:1002453", "No fixed modifications searched"),
    "variable": Term("MS:1002454", "No variable modifications searched"),
}
# The format demands an entry of each kind, and the vocabulary has no term for this.
_UNDECLARED = Term("", "not declared by the search results")
_SAME_MASS = 0.01
_PROTEIN_COLUMNS = (
    *("accession", "description", "taxid", "species", "database", "database_version"),
    *("search_engine", "best_search_engine_score[1]", "best_search_engine_score[2]"),
    *("ambiguity_members", "modifications", "protein_coverage"),
)
_PSM_COLUMNS = (
    *("sequence", "PSM_ID", "accession", "unique", "database", "database_version", "search_engine"),
    *(f"search_engine_score[{number}]" for number in (1, 2, 3)),
    *("modifications", "retention_time", "charge", "exp_mass_to_charge", "calc_mass_to_charge"),
    *("spectra_ref", "pre", "post", "start", "end", "opt_global_proforma"),
)
_BREAKS = re.compile("[\x00-\x1f\x85\u2028\u2029]")


def _cell(value: object) -> str:
    if isinstance(value, float):
        if math.isfinite(value):
            return f"{value:.12g}"
        return "null" if math.isnan(value) else "INF" if value > 0 else "-INF"
    if not isinstance(value, str):
        return "null" if value is None else str(value)
    text = _BREAKS.sub(" ", value).strip()
    # As in our tables: a spreadsheet must not run a protein's name. A lone "-" is a protein's end.
    return f"'{text}" if len(text) > 1 and text[0] in '=+-@"' else text or "null"


def _line(*cells: object) -> str:
    return "\t".join(map(_cell, cells)) + "\n"


def _param(term: Term, value: str = "") -> str:
    label = term.accession.partition(":")[0]
    slots = [re.sub(r'[]["|]', " ", text).strip() for text in (term.name, value)]
    name, value = (f'"{text}"' if "," in text else text for text in slots)
    return f"[{label}, {term.accession}, {name}, {value}]"


def _mass_term(mass: float) -> Term:
    return Term(f"CHEMMOD:{mass:+.4f}", UNKNOWN_MODIFICATION.name)


def _tag_term(tag: str) -> Term:
    if entry := unimod.find(tag):
        return Term(f"UNIMOD:{entry.accession}", entry.name)
    return UNKNOWN_MODIFICATION if math.isnan(tag_mass(tag)) else _mass_term(tag_mass(tag))


def _unexplained(export: Export) -> tuple[list[Term], list[Term]]:
    """The modifications of accepted peptides that are not known to have been searched.

    First those that some site of their kind lacks, which were thus variable; then the others.
    """
    known = [mod.mass for mods in export.modifications.values() for mod in mods or ()]
    sites: Counter[str] = Counter()
    modified: Counter[tuple[str, str]] = Counter()
    for peptide in export.peptides["peptide"].unique():
        sequence, tags = parse_tags(peptide)
        ended = f"<{sequence}>"
        sites.update(ended)
        modified.update((tag, ended[position]) for position, tag in tags)
    variable, seen = set(), set()
    for (tag, site), count in modified.items():
        if not any(abs(tag_mass(tag) - mass) < _SAME_MASS for mass in known):
            seen.add(_tag_term(tag))
            variable |= {_tag_term(tag)} if count < sites[site] else set()
    return sorted(variable), sorted(seen - variable)


def _placed(mods: list[Modification]) -> Iterator[dict[str, str]]:
    for mod in mods:
        term = Term(f"UNIMOD:{mod.accession}", mod.name) if mod.name else _mass_term(mod.mass)
        is_any = mod.position in ("N-term", "C-term")
        position = f"Any {mod.position}" if is_any else upper_first(mod.position)
        for site in mod.residues or [mod.position[-6:]]:
            yield {"": _param(term), "-site": site, "-position": position}


def _modifications(export: Export) -> Iterator[tuple[str, str]]:
    """That none were searched is claimed only if it is declared, and no peptide belies it."""
    variable, either = _unexplained(export)
    seen = "on every site of its kind: " * bool(either) + " and ".join(t.accession for t in either)
    for kind, mods in export.modifications.items():
        entries = list(_placed(mods or []))
        entries += [{"": _param(term)} for term in variable if kind == "variable"]
        is_sure = mods is not None and not either
        nothing = _param(_NO_MODIFICATIONS[kind]) if is_sure else _param(_UNDECLARED, seen)
        for number, entry in enumerate(entries or [{"": nothing}], 1):
            yield from ((f"{kind}_mod[{number}]{key}", value) for key, value in entry.items())


def _metadata(export: Export, with_proteins: bool) -> Iterator[tuple[str, str]]:
    yield "mzTab-version", "1.0.0"
    yield "mzTab-mode", "Summary"
    yield "mzTab-type", "Identification"
    method = f" by the method {export.method}" if export.method else ""
    yield "description", f"Identifications that decoyflow accepted{method}"
    software = [
        _param(Term("MS:1000799", "custom unreleased software tool"), f"decoyflow {__version__}")
    ]
    software += [_param(engine_term(name), version) for name, version in export.engines.items()]
    for number, program in enumerate(software, 1):
        yield f"software[{number}]", program
    for number, term in enumerate((_SCORE, PROTEIN_Q_VALUE) * with_proteins, 1):
        yield f"protein_search_engine_score[{number}]", _param(term)
    for number, term in enumerate((_SCORE, Q_VALUE, PEP), 1):
        yield f"psm_search_engine_score[{number}]", _param(term)
    yield (
        "false_discovery_rate",
        _param(Term("MS:1002350", "PSM-level global FDR"), f"{export.fdr:g}"),
    )
    yield from _modifications(export)
    for source in export.sources.values():
        yield f"ms_run[{source.number}]-format", _param(source.format)
        location = address(source.file or source.run)
        yield (
            f"ms_run[{source.number}]-location",
            location if "://" in location else f"file:{location}",
        )
        yield f"ms_run[{source.number}]-id_format", _param(source.id_format)


@lru_cache(maxsize=2**12)
def _modification(position: int, tag: str) -> str:
    term = _tag_term(tag)
    return f"{position}-{_param(term, tag) if term == UNKNOWN_MODIFICATION else term.accession}"


def _protein_line(export: Export, group: Group, engines: str) -> str:
    first, *others = group.members
    description, _, database = export.entries.get(first, (group.description, "", ""))
    about = first, description, None, None, database, None, engines
    return _line("PRT", *about, group.score, group.q_value, ",".join(others), None, group.coverage)


def _psm_lines(export: Export, number: int, row: Any, engines: str) -> Iterator[str]:
    proteins = row.proteins.split(";")
    mods = ",".join(_modification(*placed) for placed in parse_tags(row.peptide)[1])
    reference = f"ms_run[{export.sources[row.run].number}]:{row.reference}"
    scores = engines, row.score, row.q_value, row.pep
    precursor = row.rt_seconds, row.charge or None, row.exp_mz, row.calc_mz
    shared = _line(*scores, mods, *precursor, reference)[:-1]
    own = [row.peptide, int(row.precursor)] if export.has_precursors else [row.peptide]
    unique = int(len(proteins) == 1) if row.proteins else None
    for protein in proteins:
        start, end, before, after = export.place(row.sequence, protein) or (None,) * 4
        database = export.entries.get(protein, ("", "", ""))[2]
        head = _line("PSM", row.sequence, number, protein, unique, database, None)[:-1]
        yield f"{head}\t{shared}\t{_line(before, after, start, end, *own)}"


def _lines(export: Export) -> Iterator[str]:
    groups = export.groups
    engines = "|".join(_param(engine_term(name)) for name in export.engines)
    for key, value in _metadata(export, bool(groups)):
        yield _line("MTD", key, value)
    if groups:
        yield "\n" + _line("PRH", *_PROTEIN_COLUMNS)
        yield from (_protein_line(export, group, engines) for group in groups)
    yield "\n" + _line("PSH", *_PSM_COLUMNS, *["opt_global_precursor"] * export.has_precursors)
    for number, row in enumerate(export.rows(), 1):
        yield from _psm_lines(export, number, row, engines)


def write_mztab(path: Path, export: Export) -> None:
    """A PSM has one line for each of its proteins, under one PSM_ID."""
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as out:
        out.writelines(_lines(export))


def write(path: Path, headline: Headline) -> None:
    export = export_of(headline)
    write_mztab(path, export)
