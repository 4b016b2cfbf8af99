"""A plain table of matches, declared by naming its columns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from decoyflow.chemistry.elements import PROTON
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.ids import spectrum_ids
from decoyflow.readers.sheet import Layout, Sheet, Spelled, one_row_per_match

Column = str | Callable[[Sheet], pd.Series]


@dataclass(frozen=True)
class Table:
    """A column is given by its possible keys, the likeliest first, or by a function.

    `required` and `unwanted` are as in `Layout`. `text` lists the text that the functions take.
    """

    engine: str
    required: str
    text: str = ""
    unwanted: str = ""
    run: Column = ""
    spectrum: Column = "scan"
    charge: str = "charge"
    peptide: str | Callable[[Sheet], Spelled] = "peptide"
    proteins: Column = "proteins"
    label: Column = ""  # a key is that of a column like a PIN's
    exp_mass: str = ""
    mz: str = ""  # the measured one, for want of `exp_mass`
    calc_mass: str = ""
    seconds: str = ""
    minutes: str = ""
    row_per_protein: bool = False

    @cached_property
    def layout(self) -> Layout:
        roles = self.run, self.spectrum, self.charge, self.peptide, self.proteins, self.label
        text = " ".join([self.text, *(keys for keys in roles if isinstance(keys, str))])
        return Layout(self.required, text, self.unwanted)

    def sniff(self, head: str) -> bool:
        return self.layout.sniff(head)

    def read(self, path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
        return [RawResults(self.frame(Sheet(path, self.layout)), self.engine)]

    def frame(self, sheet: Sheet) -> pd.DataFrame:
        def taken(column: Column, plain: Callable[..., pd.Series]) -> pd.Series:
            return column(sheet) if callable(column) else plain(*column.split())

        def filled(*keys: str) -> pd.Series:
            return sheet.text(*keys, filled=True)

        run = taken(self.run, sheet.text) if self.run else None
        charge, mz = sheet.charges(*self.charge.split()), sheet.numbers(*self.mz.split())
        exp_mass = sheet.numbers(*self.exp_mass.split())
        if exp_mass is None and mz is not None:
            exp_mass = (mz - PROTON) * charge.where(charge > 0)
        calc_mass = sheet.numbers(*self.calc_mass.split())
        mass = exp_mass if calc_mass is None else calc_mass
        minutes = sheet.numbers(*self.minutes.split(), times=60)
        frame = sheet.frame(
            run=run,
            spectrum=spectrum_ids(taken(self.spectrum, filled), run),
            charge=charge,
            **taken(self.peptide, lambda *keys: sheet.peptides(filled(*keys), mass)),
            proteins=taken(self.proteins, sheet.proteins),
            label=taken(self.label, sheet.labels) if self.label else None,
            exp_mass=exp_mass,
            calc_mass=calc_mass,
            rt_seconds=sheet.numbers(*self.seconds.split()) if minutes is None else minutes,
        )
        return one_row_per_match(frame) if self.row_per_protein else frame
