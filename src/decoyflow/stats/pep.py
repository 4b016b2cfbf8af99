"""Posterior error probabilities from the odds of being a decoy (after Käll et al. 2008)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.counts import Counts
from decoyflow.stats.logistic_spline import fit_share

FORMAT_VERSION = 1
_BINS = 500
_SMALLEST_TOP_BIN = 20
_MIN_BINS = 6
_MIN_COUNT = 10  # of decoys, and of targets, for a spline
_CAUTION = 2.0  # a chance of being correct counts as none below √2 standard errors


@dataclass(frozen=True, eq=False)
class PepCurve:
    """PEP against score: log-linear between the knots and level beyond them.

    It lies in (0, 1] and never rises with the score. `kind` is "spline" or "isotonic".
    """

    scores: Floats
    log_pep: Floats
    kind: str

    def __call__(self, score: Floats) -> Floats:
        return np.exp(np.interp(score, self.scores, self.log_pep))

    def to_json(self) -> dict[str, Any]:
        curve = {"scores": self.scores.tolist(), "log_pep": self.log_pep.tolist()}
        return {"format_version": FORMAT_VERSION, "kind": self.kind, **curve}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(np.array(stored["scores"]), np.array(stored["log_pep"]), stored["kind"])


def fit_pep(
    score: Floats,
    is_decoy: Bools,
    *,
    competed: bool,
    pi0: float = 1.0,
    decoy_ratio: float = 1.0,
    repeats: float = 1.0,
    shrink: bool = True,
    notes: Notes,
) -> PepCurve:
    """PEP = the odds of being a decoy, times 1 / r after competition, else π0 n_T / (n_D + 1).

    The decoys' share levels off where PEP reaches 1, so that ceiling is built into the curve. Like
    the counted FDR, the fit adds one decoy, here spread over the targets that beat every decoy:
    so PEPs stay above 0, and the PEPs of a list add up to about D + 1.

    Where nothing is correct the fit can only err downwards. So `shrink` takes 2 s² / t off the
    chance t = 1 − PEP, s being its standard error, which leaves a well-measured PEP as it is.
    `repeats` is the number of rows that a wrong peptide typically has: they count as one draw.
    """
    score, is_decoy = np.asarray(score, dtype=float), np.asarray(is_decoy, dtype=bool)
    if not np.isfinite(score).all():
        raise ValueError("scores must be finite")
    n_decoys = int(np.count_nonzero(is_decoy))
    n_targets = len(score) - n_decoys
    if not n_targets:
        return PepCurve(np.zeros(1), np.zeros(1), "isotonic")
    medians, sizes, counted = _bin(np.sort(score), np.sort(score[is_decoy]))
    targets = sizes - counted
    decoys = counted + repeats * _one_more(counted, sizes)
    total = decoys + targets
    factor = 1 / decoy_ratio if competed else pi0 * n_targets / (n_decoys + 1)

    try:
        if min(n_decoys, n_targets) < _MIN_COUNT:
            raise CannotFit(f"there are only {n_targets} targets and {n_decoys} decoys")
        if len(medians) < _MIN_BINS:
            raise CannotFit(f"the scores take only {len(medians)} values, or nearly so")
        informative = int(np.flatnonzero(counted)[-1]) + 1
        x = _spline_axis(medians, score.min(), score.max())
        # The decoys' share where PEP = 1, or among the worse half of the decoys if that is more.
        low = slice(int(np.cumsum(counted).searchsorted(n_decoys / 2)) + 1)
        ceiling = min(max(1 / (1 + factor), counted[low].sum() / (sizes[low].sum() + 1)), 1 - 1e-9)
        share, variance = fit_share(x, decoys, total, ceiling, max(informative, _MIN_BINS), repeats)
        kind = "spline"
        if shrink:
            share = _shrunk(share, variance, ceiling, factor)
    except CannotFit as reason:
        notes.fallback(
            "isotonic-pep",
            f"PEPs are coarse steps counted from the decoys, not a smooth curve: {reason}.",
            "Rely on the q-values, or analyse more spectra together.",
        )
        share, kind = decoys / total, "isotonic"

    share = _never_rising(share, total)
    pep = factor * share / np.maximum(1 - share, 1e-300)
    return PepCurve(medians, np.log(np.clip(pep, 1e-300, 1.0)), kind)


def _shrunk(share: Floats, variance: Floats, ceiling: float, factor: float) -> Floats:
    """The decoys' share once PEP is drawn towards 1. `variance` is that of the curve's argument."""
    pep = factor * share / (1 - share)
    slope = pep * (1 - share / ceiling) / (1 - share)
    pep = np.minimum(pep + _CAUTION * slope**2 * variance / np.maximum(1 - pep, 1e-12), 1.0)
    return np.maximum(share, pep / (pep + factor))


def _bin(scores: Floats, decoy_scores: Floats) -> tuple[Floats, Floats, Floats]:
    """Median, size and decoy count of bins of equal count. Ties stay together.

    The top bin of a long list is halved again and again, since all that is correct may lie in it.
    """
    n = len(scores)
    halves = n / _BINS / 2.0 ** np.arange(1, 30)
    ends = np.append(np.linspace(0, n, _BINS + 1)[1:], n - halves[halves >= _SMALLEST_TOP_BIN])
    tops = np.unique(scores[np.ceil(ends).astype(np.int64) - 1])
    # A tie that fills a bin by itself takes no lower scores in with it.
    firsts = scores.searchsorted(tops)
    is_pile = (scores.searchsorted(tops, "right") - firsts > n / _BINS) & (firsts > 0)
    tops = np.union1d(tops, scores[firsts[is_pile] - 1])
    stops = scores.searchsorted(tops, "right")
    sizes = np.diff(stops, prepend=0)
    decoys = np.diff(decoy_scores.searchsorted(tops, "right"), prepend=0)
    return scores[stops - 1 - sizes // 2], sizes.astype(float), decoys.astype(float)


def _one_more(counts: Floats, sizes: Floats) -> Floats:
    """One count, spread over the bins past the last that has any; else in the very last bin."""
    first = min(np.flatnonzero(counts).max(initial=-1) + 1, len(counts) - 1)
    weights = np.where(np.arange(len(counts)) >= first, sizes, 0.0)
    return weights / weights.sum()


def _spline_axis(medians: Floats, lowest: float, highest: float) -> Floats:
    """Logits of scores in [0, 1], logs of positive ones; outliers are drawn in."""
    x = medians
    if lowest >= 0 and highest <= 1:
        inside = x[(x > 0) & (x < 1)]
        with np.errstate(divide="ignore"):
            logits = np.log(inside) - np.log1p(-inside)
            x = np.clip(np.log(x) - np.log1p(-x), logits[0] - 1, logits[-1] + 1)
    elif lowest > 0:
        x = np.log(x)
    gaps = np.diff(x)
    widest = np.quantile(gaps, 0.9) * max(len(gaps) / 20, 2)
    return np.append(0, np.cumsum(np.minimum(gaps, widest) if widest > 0 else np.ones(len(gaps))))


def _never_rising(values: Floats, weights: Floats) -> Floats:
    """Isotonic regression by pooling neighbours. SciPy's would cost more to import than the fit."""
    blocks: list[tuple[float, float, int]] = []
    for value, weight in zip(values.tolist(), weights.tolist(), strict=True):
        length = 1
        while blocks and blocks[-1][0] < value:
            last, last_weight, last_length = blocks.pop()
            value = (value * weight + last * last_weight) / (weight + last_weight)
            weight, length = weight + last_weight, length + last_length
        blocks.append((value, weight, length))
    return np.repeat([block[0] for block in blocks], [block[2] for block in blocks])


def mean_pep(counts: Counts, pep: Callable[[Floats], Floats]) -> Floats:
    """The mean PEP of the targets at or above each threshold, which is an FDR."""
    return counts.per_target(counts.running(pep(counts.score) * counts.new_targets))
