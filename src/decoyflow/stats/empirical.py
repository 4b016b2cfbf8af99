"""Empirical p-values from a summary of the decoy scores that stays small."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from decoyflow.stats.arrays import Floats, Ints

_KNOTS = 1000


@dataclass(frozen=True, eq=False)
class Empirical:
    """p(x) = (1 + D(x)) / (1 + n), D(x) counting the decoys that score at least x.

    Exact for up to 1,000 distinct scores. Beyond that D is exact at the knots, which crowd towards
    the best scores, and linear between them.
    """

    knots: Floats  # ascending
    at_least: Ints  # decoys at or above each knot
    above: Ints  # decoys above it

    @classmethod
    def of_sorted(cls, scores: Floats) -> Self:
        knots = scores[np.diff(scores, prepend=-np.inf) > 0]
        n = len(scores)
        if len(knots) > _KNOTS:
            ranks = np.append(np.linspace(1, n, _KNOTS // 2), np.geomspace(1, n, _KNOTS // 2))
            knots = np.unique(scores[n - np.rint(ranks).astype(np.int64)])
        return cls(knots, n - scores.searchsorted(knots), n - scores.searchsorted(knots, "right"))

    @property
    def size(self) -> int:
        return int(self.at_least[0]) if len(self.knots) else 0

    def count(self, score: Floats) -> Floats:
        """D at each score."""
        if not self.size:
            return np.zeros(np.shape(score))
        # The count drops just past each knot. One float up may be the next knot, which then wins.
        x = np.column_stack([self.knots, np.nextafter(self.knots, np.inf)]).ravel()
        y = np.column_stack([self.at_least, self.above]).ravel()
        distinct = np.append(x[1:] > x[:-1], True)
        return np.interp(score, x[distinct], y[distinct])

    def log_p(self, score: Floats) -> Floats:
        return np.log((1 + self.count(score)) / (1 + self.size))

    def density(self, score: Floats) -> Floats:
        """The share of decoys per unit of score, smoothed with a triangular window."""
        if len(self.knots) < 2:
            return np.zeros(np.shape(score))
        reach = max(
            np.ptp(self.knots[self.at_least >= self.size // 200]) / 12,
            np.median(np.diff(self.knots)),
        )
        halves = reach * np.linspace(0.05, 0.95, 10)
        counts = [self.count(score - half) - self.count(score + half) for half in halves]
        return np.sum(counts, axis=0) / (2 * halves.sum() * self.size)

    def to_json(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in vars(self).items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(**{name: np.array(values) for name, values in stored.items()})
