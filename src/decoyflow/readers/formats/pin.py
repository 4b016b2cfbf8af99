"""Percolator's tab-delimited input."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON, peptide_masses
from decoyflow.columnar.header import find_header
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format, engines
from decoyflow.readers.ids import result_name, spectrum_ids
from decoyflow.readers.parquet import table_head
from decoyflow.readers.scores import one_hot_charge
from decoyflow.readers.sheet import Layout, Sheet, key
from decoyflow.readers.spec_ids import (
    first_stem,
    has_one_stem,
    spectrum_files,
    split_spec_ids,
    unless_peptides,
)

_IDS, _PROTEINS = "specid|psmid|id|scannr", "proteins|protein|proteinid1|proteinids|proteinid"
_TEXT = f"{_IDS} label peptide {_PROTEINS} charge precursorcharge filename spectrafile"
# A whole PIN, and those that lack a column.
_LAYOUTS = [
    Layout(required, _TEXT.replace("|", " "))
    for required in (
        f"{_IDS} label peptide {_PROTEINS}",
        f"specid|psmid|id scannr peptide {_PROTEINS}",
        "specid peptide proteins",
        "specid|psmid|scannr label peptide",
    )
]


def _layout(head: str) -> Layout | None:
    """Sage's table and Percolator's and mokapot's output have these columns too."""
    for layout in _LAYOUTS:
        if header := find_header(head, layout.is_header):
            keys = list(map(key, header.names))
            others = {"mokapotscore"} | (set() if layout is _LAYOUTS[0] else {"qvalue"})
            # A PIN may carry Sage's features, but ends with its proteins.
            is_sage = "deltanext" in keys and keys[-1] not in _PROTEINS.split("|")
            return None if is_sage or others.intersection(keys) else layout
    return None


def sniff(head: str) -> bool:
    return _layout(head) is not None


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    layout = _layout(table_head(path)) or _LAYOUTS[0]
    sheet = Sheet.read(path, layout, spill=True, subheader='(?i:"?default ?direction)')
    signed = (name for name, known in engines().items() if sheet.find(*known.signs.split()))
    engine = next(signed, "pin")
    label = sheet.labels("label")
    run, spectrum = _runs_and_spectra(sheet, label, notes)
    written = sheet.text("peptide", filled=True)
    exp_mass, calc_mass = sheet.numbers("expmass"), sheet.numbers("calcmass")
    spelled = sheet.peptides(written, exp_mass if calc_mass is None else calc_mass)
    proton = _added_proton(engine, spelled["peptide"], calc_mass)
    minutes = sheet.numbers("retentiontime", "rt", times=60)
    if proton:
        exp_mass, calc_mass = (m if m is None else m - proton for m in (exp_mass, calc_mass))
    frame = sheet.frame(
        run=run,
        spectrum=spectrum,
        charge=_charges(sheet),
        **spelled,
        proteins=unless_peptides(sheet.proteins(*_PROTEINS.split("|")), written),
        label=label,
        exp_mass=exp_mass,
        calc_mass=calc_mass,
        rt_seconds=minutes if engine in ("sage", "msfragger") else None,
    )
    return [RawResults(frame, engine, several_precursors=True)]


def _runs_and_spectra(
    sheet: Sheet, label: pd.Series, notes: Notes
) -> tuple[pd.Series | None, pd.Series]:
    run = sheet.text("filename", "spectrafile") if sheet.find("filename", "spectrafile") else None
    scans = sheet.find("scannr")
    has_scans = scans is not None and (sheet.table[scans] != "").any()
    ids = sheet.text("specid", "psmid", "id", filled=not has_scans)
    is_one_file = run is not None or has_one_stem(ids)
    parts = None if has_scans and is_one_file else split_spec_ids(ids, result_name(sheet.path))
    if has_scans or not (ids != "").any():
        spectrum = spectrum_ids(sheet.text("scannr", filled=True), run)
    elif parts is not None:
        spectrum = parts["scan"]
    else:
        spectrum = ids
        notes.warn(
            "no-scan-numbers",
            f"{sheet.path} has no ScanNr, and its ids hold none, so each id is a spectrum.",
            "If a spectrum has several rows, fill in ScanNr, so that they compete.",
        )
    if run is None and parts is not None and (parts["scan"] == spectrum).all():
        run = spectrum_files(parts["stem"], label)
    if run is None and is_one_file and (stem := first_stem(ids, surely=True)):
        run = sheet.repeated(stem)
    return run, spectrum


def _charges(sheet: Sheet) -> pd.Series:
    if sheet.find("charge", "precursorcharge"):
        return sheet.charges("charge", "precursorcharge")
    charge = np.zeros(len(sheet.table), np.int16)
    for name, values in sheet.table.items():
        if values.dtype != np.float64:
            continue
        if number := one_hot_charge(name):
            charge[values.to_numpy() == 1] = number
        elif re.fullmatch("zother", key(name)):  # Sage puts the charge itself here
            np.copyto(charge, values.to_numpy(), "unsafe", where=values.to_numpy() > 0)
    return pd.Series(charge, index=sheet.table.index)


def _added_proton(engine: str, peptide: pd.Series, calc_mass: pd.Series | None) -> float:
    """Most converters write [M+H]+ and some the neutral mass. The peptides tell which."""
    if engine in ("comet", "tide"):
        return PROTON
    if calc_mass is None or calc_mass.empty or engine in ("sage", "msfragger"):
        return 0.0
    rows = np.argpartition(calc_mass.to_numpy(), min(500, len(calc_mass)) - 1)[:500]
    excess = calc_mass.to_numpy()[rows] - peptide_masses(peptide.iloc[rows])
    return PROTON if (abs(excess - PROTON) < 0.1).sum() > (abs(excess) < 0.1).sum() else 0.0


FORMAT = Format("PIN", sniff, read)
