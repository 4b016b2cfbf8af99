"""Comet's tab-delimited output. The line above its header names the run and the database."""

from pathlib import Path

from decoyflow.columnar.header import split_line
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.fixed_shifts import Placed
from decoyflow.readers.ids import path_parts, spectrum_ids
from decoyflow.readers.scores import EXPECT
from decoyflow.readers.sheet import Layout, Sheet
from decoyflow.registry import About

_LAYOUT = Layout(
    required="scan charge xcorr plainpeptide protein",
    text="scan charge plainpeptide modifiedpeptide peptide protein modifications",
    unwanted="prevaa nextaa peffmodifiedpeptide",
)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _LAYOUT)
    titles = (split_line(line, sheet.header.delimiter) for line in sheet.header.above)
    title = next((cells for cells in titles if cells and cells[0].startswith("CometVersion")), [])
    version, run, _, database = [*title, "", "", "", ""][:4]
    if sheet.find("modifications"):
        peptides = sheet.spelled(
            sheet.text("plainpeptide", filled=True),
            sheet.text("modifications").replace("-", ""),
            listed_shifts,
        )
    else:
        peptides = sheet.peptides(sheet.text("modifiedpeptide", "peptide", "plainpeptide"))
    frame = sheet.frame(
        spectrum=spectrum_ids(sheet.text("scan", filled=True)),
        charge=sheet.charges("charge"),
        **peptides,
        proteins=sheet.proteins("protein", separators=",;"),
        exp_mass=sheet.numbers("expneutralmass"),
        calc_mass=sheet.numbers("calcneutralmass"),
        rt_seconds=sheet.numbers("retentiontimesec"),
    )
    version = version.removeprefix("CometVersion").strip()
    return [RawResults(frame.assign(run=run), "comet", version, "".join(path_parts(database)[-1:]))]


def listed_shifts(sequence: str, listed: str) -> Placed:
    """From Comet's and Tide's lists, such as "1_S_229.16_n,5_V_0.98"."""
    shifts: Placed = []
    for item in listed.split(","):
        position, _, mass, *end = item.strip().split("_")
        termini = {"n": 0, "c": len(sequence) + 1}
        shifts.append((termini[end[0].lower()] if end else int(position), float(mass)))
    return shifts


_ENGINE = Engine(
    "comet",
    About("Comet", term=("MS:1002251", "Comet")),
    f"{EXPECT} lnexpect xcorr xcorrscore",
    mention="comet",
    signs="lnexpect",
    accessions={"MS:1002252": "xcorr", "MS:1002253": "deltacn", "MS:1002257": "expect"},
)
FORMAT = Format("Comet txt", _LAYOUT.sniff, read, _ENGINE, decoys="Search with decoy_search = 1.")
