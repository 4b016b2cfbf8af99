"""MaxQuant's msms.txt. It does not show fixed modifications, and its decoys may have no protein."""

import re
from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.sheet import TRUTH_WORDS, Layout, Sheet, key

_LAYOUT = Layout(
    required="rawfile scannumber modifiedsequence charge score reverse|decoy",
    text="rawfile scannumber modifiedsequence charge proteins reverse decoy",
    unwanted="sequence modifications genenames proteinnames mz matches intensities masses "
    "massdeviationsda massdeviationsppm allscores allsequences allmodifiedsequences "
    "scaneventnumber precursorfullscannumber proteingroupids modpeptideid evidenceid",
)


def sniff(head: str) -> bool:
    return _LAYOUT.sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet(path, _LAYOUT)
    for name in list(sheet.table):
        if re.search("(siteids|probabilities|scorediffs)$", key(name)):
            del sheet.table[name]
    frame = sheet.frame(
        run=sheet.text("rawfile"),
        spectrum=spectrum_ids(sheet.text("scannumber", filled=True)),
        charge=sheet.charges("charge"),
        **sheet.peptides(sheet.text("modifiedsequence", filled=True)),
        proteins=sheet.proteins("proteins"),
        label=sheet.labels("reverse", "decoy", words=TRUTH_WORDS).fillna(False),
        calc_mass=sheet.numbers("mass"),
        rt_seconds=sheet.numbers("retentiontime", times=60),
    )
    return [RawResults(frame, "maxquant")]
