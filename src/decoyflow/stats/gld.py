"""A null distribution from decoy scores (after Ramos-Fernández et al. 2008), and the FDR that
follows from its p-values. All logarithms are natural."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from decoyflow.io.errors import CannotFit
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.counts import Counts, at_rows
from decoyflow.stats.empirical import Empirical
from decoyflow.stats.fdr import hit_rate
from decoyflow.stats.lambdas import Lambdas, density_at_quantile, fit_lambdas, quantile

MIN_DECOYS = 100
_FITTED = 1500  # the best decoys, to which the distribution is fitted
_IN_TAIL = 10  # the exponential tail starts where the fit expects this many decoys above
_FOR_TAIL_SCALE = 100
_MIN_DISTINCT = 6
_GOOD_MISFIT, _WORST_MISFIT = 1.5, 4.0  # in standard errors


@dataclass(frozen=True)
class Fit:
    """The smooth part of a null, for the `fitted` best decoys, which score `start` or more."""

    lambdas: Lambdas
    fitted: int
    start: float
    tail_scale: float

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Scores and their distribution function, up to the start of the tail."""
        y = 1 / (1 + np.exp(-np.linspace(-14, np.log(self.fitted / _IN_TAIL - 1), 2000)))
        return np.maximum.accumulate(quantile(y, self.lambdas)), y

    @property
    def tail_start(self) -> float:
        return float(self._table[0][-1])

    def log_count(self, score: Floats) -> Floats:
        """The log of the smooth counterpart of 1 + D."""
        excess = np.maximum(score - self.tail_start, 0)
        survival = 1 - np.interp(score, *self._table)
        return np.log1p(self.fitted * survival) - excess / self.tail_scale

    def density(self, score: Floats) -> Floats:
        body = density_at_quantile(np.interp(score, *self._table), self.lambdas)
        body = np.where(score < self._table[0][0], 0.0, body)
        tail = np.exp(self.log_count(score)) / (self.fitted * self.tail_scale)
        return np.where(score > self.tail_start, tail, body)


@dataclass(frozen=True, eq=False)
class Null:
    """p(x) = (1 + k (1 − Q⁻¹(x))) / (1 + n) for the best k of n decoys, with an exponential tail.

    Below them, and everywhere when `fit` is None, p is empirical. It never rises with the score.
    """

    empirical: Empirical
    fit: Fit | None = None

    @property
    def decoys(self) -> int:
        return self.empirical.size

    def log_p(self, score: Floats) -> Floats:
        score = np.asarray(score, dtype=float)
        if self.fit is None:
            return self.empirical.log_p(score)
        log_p, high = np.empty(score.shape), score >= self.fit.start
        log_p[high] = self.fit.log_count(score[high]) - np.log1p(self.decoys)
        least = np.log((1 + self.fit.fitted) / (1 + self.decoys))
        log_p[~high] = np.maximum(self.empirical.log_p(score[~high]), least)
        return log_p

    def density(self, score: Floats) -> Floats:
        """The density of all decoys, for plots; a moving histogram where p is empirical.

        The histogram also covers the lowest fifth of a fit that starts at a cut, since the fit
        rounds that sharp edge off.
        """
        score = np.asarray(score, dtype=float)
        density = self.empirical.density(score)
        if self.fit is None:
            return density
        fitted = self.fit.density(score) * self.fit.fitted / self.decoys
        start = self.fit.start
        if self.fit.fitted < self.decoys:
            start = max(start, float(quantile(np.array(0.2), self.fit.lambdas)))
        return np.where(score >= start, fitted, density)

    def to_json(self) -> dict[str, Any]:
        fit = self.fit and asdict(self.fit) | {"lambdas": list(self.fit.lambdas)}
        return {"fit": fit, "empirical": self.empirical.to_json()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        fit = stored["fit"] and Fit(**stored["fit"] | {"lambdas": tuple(stored["fit"]["lambdas"])})
        return cls(Empirical.from_json(stored["empirical"]), fit)


def empirical_null(decoy_scores: Floats) -> Null:
    """The fallback: p = (1 + D) / (1 + n), for any number of decoys."""
    return Null(Empirical.of_sorted(_sorted(decoy_scores)))


def fit_null(decoy_scores: Floats) -> Null:
    """Fit the best 1,500 decoys, or the best half, quarter... of those if the fit is poor.

    The family cannot follow every cut-off bell shape, but it suits any far tail. Raises CannotFit
    if the decoys are too few or too oddly spread.
    """
    scores = _sorted(decoy_scores)
    if len(scores) < MIN_DECOYS:
        raise CannotFit(f"a fit needs {MIN_DECOYS} decoys, and there are {len(scores)}")
    best, least = None, _WORST_MISFIT
    reason = "the generalized lambda distribution fits the decoy scores badly"
    count = min(len(scores), _FITTED)
    for_scale = min(_FOR_TAIL_SCALE, count // 4)
    while count >= MIN_DECOYS and least > _GOOD_MISFIT:
        try:
            fit, misfit = _fit_best(scores, count, for_scale)
            if misfit < least:
                best, least = fit, misfit
        except CannotFit as fault:
            reason = str(fault)
        count //= 2
    if best is None:
        raise CannotFit(reason)
    return Null(Empirical.of_sorted(scores), best)


def _fit_best(scores: Floats, count: int, for_scale: int) -> tuple[Fit, float]:
    """A fit to the last `count` ascending scores, and its misfit: the most standard errors by which
    it misses the number of decoys above a score, the tail's few apart."""
    top = scores[-count:]
    # A tie that the cut would split is left out, and so is a pile of scores at the engine's floor.
    lowest = top.searchsorted(top[0], "right")
    if lowest > count / 20 or (len(scores) > count and scores[-count - 1] == top[0]):
        top = top[lowest:]
    if len(top) < MIN_DECOYS or len(np.unique(top)) < _MIN_DISTINCT:
        raise CannotFit("too many of the best decoy scores are equal")

    smooth, k = _untie(top), len(top)
    best = smooth[-for_scale - 1 :]
    fit = Fit(fit_lambdas(smooth), k, float(top[0]), float(np.mean(best[1:] - best[0])))
    above = np.arange(k, 0, -1) - 0.5
    misses = np.abs(np.expm1(fit.log_count(smooth)) - above) / np.sqrt(above)
    return fit, float(misses[:-_IN_TAIL].max())


def _sorted(scores: Floats) -> Floats:
    scores = np.sort(np.asarray(scores, dtype=float))
    if len(scores) and not np.isfinite(scores[[0, -1]]).all():
        raise ValueError("scores must be finite")
    return scores


def _untie(scores: Floats) -> Floats:
    """Spread each ascending score evenly over the step above it, as if it had been rounded down.

    The smooth survival function then gives P(X ≥ x) at the scores that can occur.
    """
    values, first, counts = np.unique(scores, return_index=True, return_counts=True)
    if len(values) == len(scores):
        return scores
    gaps = np.diff(values)
    steps = np.minimum(np.append(gaps, np.inf), np.median(gaps))
    place = np.arange(len(scores)) - np.repeat(first, counts) + 0.5
    return scores + place * np.repeat(steps / counts, counts)


def expected_fdr(counts: Counts, log_p: Floats, decoy_ratio: float, expected: str) -> Floats:
    """E / T at thresholds with these p-values, where E = N p false targets are expected.

    N is (all decoys + 1) / r, or with `expected` "targets", or no decoys, the number of targets
    (Benjamini-Hochberg). E below 1 lies past the last decoy, where the tail is a guess, and √E
    stands in for it. The FDR is never 0.
    """
    if expected not in ("decoys", "targets"):
        raise ValueError(f"unknown expected '{expected}': choose decoys or targets")
    targets, decoys = counts.total
    false = (decoys + 1) / decoy_ratio if expected == "decoys" and decoys else targets
    log_false = log_p + np.log(max(false, 1))
    log_false[log_false < 0] /= 2
    np.maximum(log_false, np.log(1e-280), out=log_false)
    return counts.per_target(np.exp(log_false, out=log_false))


def model_fdr(
    log_p: Floats, is_decoy: Bools, *, decoy_ratio: float = 1.0, expected: str = "decoys"
) -> tuple[Floats, Floats]:
    """Every row's q-value by `expected_fdr`, and the decoy hit rate at its p-value."""
    score = -np.asarray(log_p, dtype=float)
    return (
        at_rows(score, is_decoy, lambda own: expected_fdr(own, -own.score, decoy_ratio, expected)),
        at_rows(score, is_decoy, lambda own: hit_rate(own, decoy_ratio), least=False),
    )
