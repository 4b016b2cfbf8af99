"""The winners of a whole experiment: its distinct peptides in memory, and its rows in a spool."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.columnar.spool import Spool, stacked
from decoyflow.config.run_sheet import Run
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.forms import settle
from decoyflow.estimation.partitions import KEY, Partition, merge
from decoyflow.estimation.samples import is_sampled, spectrum_keys
from decoyflow.io.notes import Notes
from decoyflow.registry.methods import chosen
from decoyflow.scoring.parts import COMBINED, method_names
from decoyflow.scoring.winners import RANKING, WON
from decoyflow.stats.arrays import Bools, Ints

ROW = "row"  # a winner's place in the sample, or -1
_OF_FORM = ("code", "is_decoy", "is_entrapment")


@dataclass(frozen=True)
class Matches:
    """The winners' columns, with `run` and `form` as row numbers in `runs` and `forms`.

    They also have their form's `code`, `is_decoy` and `is_entrapment`. No result depends on the
    order of the rows or forms, or on where `every` is cut. It is never cut within a run.
    """

    every: Spool  # whatever is counted comes from here
    rows: pd.DataFrame  # a bounded sample, for plots and checks: all, unless they are very many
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

    def column(self, name: str, rows: Ints | slice = slice(None)) -> np.ndarray:
        """Of the sample. Not to be written to: it may be a view."""
        return self.rows[name].to_numpy()[rows]


def gather(winners: Iterable[PsmTable | Partition], experiment: Experiment) -> Iterator[Matches]:
    """The matches of every method, the chosen one's first.

    Labels and protein lists are settled among the matches at hand. So a method is given its own
    winners and the engine's, and never another method's, which would change its result.
    """
    whole = merge(winners)
    sharing: dict[str, list[str]] = {}
    for method in method_names(experiment.settings, whole.origin):
        frames = whole.rows.frames(WON, RANKING.format(method))
        gains = any((_is_seen(frame, method) != frame[WON]).any() for frame in frames)
        sharing.setdefault(method if gains else "", []).append(method)
    left = [whole] * len(sharing)  # so that the last use frees it
    del whole
    for methods in sharing.values():
        yield _seen_by(left, methods, experiment)


def _is_seen(frame: pd.DataFrame, method: str) -> Bools:
    """The rows that win under `method`, or on the engine's score."""
    won, name = frame[WON].to_numpy(), RANKING.format(method)
    return won | frame[name].notna().to_numpy() if name in frame else won


def _seen_by(left: list[Partition], methods: list[str], experiment: Experiment) -> Matches:
    """What there would be if `methods` were the only ones. Takes its partition off `left`."""
    whole, notes = left.pop(), Notes(quiet=True)
    spool, origin, runs = whole.rows, whole.origin, _runs(whole.runs, experiment)
    run = pd.Index(runs["run"]).get_indexer(pd.Index(whole.runs, dtype="str")).astype(np.int32)
    is_used, size = np.zeros(len(whole.forms), dtype=bool), 0
    for frame in spool.frames("form", WON, RANKING.format(methods[0])):
        seen = frame["form"].to_numpy()[_is_seen(frame, methods[0])]
        is_used[seen], size = True, size + len(seen)
    forms, form = whole.forms.drop(columns=KEY), np.cumsum(is_used, dtype=np.int32) - 1
    forms = forms if is_used.all() else forms[is_used].reset_index(drop=True)
    del whole
    others = {name for name in spool.columns if name.startswith(RANKING.format(""))}
    others -= set(map(RANKING.format, methods))

    def renumbered(frame: pd.DataFrame) -> pd.DataFrame:
        is_seen, frame = _is_seen(frame, methods[0]), frame.drop(columns=list(others))
        frame = frame if is_seen.all() else frame[is_seen]
        return frame.assign(run=run[frame["run"]], form=form[frame["form"]])

    frames: Iterable[pd.DataFrame] = map(renumbered, spool.frames())
    if origin.has_peptides:
        forms = settle(forms, experiment, origin.decoy_tag, notes)
    else:
        rows = stacked(list(frames))
        forms, frames = _nameless(rows, forms), [rows.assign(form=np.arange(len(rows)))]
    every, sample = _with_sample(frames, forms, size * origin.has_peptides, experiment)
    if len(sample) < size:
        notes.info(
            "sampled",
            f"All {size:,} matches are counted for the q-values. Plots of their scores, each run's "
            f"quality and the check of the decoys' balance rest on a sample of {len(sample):,}.",
        )
    as_searched = experiment.with_decoys_as_searched(origin.decoys_per_target, notes)
    return Matches(every, sample, forms, runs, origin, as_searched, methods, notes)


def _with_sample(
    frames: Iterable[pd.DataFrame], forms: pd.DataFrame, size: int, experiment: Experiment
) -> tuple[Spool, pd.DataFrame]:
    flags = {name: forms[name].to_numpy() for name in _OF_FORM}
    sample: list[pd.DataFrame] = []

    def marked(frame: pd.DataFrame) -> pd.DataFrame:
        taken = is_sampled(lambda: spectrum_keys(frame), len(frame), size, experiment.settings.seed)
        place = np.cumsum(taken, dtype=np.int32) + (sum(map(len, sample)) - 1)
        form = frame["form"].to_numpy()
        added = {name: flag[form] for name, flag in flags.items()}
        frame = frame.assign(**added, **{ROW: np.where(taken, place, np.int32(-1))})
        sample.append(frame if taken.all() else frame[taken])
        return frame

    return Spool(map(marked, frames)), stacked(sample)


def _runs(found: list[str], experiment: Experiment) -> pd.DataFrame:
    sheet = (experiment.runs.get(n) or Run.alone(n) for n in sorted({*experiment.runs, *found}))
    listed = [(run.name, run.sample, run.fraction, run.search) for run in sheet]
    return pd.DataFrame(listed, columns=["run", "sample", "fraction", "search"], dtype="str")


def _nameless(rows: pd.DataFrame, forms: pd.DataFrame) -> pd.DataFrame:
    """A form for each row, so that later stages can take a bare score for a peptide seen once."""
    forms = forms.take(rows["form"]).reset_index(drop=True)
    code = np.lexsort((rows["score"], ~forms["is_decoy"])).argsort()
    return forms.assign(code=code, is_entrapment=False, is_contaminant=False)
