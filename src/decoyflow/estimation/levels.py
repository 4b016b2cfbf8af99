"""One method's scores, q-values and PEPs, for PSMs and for peptides."""

import logging
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from decoyflow.columnar.links import run_starts
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.groups import Groups
from decoyflow.estimation.matches import Matches
from decoyflow.estimation.nulls import Nulls
from decoyflow.estimation.second import on_one_scale
from decoyflow.io.notes import Notes
from decoyflow.methods.shared.base import Level
from decoyflow.registry.methods import FALLBACK, METHODS, chosen, module
from decoyflow.scoring.parts import Fit, Model, second_set
from decoyflow.scoring.winners import RANKING, WON
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import mean_repeats, rank
from decoyflow.stats.pep import PepCurve, fit_pep, pep_q_values
from decoyflow.stats.pi0 import estimate_pi0

log = logging.getLogger("decoyflow.progress")


@dataclass(frozen=True)
class Estimates:
    """The arrays run along `rows`, which index the matches. A peptide's row is its best match."""

    rows: Ints
    is_decoy: Bools
    ranking: Floats
    score: Floats
    q_value: Floats
    pep: Floats
    competed: bool  # if not, a spectrum may have both a target and a decoy, and π0 is estimated
    pi0: float | None  # the share of false matches among all targets
    pep_q_rms: float | None  # between PEP-derived and counted q-values, over the targets
    curves: dict[str, PepCurve]  # by group
    decoy_hit_rate: Floats | None  # D / T at each row, beside a model's FDR
    groups: Groups  # within which the FDR is held: as declared, and for PSMs, second matches apart


@dataclass(frozen=True)
class Estimated:
    """What one method finds in one engine's matches. `used` is `method`, or its fallback."""

    method: str
    used: str
    model: dict[str, Model]  # the learned models, by search set
    experiment: Experiment
    matches: Matches
    groups: Groups
    nulls: Nulls
    psms: Estimates
    peptides: Estimates | None  # None for plain lists of scores
    losers: tuple[Ints, Floats] | None  # rows and rankings of the peptides that lost to their twins
    notes: Notes

    @property
    def is_chosen(self) -> bool:
        return self.method == chosen(self.experiment.settings.method)

    @property
    def levels(self) -> dict[str, Estimates]:
        return {"psms": self.psms} | ({"peptides": self.peptides} if self.peptides else {})

    def accepted(self, estimates: Estimates) -> Bools:
        """The rows that a user would publish: targets within the level, entrapment left out."""
        passing = (estimates.q_value <= self.experiment.settings.fdr) & ~estimates.is_decoy
        return passing & ~self.matches.of_form("is_entrapment", estimates.rows)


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
        self._has_second_model = has_second_model
        self.matches, self.settings = nulls.matches, nulls.matches.experiment.settings

    def psms(self) -> Estimates:
        matches, method = self.matches, METHODS[self.name]
        if RANKING.format(self.name) in matches.rows:
            rows = np.flatnonzero(~np.isnan(matches.column(RANKING.format(self.name))))
        else:
            rows = np.flatnonzero(matches.column(WON))
        rows = rows.astype(np.int32)
        competed = method.competes and matches.origin.can_compete
        tests = self.nulls.eligible[rows].astype(np.int8)
        return self._estimate("PSMs", rows, self._ranking(rows, ions=False), tests, competed)

    def peptides(self, psms: Estimates) -> tuple[Estimates, tuple[Ints, Floats]]:
        matches, seed = self.matches, self.settings.seed
        rows = psms.rows
        if not METHODS[self.name].competes:
            rows = rows[matches.column(WON, rows)]
        code, ranking = matches.of_form("code", rows), self._ranking(rows, ions=True)
        best = compete(
            code, ranking, matches.is_decoy[rows], lambda at: matches.spectrum_keys(rows[at]), seed
        )
        tests: Ints = np.ones(len(best), dtype=np.int32)
        if METHODS[self.name].ranks_by == "null":
            ions = np.sort(self.nulls.ion_keys(rows[self.nulls.eligible[rows]]).astype(np.int64))
            owners = ions[run_starts(ions)] // len(self.nulls.strata.names) >> 8
            tests = np.bincount(owners, minlength=len(matches.forms))[code[best]]
        rows, ranking = rows[best], ranking[best]
        kept = np.ones(len(rows), dtype=bool)
        if "pair" in matches.forms:
            pair, tiebreak = matches.of_form("pair", rows), matches.of_form("code", rows)
            kept[:] = False
            kept[compete(pair, ranking, matches.is_decoy[rows], tiebreak, seed)] = True
            tests = _with_losers(tests, pair, kept)
        estimates = self._estimate("Peptides", rows[kept], ranking[kept], tests[kept], True)
        return estimates, (rows[~kept], ranking[~kept])

    def _groups_without_decoys(self, groups: Groups) -> set[str]:
        """Where there are several groups, those in which no decoy has won a spectrum."""
        names, matches = groups.names, self.matches
        if len(names) == 1:
            return set()
        won = np.bincount(groups.codes[matches.column(WON) & matches.is_decoy])
        bare = set(names) - {names[code] for code in np.flatnonzero(won)}
        if bare:
            self.notes.warn(
                "group-without-decoys",
                f"No match is a decoy in {len(bare):,} of {len(names):,} groups, such as "
                f"'{min(bare)}'. Their error cannot be counted, so nothing in them is accepted.",
                "Use fewer groups, or check that their decoys were not filtered out.",
            )
        return bare

    def _ranking(self, rows: Ints, *, ions: bool) -> Floats:
        ranks_by = METHODS[self.name].ranks_by
        if ranks_by == "null":
            fitted = self.nulls.of_ions if ions else self.nulls.of_psms
            self.notes.extend(fitted.notes)
            return 0.0 - fitted.log_p[rows] / np.log(10)
        return self._scores(RANKING.format(self.name) if ranks_by == "model" else "score", rows)

    def _scores(self, name: str, rows: Ints) -> Floats:
        """A column of scores. A method's models agree on a scale; two searches do not."""
        matches = self.matches
        if not matches.is_second.any() or (name != "score" and self._has_second_model):
            return matches.column(name, rows)
        score = matches.column(name).copy()
        at = matches.column(WON) if name == "score" else ~np.isnan(score)
        score[at] = on_one_scale(score[at], matches.is_second[at], matches.is_decoy[at])
        return score[rows]

    def _estimate(
        self, what: str, rows: Ints, ranking: Floats, tests: Ints, competed: bool
    ) -> Estimates:
        settings, is_decoy = self.settings, self.matches.is_decoy[rows]
        engine_score = METHODS[self.name].reports_engine_score
        score = self._scores("score", rows) if engine_score else ranking
        q_value, pep = np.ones(len(rows)), np.ones(len(rows))
        hit_rate = np.ones(len(rows)) if METHODS[self.name].ranks_by == "null" else None
        curves, false, squares = {}, 0.0, 0.0
        groups = self.nulls.psm_groups if what == "PSMs" else self.nulls.groups
        bare = self._groups_without_decoys(groups)
        for group, at in groups.split(rows):
            own, decoy = Notes(quiet=True), is_decoy[at]
            targets = len(decoy) - int(decoy.sum())
            pi0 = None
            if not competed:
                pi0 = estimate_pi0(score[at][~decoy], score[at][decoy], settings.seed)
            shrink, repeats = settings.scoring_version > 1, 1.0
            if shrink and self.matches.origin.has_peptides:
                repeats = mean_repeats(self.matches.of_form("code", rows[at][decoy]))
            curve = fit_pep(
                score[at],
                decoy,
                competed=competed,
                pi0=1.0 if pi0 is None else pi0,
                decoy_ratio=settings.decoy_ratio,
                repeats=repeats,
                shrink=shrink,
                notes=own,
            )
            pep[at], curves[group] = curve(score[at]), curve
            plus = self.matches.unseen_decoys(rows[at], ranking[at])
            level = Level(ranking[at], decoy, pep[at], tests[at], pi0, settings, plus)
            estimate, count = module(self.name).q_values, module(FALLBACK).q_values
            q_value[at] = estimate(level)
            if group in bare:
                q_value[at] = pep[at] = 1.0
            if hit_rate is not None:
                counts = rank(ranking[at], decoy)
                hit_rate[at] = counts.to_rows(
                    counts.per_target(counts.decoys / settings.decoy_ratio)
                )
            if estimate is count:
                gap = q_value[at] - pep_q_values(score[at], pep[at], decoy)
            else:
                by_score = Level(score[at], decoy, pep[at], tests[at], pi0, settings)
                gap = count(by_score) - pep_q_values(score[at], pep[at], decoy)
            squares += float(np.sort(gap[~decoy] ** 2).sum())
            counted = min((len(decoy) - targets) / settings.decoy_ratio, targets)
            false += counted if pi0 is None else pi0 * targets
            self.notes.extend(own, ", ".join(filter(None, (what, group))))
        targets = len(rows) - int(is_decoy.sum())
        share, rms = (false / targets, (squares / targets) ** 0.5) if targets else (None, None)
        columns = rows, is_decoy, ranking, score, q_value, pep
        return Estimates(*columns, competed, share, rms, curves, hit_rate, groups)


def _with_losers(tests: Ints, pair: np.ndarray, kept: Bools) -> Ints:
    """Draws from the null behind each winner: a pair's winner is the best of both twins' ions."""
    _, codes = np.unique(pair, return_inverse=True)
    return np.where(kept & (tests > 0), np.bincount(codes, tests)[codes].astype(np.int32), 0)
