"""InsPecT's tab-delimited output."""

from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.sheet import Layout, Sheet, one_row_per_match

_LAYOUT = Layout(
    required="spectrumfile scan annotation protein charge mqscore",
    text="spectrumfile scan annotation protein charge",
    unwanted="precursormz",
)


def sniff(head: str) -> bool:
    return _LAYOUT.sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet(path, _LAYOUT)
    annotations = sheet.text("annotation", filled=True).str.replace("phos", "[Phospho]")
    frame = sheet.frame(
        run=sheet.text("spectrumfile"),
        spectrum=spectrum_ids(sheet.text("scan", filled=True)),
        charge=sheet.charges("charge"),
        **sheet.peptides(annotations),
        proteins=sheet.proteins("protein"),
    )
    return [RawResults(one_row_per_match(frame), "inspect")]
