"""What an SDRF says of how the spectra were measured, and what follows for a search."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from decoyflow.config.sdrf import table as sdrf
from decoyflow.config.sdrf.table import Entry
from decoyflow.config.sdrf.terms import names
from decoyflow.config.search import BY_IONS, CZ_IONS, parse_tolerance
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes

_NOT_DDA = (
    r"independent|\bDIA|DIA\b|SWATH|\b(HD)?MS\W?E\b|all.ion frag|PRIDE:0000450|MS:100322[4-8]"
    r"|(selected|multiple|single).(reaction|ion)|\b([SM]RM|SIM)\b|MS:100020[56]"
)
_TARGETED = r"parallel.reaction|\bPRM|targeted|MS:1003907"
_ELECTRONS = r"electron|\b(AI-?)?E[TCA]D\b|ET(hc|ci)D|MS:(1000250|1000598|1002631|1003182|1003294)"
_BEAM = r"HCD|beam|high\w*.energy|MS:(1000422|1002481)"
_COLLISIONS = rf"{_BEAM}|CID|CAD|PQD|collision|pulsed|supplemental|MS:(1000133|1002631|1003182)"


def _has(pattern: str, texts: Iterable[str]) -> bool:
    return any(re.search(pattern, text, re.IGNORECASE) for text in texts)


def _unsearchable(entry: Entry) -> str:
    """Why, in the SDRF's words; empty if it can be searched."""
    for cell in entry.cells(sdrf.ACQUISITION):
        if _has(_NOT_DDA, names([cell])):
            return f"{sdrf.ACQUISITION} is '{cell}', and only data-dependent runs can be searched"
    for cell in entry.cells(sdrf.TECHNOLOGY):
        if _has("metabolom|lipidom", [cell]):
            return f"{sdrf.TECHNOLOGY} is '{cell}', and only peptides can be searched"
    linkers = [cell for cell in entry.cells(sdrf.MODIFICATION) if "XLMOD:" in cell.upper()]
    for cell in entry.cells(sdrf.CROSS_LINKER) + linkers:
        return f"the cross-linker is '{cell}', and cross-linked peptides cannot be searched"
    return ""


def refuse_unsearchable(path: Path, entries: Sequence[Entry]) -> None:
    """DIA, SRM and cross-linking need other kinds of search."""
    refused = [entry for entry in entries if _unsearchable(entry)]
    if refused:
        remedy = "Use a program made for such data."
        if others := len(entries) - len(refused):
            remedy += f" To search the other {others} file(s), name them with --spectra or --files."
        cause = f"for {len(refused)} file(s), first {refused[0].file}, {_unsearchable(refused[0])}"
        raise InputError(path, cause, remedy, f"line {refused[0].line}")


def ions(entry: Entry, notes: Notes) -> tuple[str, ...]:
    """The series of all its ways of dissociation; none if it states none."""
    for name in names(entry.cells(sdrf.ACQUISITION)):
        if _has(_TARGETED, [name]):
            notes.warn(
                "sdrf-targeted",
                f"The SDRF's acquisition method is '{name}', searched as if data-dependent.",
                "Its many spectra of few precursors make the FDR of PSMs a poor guide.",
            )
    methods = names(entry.cells(sdrf.DISSOCIATION))
    has_collisions = _has(_COLLISIONS, methods)
    if not _has(_ELECTRONS, methods):
        return BY_IONS * has_collisions
    found = BY_IONS * has_collisions + CZ_IONS
    message = f"The SDRF's {' and '.join(methods)} gives the ions {', '.join(found)}."
    notes.info("sdrf-ions", message)
    return found


def tolerance(cell: str, column: str, notes: Notes) -> str:
    """As a setting. The unit may be spelt otherwise, or be left out where only Da makes sense."""
    text = re.sub(r"(?i)(m/z|th(omson)?|daltons?|amu|(?<![a-z])u)$", "Da", cell.strip())
    text = re.sub(r"^(NT=|\+/?-|\+)\s*", "", text)
    if re.fullmatch(r"0[.,]\d+", text):
        text += " Da"
        notes.info("sdrf-assumed", f"The SDRF's {column} has no unit, and is read as {text}.")
    width, unit = parse_tolerance(text)
    if width < 1 if unit == "ppm" else width >= 5:
        if column == sdrf.FRAGMENT:
            unit = "Da" if unit == "ppm" else "ppm"
        notes.warn(
            "sdrf-odd-tolerance",
            f"The SDRF's {column} of {cell} may have the wrong unit. {width:g} {unit} is used.",
            "Set the tolerance yourself if that is wrong.",
        )
    return f"{width:g} {unit}"


def instrument(entry: Entry) -> str:
    """All that it says of how the fragments were measured."""
    columns = sdrf.INSTRUMENT, sdrf.ANALYSER, sdrf.DISSOCIATION
    return ", ".join(name for column in columns for name in names(entry.cells(column)))
