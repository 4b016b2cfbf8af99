"""A plain table of matches, declared by naming its columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import pandas as pd

from decoyflow.chemistry.elements import PROTON
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.ids import spectrum_ids, whole_numbers
from decoyflow.readers.sheet import TRUTH_WORDS, Layout, Sheet, Spelled

Column = str | Callable[[Sheet], pd.Series]


@dataclass(frozen=True)
class Table:
    """A column is given by its possible keys, the likeliest first, or by a function.

    `required` and `unwanted` are as in `Layout`. `text` lists the text that the functions take.
    Of the other columns, all numeric ones are features, unless `features` has patterns for them.
    """

    engine: str
    required: str
    text: str = ""
    unwanted: str = ""
    features: str = ""
    run: Column = ""
    spectrum: Column = "scan"
    charge: str = "charge"
    peptide: str | Callable[[Sheet], Spelled] = "peptide"
    proteins: Column = "proteins"
    separators: str = ";"  # between proteins
    label: Column = ""  # as in a PIN, or a word such as "decoy"
    decoy: str = ""  # true for a decoy; for want of `label`
    exp_mass: str = ""
    mz: str = ""  # the measured one, for want of `exp_mass`
    calc_mass: str = ""
    seconds: str = ""
    minutes: str = ""
    row_per_protein: bool = False

    @cached_property
    def layout(self) -> Layout:
        roles = self.run, self.spectrum, self.charge, self.peptide, self.proteins, self.label
        text = [self.text, self.decoy, *(keys for keys in roles if isinstance(keys, str))]
        numbers = [
            self.features,
            self.exp_mass,
            self.mz,
            self.calc_mass,
            self.seconds,
            self.minutes,
        ]
        only = " ".join(numbers) if self.features else ""
        return Layout(self.required, " ".join(text), self.unwanted, only)

    def sniff(self, head: str) -> bool:
        return self.layout.sniff(head)

    def read(self, path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
        return [RawResults(self.frame(Sheet.read(path, self.layout)), self.engine)]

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
            proteins=taken(self.proteins, partial(sheet.proteins, separators=self.separators)),
            label=self._labels(sheet),
            exp_mass=exp_mass,
            calc_mass=calc_mass,
            rt_seconds=sheet.numbers(*self.seconds.split()) if minutes is None else minutes,
        )
        return one_row_per_match(frame) if self.row_per_protein else frame

    def _labels(self, sheet: Sheet) -> pd.Series | None:
        if callable(self.label):
            return self.label(sheet)
        if self.decoy and not sheet.find(*self.label.split()):
            return sheet.labels(*self.decoy.split(), words=TRUTH_WORDS)
        return sheet.labels(*self.label.split()) if self.label else None


def scan_or_title(sheet: Sheet, scan: str, title: str) -> pd.Series:
    """The scan number, and the title where a program wrote none, 0 or -1 for want of one."""
    scans = whole_numbers(sheet.text(scan))
    unknown = scans.isin(["", "0", "-1"])
    ids = scans.mask(unknown, sheet.text(title))
    if (empty := ids == "").any():
        raise sheet.fault(empty, "the row has no scan number or title", "Export the titles too.")
    return ids


def one_row_per_match(frame: pd.DataFrame, also: Sequence[str] = ()) -> pd.DataFrame:
    """Join the rows that repeat a match for each of its proteins. `also` must agree as well.

    A match is labelled target if any of its rows is.
    """
    keys = [name for name in ("run", "spectrum", "charge", "peptide", *also) if name in frame]
    repeated = frame.duplicated(keys, keep=False)
    if not repeated.any():
        return frame
    # Sorting makes the row that is kept independent of the order in the file.
    rest = frame[repeated].sort_values([name for name in frame if name not in keys])
    groups = rest.assign(row=rest.index).groupby(keys, sort=False, dropna=False)
    lists = groups["proteins"].agg(list)
    joined = rest.drop_duplicates(keys).assign(proteins=[";".join(ids) for ids in lists])
    if "label" in frame:
        joined["label"] = groups["label"].min().array
    joined.index = groups["row"].min().to_numpy()
    return pd.concat([frame[~repeated], joined]).sort_index().reset_index(drop=True)
