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
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.scores import one_hot_charge
from decoyflow.readers.sheet import Layout, Sheet, key
from decoyflow.readers.spec_ids import has_one_stem, spectrum_files, split_spec_ids

_LAYOUT = Layout(
    required="specid|psmid|id|scannr label peptide proteins|protein|proteinid1|proteinids",
    text="specid psmid id scannr label peptide proteins protein proteinid1 proteinids charge "
    "precursorcharge filename spectrafile",
)


def sniff(head: str) -> bool:
    """Sage's table and mokapot's output have these columns too."""
    header = find_header(head, _LAYOUT.is_header)
    return header is not None and not {"deltanext", "mokapotscore"} & set(map(key, header.names))


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet(path, _LAYOUT, spill=True, subheader='(?i:"?default ?direction)')
    signed = (name for name, known in engines().items() if sheet.find(*known.signs.split()))
    engine = next(signed, "pin")
    label = sheet.labels("label")
    run, spectrum = _runs_and_spectra(sheet, label)
    spelled = sheet.peptides(_written_peptides(sheet, engine))
    exp_mass, calc_mass = sheet.numbers("expmass"), sheet.numbers("calcmass")
    proton = _added_proton(engine, spelled["peptide"], calc_mass)
    minutes = sheet.numbers("retentiontime", "rt", times=60)
    if proton:
        exp_mass, calc_mass = (m if m is None else m - proton for m in (exp_mass, calc_mass))
    frame = sheet.frame(
        run=run,
        spectrum=spectrum,
        charge=_charges(sheet),
        **spelled,
        proteins=sheet.proteins("proteins", "protein", "proteinid1", "proteinids"),
        label=label,
        exp_mass=exp_mass,
        calc_mass=calc_mass,
        rt_seconds=minutes if engine in ("sage", "msfragger") else None,
    )
    return [RawResults(frame, engine, several_precursors=True)]


def _written_peptides(sheet: Sheet, engine: str) -> pd.Series:
    peptides = sheet.text("peptide", filled=True)
    if engine == "msfragger":  # it writes the charge behind the last residue
        return peptides.str.replace(r"\d+(\.[A-Z-])$", r"\1", regex=True)
    return peptides


def _runs_and_spectra(sheet: Sheet, label: pd.Series) -> tuple[pd.Series | None, pd.Series]:
    run = sheet.text("filename", "spectrafile") if sheet.find("filename", "spectrafile") else None
    if not sheet.find("scannr"):
        ids = sheet.text("specid", "psmid", "id", filled=True)
        if (parts := split_spec_ids(ids, sheet.path)) is None:
            return run, ids
        return spectrum_files(parts["stem"], label) if run is None else run, parts["scan"]
    ids = sheet.text("specid", "psmid", "id")
    spectrum = spectrum_ids(sheet.text("scannr", filled=True), run)
    if run is None and not has_one_stem(ids):
        parts = split_spec_ids(ids, sheet.path)
        if parts is not None and (parts["scan"] == spectrum).all():
            run = spectrum_files(parts["stem"], label)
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
