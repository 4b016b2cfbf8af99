"""The winners of a whole experiment, held as a few compact columns."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.columnar.psms import TWIN_OF, Origin, PsmTable
from decoyflow.columnar.text import arrow_text
from decoyflow.config.run_sheet import Run
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.forms import first_rows, form_keys, settle
from decoyflow.io.notes import Notes
from decoyflow.registry.methods import chosen
from decoyflow.scoring.parts import COMBINED, method_names
from decoyflow.scoring.winners import RANKING, WON
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.fdr import typical_repeats
from decoyflow.stats.hashing import hash_text, mix

_FORM_COLUMNS = ["peptide", "sequence", "proteins", "is_decoy"]
_BATCH_ROWS = 2_000_000


@dataclass(frozen=True)
class Matches:
    """`rows` are the winners' columns, with `run` and `form` as row numbers in the other two.

    No result depends on the order of `rows` or `forms`.
    """

    rows: pd.DataFrame
    forms: pd.DataFrame  # see `forms.settle`
    runs: pd.DataFrame  # run, sample, fraction, search; sorted by run
    origin: Origin
    experiment: Experiment
    methods: list[str]  # those that see just these matches
    notes: Notes  # on their labels, proteins and database

    @property
    def is_headline(self) -> bool:
        is_first_engine = len(self.experiment.engines) == 1 or self.origin.engine == COMBINED
        return is_first_engine and chosen(self.experiment.settings.method) in self.methods

    def of_form(self, column: str, rows: Ints | slice = slice(None)) -> np.ndarray:
        """A numeric column of `forms`, for each of `rows`."""
        return self.forms[column].to_numpy()[self.column("form", rows)]

    def column(self, name: str, rows: Ints | slice = slice(None)) -> np.ndarray:
        """Not to be written to: it may be a view."""
        return self.rows[name].to_numpy()[as_slice(rows)]

    @cached_property
    def is_decoy(self) -> Bools:
        return self.of_form("is_decoy")

    @cached_property
    def is_second(self) -> Bools:
        """Whether a match is to a co-isolated peptide, not to the selected one."""
        if PRECURSOR not in self.rows:
            return np.zeros(len(self.rows), dtype=bool)
        return self.column(PRECURSOR) > 1

    def unseen_decoys(self, rows: Ints, ranking: Floats) -> float:
        """What to add to a count of the decoys among `rows`, for the next wrong peptide.

        With many decoys for each target, a few spectra of one wrong peptide could pass on their
        own. So it counts for as many rows as a wrong peptide typically has, not for one.
        """
        if self.origin.decoys_per_target == 1:
            return 1.0
        return typical_repeats(self.of_form("code", rows), ranking, self.is_decoy[rows])

    def spectrum_keys(self, rows: Ints) -> Hashes:
        spectra = hash_text(self.rows["spectrum"].take(rows))
        return mix(spectra, self.column("run", rows).astype(np.uint64))


def as_slice(rows: Ints | slice) -> Ints | slice:
    """Consecutive rows as a slice, which copies nothing."""
    if isinstance(rows, slice) or not len(rows) or rows[-1] - rows[0] != len(rows) - 1:
        return rows
    return slice(rows[0], rows[-1] + 1) if (rows[1:] > rows[:-1]).all() else rows


@dataclass(frozen=True)
class _Batch:
    """Some winners. `rows["form"]` indexes `forms`, which are distinct and have the `keys`."""

    rows: pd.DataFrame
    forms: pd.DataFrame
    keys: Hashes

    @classmethod
    def of(cls, frame: pd.DataFrame, run: Ints) -> "_Batch":
        keys = form_keys(frame)
        is_first, form = first_rows(keys)
        columns = _FORM_COLUMNS + [TWIN_OF] * (TWIN_OF in frame)
        rows = frame.drop(columns=columns).assign(run=run, form=form)
        return cls(rows, frame[columns][is_first], keys[is_first])

    def gains(self, method: str) -> Bools:
        """The rows that win under `method`, but not on the engine's score."""
        won = self.rows[WON].to_numpy()
        return ~won & pd.notna(np.asarray(self.rows.get(RANKING.format(method))))

    def seen_by(self, method: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows and forms that there would be if `method` were the only one."""
        kept = self.rows[WON].to_numpy() | self.gains(method)
        if kept.all():
            return self.rows.copy(deep=False), self.forms.copy(deep=False)
        used, form = np.unique(self.rows["form"].to_numpy()[kept], return_inverse=True)
        return self.rows[kept].assign(form=form.astype(np.int32)), self.forms.take(used)


def _merged(batches: list[_Batch]) -> _Batch:
    """Uses up `batches`, so that little is held twice."""
    if len(batches) == 1:
        return batches.pop()
    keys = np.concatenate([batch.keys for batch in batches])
    is_first, codes = first_rows(keys)
    rows, forms, start = [], [], 0
    while batches:
        batch = batches.pop(0)
        own = slice(start, start := start + len(batch.keys))
        rows.append(batch.rows.assign(form=codes[own][batch.rows["form"].to_numpy()]))
        forms.append(batch.forms[is_first[own]])
        del batch
    return _Batch(_stacked(rows), _stacked(forms), keys[is_first])


def gather(tables: Iterable[PsmTable], experiment: Experiment) -> Iterator[Matches]:
    """The matches of every method, the chosen one's first.

    Labels and protein lists are settled among the matches at hand. So a method is given its own
    winners and the engine's, and never another method's, which would change its result.
    """
    whole, runs, origin = _joined(tables, experiment)
    sharing: dict[str, list[str]] = {}
    for method in method_names(experiment.settings, origin):
        sharing.setdefault(method if whole.gains(method).any() else "", []).append(method)
    left = [whole] * len(sharing)  # so that the last use frees it
    del whole
    for methods in sharing.values():
        notes, (rows, forms) = Notes(quiet=True), left.pop().seen_by(methods[0])
        rows, forms = _by_score(rows, methods[0]), _stacked([forms])
        for name in {"engines", "calibration"} & set(rows):
            rows[name] = rows[name].astype("category")
        if origin.has_peptides:
            forms = settle(forms, experiment, origin.decoy_tag, notes)
        else:
            forms, rows["form"] = _nameless(rows, forms), np.arange(len(rows))
        as_searched = experiment.with_decoys_as_searched(origin.decoys_per_target, notes)
        yield Matches(rows, forms, runs, origin, as_searched, methods, notes)


def _joined(
    tables: Iterable[PsmTable], experiment: Experiment
) -> tuple[_Batch, pd.DataFrame, Origin]:
    """The parts' winners, and the runs. Text is cut to the distinct peptides as it arrives."""
    done: list[_Batch] = []
    waiting: list[_Batch] = []
    origins = []
    run_codes = {name: code for code, name in enumerate(experiment.runs)}
    for table in tables:
        origins.append((len(table.frame) > 0, table.origin))
        local, names = pd.factorize(table.frame["run"])
        known = np.array([run_codes.setdefault(name, len(run_codes)) for name in names], np.int32)
        waiting.append(_Batch.of(table.frame, known[local]))
        del table
        if sum(len(batch.rows) for batch in waiting) >= _BATCH_ROWS:
            done.append(_merged(waiting))
    origin = max(origins, key=lambda entry: entry[0])[1]
    done += [_merged(waiting)] if waiting else []
    whole = _merged(done)
    names = sorted(run_codes)
    place = np.argsort([run_codes[name] for name in names]).astype(np.int32)
    whole.rows["run"] = place[whole.rows["run"].to_numpy()]
    sheet = {name: experiment.runs.get(name) or Run.alone(name) for name in names}
    listed = [(name, run.sample, run.fraction, run.search) for name, run in sheet.items()]
    runs = pd.DataFrame(listed, columns=["run", "sample", "fraction", "search"], dtype="str")
    return whole, runs, origin


def _nameless(rows: pd.DataFrame, forms: pd.DataFrame) -> pd.DataFrame:
    """A form for each row, so that later stages can take a bare score for a peptide seen once."""
    forms = forms.take(rows["form"]).reset_index(drop=True)
    code = np.lexsort((rows["score"], ~forms["is_decoy"])).argsort()
    return forms.assign(code=code, is_entrapment=False, is_contaminant=False)


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Moves `frames` into one, a column at a time.

    Text ends in one piece, since Arrow would else join the pieces at every `take`.
    """
    frames = [frame for frame in frames if len(frame)] or frames[:1]
    columns = {}
    for name in dict.fromkeys(name for frame in frames for name in frame):
        pieces = (f.pop(name) if name in f else pd.Series(np.nan, f.index) for f in frames)
        column = pd.concat(pieces, ignore_index=True)
        columns[name] = pd.array(arrow_text(column), "str") if column.dtype == "str" else column
        del column
        pa.default_memory_pool().release_unused()
    return pd.DataFrame(columns, copy=False)


def _by_score(rows: pd.DataFrame, method: str) -> pd.DataFrame:
    """Sorted by the method's ranking, so that later steps go through memory in order."""
    name = RANKING.format(method) if RANKING.format(method) in rows else "score"
    order = np.argsort(np.nan_to_num(rows[name].to_numpy(), nan=-np.inf))
    columns = {name: rows.pop(name).array.take(order) for name in list(rows)}
    return pd.DataFrame(columns, copy=False)
