"""One method's ranking of the PSMs and of the peptides."""

import logging
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.columnar.spool import Spool, stacked
from decoyflow.estimation.counting import TESTS, Counting
from decoyflow.estimation.estimates import Estimated, Estimates
from decoyflow.estimation.groups import GROUP_COLUMNS, places
from decoyflow.estimation.matches import ROW
from decoyflow.estimation.nulls import NULL_COLUMNS, Nulls
from decoyflow.estimation.samples import spectrum_keys
from decoyflow.estimation.second import common_scale, is_second
from decoyflow.io.notes import Notes
from decoyflow.registry.methods import FALLBACK, METHODS
from decoyflow.scoring.parts import Fit, second_set
from decoyflow.scoring.winners import RANKING, WON
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values, typical_repeats

log = logging.getLogger("decoyflow.progress")
_HIGHEST_USUAL_LEVEL = 0.1
_PSM_TIES = ("run", "spectrum", "is_decoy", PRECURSOR)
_OF_PEPTIDE = (ROW, *GROUP_COLUMNS, "spectrum", "code", "is_decoy", "is_entrapment", "shown")


def estimate_error(method: str, fit: Fit | None, nulls: Nulls) -> Estimated:
    log.info("Estimating error with %s", method)
    matches, experiment, groups = nulls.matches, nulls.matches.experiment, nulls.groups
    fit, notes = fit or Fit(sets={}, notes=[]), Notes(quiet=True)
    notes.extend([*matches.notes, *nulls.of_psms.notes, *Notes(fit["notes"])])
    unfitted = METHODS[method].ranks_by == "model" and RANKING.format(method) not in matches.rows
    used = FALLBACK if unfitted else method
    has_second_model = any(second_set(name) in fit["sets"] for name in fit["sets"])
    estimator = Estimator(used, nulls, notes, has_second_model)
    with threadpool_limits(1, user_api="blas"):  # threads only hinder the splines' small systems
        psms = estimator.psms()
        peptides, losers = estimator.peptides(psms) if matches.origin.has_peptides else (None, None)
    return Estimated(
        method, used, fit["sets"], experiment, matches, groups, nulls, psms, peptides, losers, notes
    )


class Estimator:
    """Applies the method `name` to one engine's matches."""

    def __init__(
        self, name: str, nulls: Nulls, notes: Notes, has_second_model: bool = False
    ) -> None:
        self.name, self.nulls, self.notes = name, nulls, notes
        self._method, self._has_second_model = METHODS[name], has_second_model
        self.matches, self.settings = nulls.matches, nulls.matches.experiment.settings

    def psms(self) -> Estimates:
        competed = self._method.competes and self.matches.origin.can_compete
        groups = self.nulls.psm_groups
        counting = Counting("PSMs", self.name, self.matches, groups, competed, self.notes)
        is_whole = len(self.matches.rows) == len(self.matches.every)
        return counting.estimates(self._ranked_psms(competed), _PSM_TIES, hold_all=is_whole)

    def _ranked_psms(self, competed: bool) -> Iterator[pd.DataFrame]:
        own, method, nulls = RANKING.format(self.name), self._method, self.nulls
        learned = self._scores(own) if method.ranks_by == "model" else None
        engine = self._scores("score")
        for rows in self.matches.every.frames():
            wins = rows[own].notna() if own in rows else rows[WON]
            rows = rows if wins.all() else rows[wins]
            if method.ranks_by == "null":
                ranking = 0.0 - nulls.log_p(nulls.of_psms, rows) / np.log(10)
                rows = rows.assign(**{TESTS: nulls.eligible(rows)})
            else:
                ranking = (learned or engine)(rows)
            shown = engine(rows) if method.reports_engine_score else ranking
            others = [name for name in rows if name.startswith(RANKING.format(""))]
            rows = rows.drop(columns=others).assign(ranking=ranking, shown=shown)
            if competed and len(self.matches.runs) > 1:
                rows["run_q_value"] = self._run_q_values(rows)
            yield rows

    def _scores(self, name: str) -> Callable[[pd.DataFrame], Floats]:
        """A column of scores. A method's models agree on a scale; two searches do not."""
        sample = self.matches.rows
        if PRECURSOR not in sample or (name != "score" and self._has_second_model):
            return lambda rows: rows[name].to_numpy()
        sample = sample[sample[WON] if name == "score" else sample[name].notna()]
        moved = common_scale(
            sample[name].to_numpy(), is_second(sample), sample["is_decoy"].to_numpy()
        )
        return lambda rows: moved(rows[name].to_numpy(), is_second(rows))

    def _run_q_values(self, rows: pd.DataFrame) -> Floats:
        """Each PSM's q-value among the matches of its own run and group, by counting.

        It is 1 where these hold no decoy and would pass a usual level on that absence alone.
        """
        settings, groups, q = self.settings, self.nulls.psm_groups, np.ones(len(rows))
        ranking, is_decoy = rows["ranking"].to_numpy(), rows["is_decoy"].to_numpy()
        code, has_many = rows["code"].to_numpy(), self.matches.origin.decoys_per_target > 1
        for _, at in places(rows["run"].to_numpy(np.int64) * len(groups.names) + groups.of(rows)):
            q[at] = q_values(
                ranking[at],
                is_decoy[at],
                decoy_ratio=settings.decoy_ratio,
                estimator=settings.estimator,
                plus=typical_repeats(code[at], ranking[at], is_decoy[at]) if has_many else 1.0,
            )
            if not is_decoy[at].any() and q[at].min() <= max(settings.fdr, _HIGHEST_USUAL_LEVEL):
                q[at] = 1.0
        return q

    def peptides(self, psms: Estimates) -> tuple[Estimates, tuple[Ints, Floats]]:
        forms, nulls = self.matches.forms, self.nulls
        best = self._best_matches(psms.every)
        code, ranking = best["code"].to_numpy(), best["ranking"].to_numpy()
        form, kept = best["form"].to_numpy(), np.ones(len(best), dtype=bool)
        if "pair" in forms:
            pair, is_decoy = forms["pair"].to_numpy()[form], best["is_decoy"].to_numpy()
            kept[:] = False
            kept[compete(pair, ranking, is_decoy, code, self.settings.seed)] = True
        if self._method.ranks_by == "null":
            tests = nulls.ions_by_peptide(psms.every.frames(*NULL_COLUMNS))[code]
            best[TESTS] = _with_losers(tests, pair, kept) if "pair" in forms else tests
        losers, winners = (form[~kept], ranking[~kept]), [best if kept.all() else best[kept]]
        del best, code, ranking, form
        counting = Counting("Peptides", self.name, self.matches, nulls.groups, True, self.notes)
        once = (winners.pop() for _ in range(1))
        return counting.estimates(once, ["code"], hold_all=True), losers

    def _best_matches(self, psms: Spool) -> pd.DataFrame:
        """One for each peptide. The first pass finds its best ranking, the second the match."""
        top = np.full(len(self.matches.forms), -np.inf)
        for rows, ranking in self._ranked_ions(psms):
            np.maximum.at(top, rows["code"].to_numpy(), ranking)
        found: list[pd.DataFrame] = []
        for rows, ranking in self._ranked_ions(psms, *_OF_PEPTIDE):
            is_top = ranking == top[rows["code"].to_numpy()]
            shown = {} if self._method.reports_engine_score else {"shown": ranking}
            found.append(rows.filter(_OF_PEPTIDE).assign(ranking=ranking, **shown)[is_top])
            if sum(map(len, found)) > 2 * len(top):
                found = [self._without_ties(stacked(found))]
        return self._without_ties(stacked(found))

    def _ranked_ions(self, psms: Spool, *more: str) -> Iterator[tuple[pd.DataFrame, Floats]]:
        """The matches that stand for peptides, and their ranking as such."""
        by_null = self._method.ranks_by == "null"
        self.notes.extend(self.nulls.of_ions.notes if by_null else ())
        for rows in psms.frames("ranking", "code", WON, *NULL_COLUMNS * by_null, *more):
            rows = rows if self._method.competes else rows[rows[WON]]
            if by_null:
                yield rows, 0.0 - self.nulls.log_p(self.nulls.of_ions, rows) / np.log(10)
            else:
                yield rows, rows["ranking"].to_numpy()

    def _without_ties(self, best: pd.DataFrame) -> pd.DataFrame:
        code = best["code"].to_numpy()
        kept = np.bincount(code)[code] == 1
        if kept.all():
            return best
        at, tied = np.flatnonzero(~kept), best[~kept]
        ranking, is_decoy = tied["ranking"].to_numpy(), tied["is_decoy"].to_numpy()
        kept[at[compete(code[at], ranking, is_decoy, spectrum_keys(tied), self.settings.seed)]] = 1
        return best[kept]


def _with_losers(tests: Ints, pair: np.ndarray, kept: Bools) -> Ints:
    """Draws from the null behind each winner: a pair's winner is the best of both twins' ions."""
    _, codes = np.unique(pair, return_inverse=True)
    return np.where(kept & (tests > 0), np.bincount(codes, tests)[codes].astype(np.int32), 0)
