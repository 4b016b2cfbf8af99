"""FragPipe's psm.tsv, which is filtered and has no decoys unless they were asked for."""

from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.formats.msfragger import assigned_shifts
from decoyflow.readers.ids import extract, protein_lists, unpadded
from decoyflow.readers.sheet import TRUTH_WORDS, Layout, Sheet

_LAYOUT = Layout(
    required="spectrum peptide charge assignedmodifications protein",
    text="spectrum peptide charge assignedmodifications protein mappedproteins isdecoy",
    unwanted="spectrumfile modifiedpeptide extendedpeptide prevaa nextaa observedmodifications "
    "isunique iscontaminant proteinid entryname gene proteindescription mappedgenes observedmz "
    "calibratedobservedmz calculatedmz calibratedobservedmass",
)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _LAYOUT)
    titles = sheet.text("spectrum", filled=True)
    parts = extract(titles, r"^(?P<run>.+)\.(?P<scan>\d+)\.\d+\.\d+$")
    others = sheet.text("mappedproteins").str.replace(",", "\t")
    frame = sheet.frame(
        run=parts["run"],
        spectrum=unpadded(parts["scan"]).fillna(titles),
        charge=sheet.charges("charge"),
        **sheet.spelled(
            sheet.text("peptide", filled=True), sheet.text("assignedmodifications"), assigned_shifts
        ),
        proteins=protein_lists(sheet.text("protein") + "\t" + others),
        label=sheet.labels("isdecoy", words=TRUTH_WORDS),
        exp_mass=sheet.numbers("observedmass"),
        calc_mass=sheet.numbers("calculatedpeptidemass"),
        rt_seconds=sheet.numbers("retention"),
    )
    return [RawResults(frame, "msfragger")]


FORMAT = Format(
    "FragPipe psm.tsv",
    _LAYOUT.sniff,
    read,
    decoys="Give the .pin or .pepXML files that FragPipe keeps beside it.",
)
