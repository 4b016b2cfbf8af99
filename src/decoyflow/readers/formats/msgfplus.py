"""The table that MS-GF+'s MzIDToTsv writes."""

from pathlib import Path

from decoyflow.chemistry.elements import PROTON
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.ids import protein_lists, spectrum_ids, split_ids, whole_numbers
from decoyflow.readers.sheet import Layout, Sheet, one_row_per_match

_LAYOUT = Layout(
    required="scannum charge peptide protein specevalue",
    text="specfile specid scannum title charge peptide protein",
    unwanted="fragmethod formula",
)


def sniff(head: str) -> bool:
    return _LAYOUT.sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet(path, _LAYOUT)
    run, scan = sheet.text("specfile"), whole_numbers(sheet.text("scannum", filled=True))
    title = sheet.text("title")
    unnumbered = title.where(split_ids(title)["scan"].notna(), sheet.text("specid"))
    charge, mz = sheet.charges("charge"), sheet.numbers("precursor")
    proteins = sheet.text("protein").str.replace(r"\(pre=.,post=.\)", "", regex=True)
    frame = sheet.frame(
        run=run,
        spectrum=spectrum_ids(scan.mask(scan == "-1", unnumbered), run),
        charge=charge,
        **sheet.peptides(sheet.text("peptide", filled=True)),
        proteins=protein_lists(proteins),
        exp_mass=None if mz is None else (mz - PROTON) * charge,
        rt_seconds=sheet.numbers("scantimemin", times=60),
    )
    return [RawResults(one_row_per_match(frame), "msgfplus")]
