"""The PSM and peptide tables that Percolator and mokapot write."""

import re
from pathlib import Path

import numpy as np

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.files import read_head
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.ids import result_name, spectrum_ids
from decoyflow.readers.sheet import Layout, Sheet
from decoyflow.readers.spec_ids import first_stem, spectrum_files, split_spec_ids, unless_peptides
from decoyflow.registry import About

_LAYOUT = Layout(
    required="psmid|specid|scannr|spectrumid score|mokapotscore qvalue|mokapotqvalue peptide",
    text="psmid specid scannr spectrumid label istarget filename run peptide proteinids proteins "
    "proteinlist charge",
    # The input's values are passed through: masses with or without a proton, times in any unit.
    unwanted="expmass calcmass retentiontime",
)
_SIDE = re.compile(r"(?i)(?:^|[._-])(target|decoy)s?(?=$|[._-])")
_PROTEINS = Layout("proteinid|mokapotproteingroup qvalue|mokapotqvalue peptideids|bestpeptide", "")


def sniff(head: str) -> bool:
    return _LAYOUT.sniff(head) or _PROTEINS.sniff(head)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    if _PROTEINS.sniff(read_head(path)):
        raise InputError(path, "this table lists proteins, not matches", "Give the table of PSMs.")
    sheet = Sheet.read(path, _LAYOUT, spill=True)
    # The tables of targets and of decoys are one run, whatever names it.
    name = _SIDE.sub("", result_name(path)).lstrip("._-") or "percolator"
    ids = sheet.text("psmid", "specid")
    parts, charge = split_spec_ids(ids, name), sheet.charges("charge")
    run = sheet.text("filename", "run")
    if parts is not None:
        charge = charge.mask(charge == 0, parts["charge"].astype(np.int16))
        name = _SIDE.sub("", first_stem(ids)) or name
        if (files := spectrum_files(parts["stem"])) is not None:
            run = run.mask(run == "", files)
    run = run.mask(run == "", name)
    spectrum = ids if parts is None else parts["scan"]
    if sheet.find("scannr", "spectrumid"):
        spectrum = spectrum_ids(sheet.text("scannr", "spectrumid", filled=True), run)
    written = sheet.text("peptide", filled=True)
    proteins = unless_peptides(sheet.proteins("proteinids", "proteins", "proteinlist"), written)
    label = sheet.labels("label", "istarget")
    sides = {side.lower() for side in _SIDE.findall(path.name)}
    if sides == {"decoy"} and label.isna().all() and (proteins == "").all():
        notes.info("labels-from-names", f"{path} names no protein, and is taken for the decoys.")
        label = label.fillna(True)
    frame = sheet.frame(
        run=run,
        spectrum=spectrum,
        charge=charge,
        **sheet.peptides(written),
        proteins=proteins,
        label=label,
    )
    return [RawResults(frame, "percolator")]


_ENGINE = Engine(
    "percolator",
    About("Percolator", term=("MS:1001490", "Percolator")),
    "score mokapotscore percolatorscore",
    fitted="score enginescore mokapotscore percolatorscore",
)
FORMAT = Format(
    "Percolator and mokapot output",
    sniff,
    read,
    _ENGINE,
    decoys="Give the table of decoys too: Percolator writes it with --decoy-results-psms, and "
    "mokapot with --keep_decoys.",
)
