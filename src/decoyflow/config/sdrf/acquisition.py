"""What an SDRF says of how the spectra were measured, and what follows for a search."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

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


class _Analyser(NamedTuple):
    title: str
    fragment: str
    precursor: str = ""  # if the default is too narrow for an instrument that has no other


_TRAP = _Analyser("an ion trap or quadrupole", "0.5 Da", "2 Da")
_FOURIER = _Analyser("an Orbitrap, FT-ICR or Astral analyser", "0.02 Da")
_TOF = _Analyser("a time-of-flight analyser", "0.05 Da", "40 ppm")
_EARLY_TOF = _Analyser("an early Q-TOF", "0.2 Da", "100 ppm")
_MALDI_TOF = _Analyser("a MALDI TOF/TOF", "0.5 Da", "100 ppm")
_HYBRID = r"orbitrap|LTQ.?FT|\bFT|fusion|lumos|eclipse|ascend|MS:(1000449|1001742|1001910|1002416)"
_TRIBRID = r"fusion|lumos|eclipse|ascend|tribrid|I[DQ]-X|MS:1002416"
# The first that matches an instrument decides. None stands for a trap and a Fourier analyser.
_INSTRUMENTS = {
    r"exactive|exploris|astral|excedion|\bQ-?E\b|solarix|\bapex\W(iv|q|ultra)|MS:1001911": _FOURIER,
    rf"{_HYBRID}|{_TRIBRID}|^(LTQ.)?elite": None,
    r"TOF.?TOF|(ultra|auto|rapi)flex|proteomics analyzer": _MALDI_TOF,
    r"QSTAR|Q-?TOF.(micro|ultima|premier|2)": _EARLY_TOF,
    r"TOF|time.of.flight|maxis|impact|compact|synapt": _TOF,
    r"LTQ|LCQ|LXQ|velos|stellar|TSQ|HCT|esquire|amazon|trap|quadrupole": _TRAP,
}
_ANALYSERS = {
    r"orbitrap|fourier|FT|astral|asymmetric|MS:(1000484|1000079)": _FOURIER,
    r"TOF|time.of.flight|MS:1000084": _TOF,
    r"trap|quadrupole|\bL?IT(MS)?\b|MS:(1000264|1000291|1000081)": _TRAP,
}
_SET_IT = "If need be, give --fragment-tolerance: 0.5 Da for an ion trap, 0.02 Da for an Orbitrap."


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


def _first(table: Mapping[str, _Analyser | None], texts: list[str]) -> list[_Analyser | None]:
    found = ([own for pattern, own in table.items() if _has(pattern, [text])] for text in texts)
    return [matches[0] for matches in found if matches]


def _analyser(entry: Entry) -> tuple[_Analyser | None, bool]:
    """The likeliest analyser of the fragments, and whether the SDRF leaves no other."""
    instruments = names(entry.cells(sdrf.INSTRUMENT))
    built = set(_first(_INSTRUMENTS, instruments))
    stated = set(_first(_ANALYSERS, names(entry.cells(sdrf.ANALYSER))))
    if len(built) == 1 and None not in built:
        return built.pop(), True
    methods = names(entry.cells(sdrf.DISSOCIATION))
    in_trap = [m for m in methods if not _has(_BEAM, [m]) or _has(rf"{_ELECTRONS}|\bCID", [m])]
    if found := stated or (built if None not in built else set()):
        widest = max(found, key=lambda own: parse_tolerance(own and own.fragment))
        # SDRFs of a hybrid's CID runs often name the analyser of the precursors.
        is_doubtful = widest == _FOURIER and None in built and _has(_COLLISIONS, in_trap)
        return widest, len(found) == 1 and not is_doubtful
    if not built:
        return None, False
    if methods and not in_trap:
        # Only a Tribrid is often set to read the fragments of HCD in its ion trap.
        return _FOURIER, not _has(_TRIBRID, instruments)
    return _TRAP, False


def _described(entry: Entry) -> str:
    columns = sdrf.INSTRUMENT, sdrf.ANALYSER, sdrf.DISSOCIATION
    return ", ".join(name for column in columns for name in names(entry.cells(column)))


def fragment_tolerance(entry: Entry, default: str, notes: Notes) -> str:
    """For an SDRF that states none."""
    analyser, is_sure = _analyser(entry)
    start = "The SDRF states no fragment tolerance"
    if not analyser:
        message = f"{start}, nor an instrument that tells it, so {default} is used."
        notes.warn("sdrf-fragment-tolerance", message, _SET_IT)
        return default
    message = (
        f"{start}. By its {_described(entry)}, the fragments were {'' if is_sure else 'probably '}"
        f"measured in {analyser.title}, so {analyser.fragment} is used."
    )
    if is_sure:
        notes.info("sdrf-fragment-tolerance", message)
    else:
        notes.warn("sdrf-fragment-tolerance", message, _SET_IT)
    return analyser.fragment


def precursor_tolerance(entry: Entry, default: str, notes: Notes) -> str:
    """For an SDRF that states none."""
    built = set(_first(_INSTRUMENTS, names(entry.cells(sdrf.INSTRUMENT))))
    only = built.pop() if len(built) == 1 else None
    width = (only and only.precursor) or default
    reason = f", as suits {only.title}" if only and only.precursor else ""
    message = f"The SDRF states no precursor tolerance, so {width} is used{reason}."
    notes.info("sdrf-precursor-tolerance", message)
    return width
