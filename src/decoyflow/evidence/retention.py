"""Retention times learned from a run's own matches, and other smooth trends of a run."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from decoyflow.evidence.fragments import LETTERS, Chains, codes_of
from decoyflow.stats.arrays import Floats

_POINTS_PER_KNOT = 100
_MAX_KNOTS = 20
_ROUNDS = 4
# Ridge penalties: light on counts, modified residues and length; heavy on the residues at the ends.
_PENALTY = np.repeat([0.3, 0.3, 10.0, 10.0, 10.0, 10.0, 0.1, 1e-9], [LETTERS] * 6 + [2, 1])


@dataclass(frozen=True)
class Trend:
    """Straight lines through the medians of bins of equal count, and level beyond them."""

    x: Floats
    y: Floats

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> Self:
        known = np.flatnonzero(np.isfinite(x))
        knots = min(len(known) // _POINTS_PER_KNOT, _MAX_KNOTS)
        if knots < 2:
            return cls(np.zeros(1), np.array([np.median(y) if len(y) else 0.0]))
        bins = np.array_split(known[np.argsort(x[known], kind="stable")], knots)
        return cls(*(np.array([np.median(values[rows]) for rows in bins]) for values in (x, y)))

    def __call__(self, x: Floats) -> Floats:
        return np.interp(np.where(np.isfinite(x), x, np.median(self.x)), self.x, self.y)

    def to_json(self) -> dict[str, Any]:
        return {"x": self.x.tolist(), "y": self.y.tolist()}


def _design(chains: Chains) -> Floats:
    """Counts of residues, plain and modified; the two residues at each end; length; and 1."""
    code = np.where(chains.code == codes_of("I"), codes_of("L"), chains.code)
    width, count = len(_PENALTY), len(chains)
    cells = chains.owner * width + code + LETTERS * (chains.shift != 0)
    design = np.bincount(cells, minlength=count * width).reshape(count, width).astype(float)
    rows = np.flatnonzero(chains.lengths >= 2)
    first, last = chains.offsets[rows], chains.offsets[rows + 1] - 1
    for block, at in enumerate((first, first + 1, last - 1, last), 2):
        design[rows, block * LETTERS + code[at]] = 1
    design[:, -3] = np.log(np.maximum(chains.lengths, 1))
    design[:, -2] = np.sqrt(chains.lengths)
    design[:, -1] = 1
    return design


@dataclass(frozen=True)
class RetentionModel:
    """A ridge regression on the residues, plus a `Trend` for the bend of the gradient."""

    weights: Floats
    bend: Trend
    span_seconds: tuple[float, float]
    median_error_seconds: float

    @classmethod
    def fit(cls, chains: Chains, rt_seconds: Floats) -> Self:
        """Huber weights keep false matches and stragglers from pulling the fit."""
        design = _design(chains)
        trust = np.ones(len(design))
        for _ in range(_ROUNDS):
            weighted = design.T * trust
            weights = np.linalg.solve(weighted @ design + np.diag(_PENALTY), weighted @ rt_seconds)
            linear = design @ weights
            miss = np.abs(rt_seconds - linear)
            limit = max(2 * float(np.median(miss)), 1e-9)
            trust = limit / np.maximum(miss, limit)
        bend = Trend.fit(linear, rt_seconds - linear)
        span = float(rt_seconds.min()), float(rt_seconds.max())
        miss = np.abs(rt_seconds - np.clip(linear + bend(linear), *span))
        return cls(weights, bend, span, max(float(np.median(miss)), 1e-3 * (span[1] - span[0])))

    def predict(self, chains: Chains) -> Floats:
        # Unlike a matrix product, this sum is the same to the last bit wherever a row stands.
        linear = (_design(chains) * self.weights).sum(axis=1)
        return np.clip(linear + self.bend(linear), *self.span_seconds)

    def to_json(self) -> dict[str, Any]:
        return {
            "weights": self.weights.tolist(),
            "bend": self.bend.to_json(),
            "span_seconds": list(self.span_seconds),
            "median_error_seconds": self.median_error_seconds,
        }
