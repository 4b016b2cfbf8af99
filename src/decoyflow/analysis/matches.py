"""The winners of a whole experiment, held as a few compact columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.analysis.experiment import Experiment
from decoyflow.analysis.forms import first_rows, form_keys, settle
from decoyflow.analysis.winners import RANKING
from decoyflow.columns import arrow_text
from decoyflow.notes import Notes
from decoyflow.psms import Origin, PsmTable
from decoyflow.run_sheet import Run
from decoyflow.stats.arrays import Bools, Hashes, Ints
from decoyflow.stats.hashing import hash_text, mix

_FORM_COLUMNS = ["peptide", "sequence", "proteins", "is_decoy"]


@dataclass(frozen=True)
class Matches:
    """`rows` are the winners' columns, with `run` and `form` as row numbers in the other two.

    No result depends on the order of `rows` or `forms`.
    """

    rows: pd.DataFrame
    forms: pd.DataFrame  # see `forms.settle`
    runs: pd.DataFrame  # run, sample, fraction, search; sorted by run
    origin: Origin

    def of_form(self, column: str, rows: Ints | slice = slice(None)) -> np.ndarray:
        """A numeric column of `forms`, for each of `rows`."""
        return self.forms[column].to_numpy()[self.column("form", rows)]

    def column(self, name: str, rows: Ints | slice = slice(None)) -> np.ndarray:
        """Not to be written to: it may be a view."""
        return self.rows[name].to_numpy()[as_slice(rows)]

    @cached_property
    def is_decoy(self) -> Bools:
        return self.of_form("is_decoy")

    def spectrum_keys(self, rows: Ints) -> Hashes:
        spectra = hash_text(self.rows["spectrum"].take(rows))
        return mix(spectra, self.column("run", rows).astype(np.uint64))


def as_slice(rows: Ints | slice) -> Ints | slice:
    """Consecutive rows as a slice, which copies nothing."""
    if isinstance(rows, slice) or not len(rows) or rows[-1] - rows[0] != len(rows) - 1:
        return rows
    return slice(rows[0], rows[-1] + 1) if (rows[1:] > rows[:-1]).all() else rows


def gather(tables: Iterable[PsmTable], experiment: Experiment, notes: Notes) -> Matches:
    """Join the parts' winners. Each part's text is cut to its distinct peptides as it arrives."""
    rows, forms, keys, origins = [], [], [], []
    run_codes = {name: code for code, name in enumerate(experiment.runs)}
    count = 0
    for table in tables:
        frame = table.frame
        origins.append((len(frame) > 0, table.origin))
        own_keys = form_keys(frame)
        is_first, codes = first_rows(own_keys)
        forms.append(frame[_FORM_COLUMNS][is_first])
        keys.append(own_keys[is_first])
        local, names = pd.factorize(frame["run"])
        known = np.array([run_codes.setdefault(name, len(run_codes)) for name in names], np.int32)
        rows.append(frame.drop(columns=_FORM_COLUMNS).assign(run=known[local], form=codes + count))
        count += len(forms[-1])
    del table, frame
    origin = max(origins, key=lambda entry: entry[0])[1]
    rows = [frame for frame in rows if len(frame)] or rows[:1]
    all_rows = _by_score(_stack(rows))
    if len(forms) > 1:
        is_first, codes = first_rows(np.concatenate(keys))
        for place, kept in enumerate(np.split(is_first, np.cumsum(list(map(len, keys)))[:-1])):
            forms[place] = forms[place][kept]
        all_rows["form"] = codes[all_rows["form"].to_numpy()]
    del keys, is_first, codes
    all_forms = _stack(forms)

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
    """Empties `frames`. Text ends in one piece, which Arrow would else join at every `take`."""
    stacked = pd.concat(frames, ignore_index=True)
    frames.clear()
    for name in stacked:
        if name in ("engines", "calibration"):
            stacked[name] = stacked[name].astype("category")
        elif stacked[name].dtype == "str":
            stacked[name] = pd.array(arrow_text(stacked[name]), dtype="str")
    pa.default_memory_pool().release_unused()
    return stacked


def _by_score(rows: pd.DataFrame) -> pd.DataFrame:
    """Sorted by the first method's ranking, so that later steps go through memory in order."""
    name = next((name for name in rows if name.startswith(RANKING.format(""))), "score")
    order = np.argsort(np.nan_to_num(rows[name].to_numpy(), nan=-np.inf))
    columns = {name: rows.pop(name).array.take(order) for name in list(rows)}
    return pd.DataFrame(columns, copy=False)
