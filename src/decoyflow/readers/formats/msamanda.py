"""MS Amanda's csv, which has tabs despite its name. The line above its header is the version."""

import re
from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.fixed_shifts import Placed, named_shift
from decoyflow.readers.matches import number
from decoyflow.readers.sheet import Sheet
from decoyflow.readers.table import Table, scan_or_title
from decoyflow.registry import About

_SHIFT = re.compile(r"(?:[A-Z](\d+)|([NC])-Term(?:\(Prot\))?)\((.+)\)", re.IGNORECASE)


def sited_shifts(sequence: str, listed: str) -> Placed:
    """From "N-Term(Acetyl|42.0106|fixed);M3(Oxidation|15.9949|variable)", or the names alone."""
    shifts: Placed = []
    for item in filter(None, map(str.strip, listed.split(";"))):
        if not (found := _SHIFT.fullmatch(item)):
            raise ValueError(item)
        name, mass = f"{found[3]}|".split("|")[:2]
        position = int(found[1]) if found[1] else (found[2] in "Cc") * (len(sequence) + 1)
        shifts.append((position, named_shift(name, number(mass.replace(",", ".")))))
    return shifts


_TABLE = Table(
    "msamanda",
    required="scannumber|title sequence proteinaccessions amandascore charge",
    text="scannumber title sequence modifications",
    run="filename",
    spectrum=lambda sheet: scan_or_title(sheet, "scannumber", "title"),
    peptide=lambda sheet: sheet.spelled(
        sheet.text("sequence", filled=True), sheet.text("modifications"), sited_shifts
    ),
    proteins="proteinaccessions",
    mz="mz",
    seconds="rt",
)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _TABLE.layout)
    version = re.search(r"#version: *([\w.]+)", "\n".join(sheet.header.above))
    frame = _TABLE.frame(sheet)
    # The time is copied from the spectra, and only MGF fixes its unit.
    if not frame["run"].str.lower().str.endswith(".mgf").all():
        frame = frame.drop(columns="rt_seconds", errors="ignore")
    return [RawResults(frame, "msamanda", version[1] if version else "")]


_ENGINE = Engine(
    "msamanda", About("MS Amanda", term=("MS:1002336", "Amanda")), "amandascore", "(ms.?)?amanda"
)
FORMAT = Format(
    "MS Amanda csv",
    _TABLE.sniff,
    read,
    _ENGINE,
    decoys="Search with <GenerateDecoy>true</GenerateDecoy> in MS Amanda's settings.",
)
