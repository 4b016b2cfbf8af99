"""The PSM and peptide tables that Percolator and mokapot write."""

from pathlib import Path

import numpy as np

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import read_head
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.sheet import Layout, Sheet
from decoyflow.readers.spec_ids import spectrum_files, split_spec_ids
from decoyflow.registry import About

_LAYOUT = Layout(
    required="psmid|specid|scannr score|mokapotscore qvalue|mokapotqvalue peptide",
    text="psmid specid scannr label filename peptide proteinids proteins charge",
)
_PROTEINS = Layout("proteinid|mokapotproteingroup qvalue|mokapotqvalue peptideids|bestpeptide", "")


def sniff(head: str) -> bool:
    return _LAYOUT.sniff(head) or _PROTEINS.sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    if _PROTEINS.sniff(read_head(path)):
        raise InputError(path, "this table lists proteins, not matches", "Give the table of PSMs.")
    sheet = Sheet(path, _LAYOUT, spill=True)
    ids = sheet.text("psmid", "specid")
    parts, charge = split_spec_ids(ids, path), sheet.charges("charge")
    run = sheet.text("filename") if sheet.find("filename") else None
    spectrum = ids if parts is None else parts["scan"]
    if sheet.find("scannr"):
        spectrum = spectrum_ids(sheet.text("scannr", filled=True), run)
    if parts is not None:
        charge = charge.mask(charge == 0, parts["charge"].astype(np.int16))
        run = spectrum_files(parts["stem"]) if run is None else run
    # The PIN's masses are passed through, with or without a proton.
    sheet.numbers("expmass")
    sheet.numbers("calcmass")
    frame = sheet.frame(
        run=run,
        spectrum=spectrum,
        charge=charge,
        **sheet.peptides(sheet.text("peptide", filled=True)),
        proteins=sheet.proteins("proteinids", "proteins"),
        label=sheet.labels("label"),
    )
    return [RawResults(frame, "percolator")]


_ENGINE = Engine(
    "percolator",
    About("Percolator", term=("MS:1001490", "Percolator")),
    "score mokapotscore percolatorscore",
    fitted="score enginescore mokapotscore percolatorscore",
)
FORMAT = Format("Percolator and mokapot output", sniff, read, _ENGINE)
