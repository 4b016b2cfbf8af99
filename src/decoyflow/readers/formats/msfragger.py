"""MSFragger's own tab-delimited output."""

import re
from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.fixed_shifts import Placed
from decoyflow.readers.ids import protein_lists, spectrum_ids
from decoyflow.readers.sheet import Layout, Sheet

_LAYOUT = Layout(
    required="scannum charge peptide protein|proteins hyperscore",
    text="scannum charge peptide protein proteins alternativeproteins modificationinfo",
    unwanted="peptideprevaa peptidenextaa bestlocs",
)
_SHIFT = re.compile(r"(?:(\d+)[A-Z]|([NC])-term)\((.+)\)", re.IGNORECASE)


def sniff(head: str) -> bool:
    return _LAYOUT.sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet(path, _LAYOUT)
    others = sheet.text("alternativeproteins").str.replace("@@", "\t")
    frame = sheet.frame(
        spectrum=spectrum_ids(sheet.text("scannum", filled=True)),
        charge=sheet.charges("charge"),
        **sheet.spelled(
            sheet.text("peptide", filled=True), sheet.text("modificationinfo"), assigned_shifts
        ),
        proteins=protein_lists(sheet.text("protein", "proteins") + "\t" + others),
        exp_mass=sheet.numbers("precursorneutralmass"),
        calc_mass=sheet.numbers("calcneutralpepmass"),
        rt_seconds=sheet.numbers("retentiontime", times=60),
    )
    return [RawResults(frame, "msfragger")]


def assigned_shifts(sequence: str, listed: str) -> Placed:
    """From a list such as "4C(57.0214), N-term(42.0106)"."""
    shifts: Placed = []
    for item in listed.split(","):
        if not (found := _SHIFT.fullmatch(item.strip())):
            raise ValueError(item)
        position = int(found[1]) if found[1] else (found[2] in "Cc") * (len(sequence) + 1)
        shifts.append((position, float(found[3])))
    return shifts
