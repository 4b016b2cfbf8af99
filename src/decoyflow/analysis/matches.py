"""The winners of a whole experiment, held as a few compact columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from decoyflow.analysis.experiment import Experiment
from decoyflow.analysis.forms import form_keys, number, settle
from decoyflow.notes import Notes
from decoyflow.psms import Origin, PsmTable
from decoyflow.run_sheet import Run
from decoyflow.stats.arrays import Bools, Hashes, Ints
from decoyflow.stats.hashing import hash_text, mix

_FORM_COLUMNS = ["peptide", "sequence", "proteins", "is_decoy"]


@dataclass(frozen=True)
class Matches:
    """`rows` are the winners' columns, with `run` and `form` as row numbers in the other two."""

    rows: pd.DataFrame
    forms: pd.DataFrame  # see `forms.settle`
    runs: pd.DataFrame  # run, sample, fraction, search; sorted by run
    origin: Origin

    def of_form(self, column: str, rows: Ints | slice = slice(None)) -> np.ndarray:
        """A numeric column of `forms`, for each of `rows`."""
        return self.forms[column].to_numpy()[self.column("form", rows)]

    def column(self, name: str, rows: Ints | slice = slice(None)) -> np.ndarray:
        return self.rows[name].to_numpy()[rows]

    @cached_property
    def is_decoy(self) -> Bools:
        return self.of_form("is_decoy")

    def spectrum_keys(self, rows: Ints) -> Hashes:
        return mix(
            hash_text(self.rows["spectrum"])[rows], self.column("run", rows).astype(np.uint64)
        )


def gather(tables: Iterable[PsmTable], experiment: Experiment, notes: Notes) -> Matches:
    """Join the parts' winners. Each part's text is cut to its distinct peptides as it arrives."""
    rows, forms, origins = [], [], []
    run_codes = {name: code for code, name in enumerate(experiment.runs)}
    count = 0
    for table in tables:
        frame = table.frame
        origins.append((len(frame) > 0, table.origin))
        first, codes = number(form_keys(frame))
        forms.append(frame[_FORM_COLUMNS].take(first))
        local, names = pd.factorize(frame["run"])
        known = np.array([run_codes.setdefault(name, len(run_codes)) for name in names], np.int32)
        rows.append(frame.drop(columns=_FORM_COLUMNS).assign(run=known[local], form=codes + count))
        count += len(first)
    origin = max(origins, key=lambda entry: entry[0])[1]
    all_rows = _stack([frame for frame in rows if len(frame)] or rows[:1])
    del rows
    all_forms = pd.concat(forms, ignore_index=True)
    if len(forms) > 1:
        del forms
        first, codes = number(form_keys(all_forms))
        all_forms = all_forms.take(first).reset_index(drop=True)
        all_rows["form"] = codes[all_rows["form"].to_numpy()]

    if origin.scores_only:
        all_forms = all_forms.assign(
            code=np.arange(len(all_forms)), is_entrapment=False, is_contaminant=False
        )
    else:
        all_forms = settle(all_forms, experiment, origin.decoy_tag, notes)
    names = sorted(run_codes)
    place = np.argsort([run_codes[name] for name in names]).astype(np.int32)
    all_rows["run"] = place[all_rows["run"].to_numpy()]
    sheet = [experiment.runs.get(name) or Run.alone(name) for name in names]
    runs = pd.DataFrame(
        [
            (name, run.sample, run.fraction, run.search)
            for name, run in zip(names, sheet, strict=True)
        ],
        columns=["run", "sample", "fraction", "search"],
        dtype="str",
    )
    return Matches(all_rows, all_forms, runs, origin)


def _stack(frames: list[pd.DataFrame]) -> pd.DataFrame:
    stacked = pd.concat(frames, ignore_index=True)
    for name in ("engines", "calibration"):
        if name in stacked:
            stacked[name] = stacked[name].astype("category")
    return stacked
