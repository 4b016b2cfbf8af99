"""Sage's results.sage.tsv."""

from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.sheet import Layout, Sheet

_LAYOUT = Layout(
    required="peptide proteins scannr charge hyperscore",
    text="peptide proteins filename scannr label charge",
    unwanted="proteingroups",
)


def sniff(head: str) -> bool:
    return _LAYOUT.sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet(path, _LAYOUT)
    run = sheet.text("filename")
    frame = sheet.frame(
        run=run,
        spectrum=spectrum_ids(sheet.text("scannr", filled=True), run),
        charge=sheet.charges("charge"),
        **sheet.peptides(sheet.text("peptide", filled=True)),
        proteins=sheet.proteins("proteins"),
        label=sheet.labels("label"),
        exp_mass=sheet.numbers("expmass"),
        calc_mass=sheet.numbers("calcmass"),
        rt_seconds=sheet.numbers("rt", times=60),
    )
    return [RawResults(frame, "sage")]
