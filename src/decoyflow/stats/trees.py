"""Gradient-boosted oblivious trees on binned features.

Every node at one depth of an oblivious tree asks the same question, so a row's leaf is a few bits
and prediction is a table look-up.
"""

from collections.abc import Iterator, Sequence
from typing import TypedDict

import numpy as np

from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.logistic import Loss

_BINS = 32
_DEPTH = 4
_RATE = 0.1
_RIDGE = 5.0
_ROWS_PER_TREE = 3000
_FEATURE_SHARE = 0.5


class Tree(TypedDict):
    """A row's leaf is the binary number of its answers to ``feature > threshold``, in order."""

    features: list[int]
    thresholds: list[float]
    leaves: list[float]


def predict(trees: Sequence[Tree], columns: Floats) -> Floats:
    """The sum of the trees' leaves. `columns` has one row per feature."""
    total, answers = np.zeros(columns.shape[1]), _Answers(columns)
    for tree in trees:
        leaf = answers.leaves(tree["features"], tree["thresholds"])
        total += np.array(tree["leaves"]).take(leaf, mode="clip")
    return total


class _Answers:
    """Trees ask the same questions again and again, so each is put to the rows once."""

    def __init__(self, columns: Floats) -> None:
        self._columns = columns
        self._known: dict[tuple[int, float], Ints] = {}

    def leaves(self, features: Sequence[int], thresholds: Sequence[float]) -> Ints:
        leaf = np.zeros(self._columns.shape[1], dtype=np.uint8)
        for question in zip(features, thresholds, strict=True):
            if question not in self._known:
                self._known[question] = (self._columns[question[0]] > question[1]).view(np.uint8)
            leaf += leaf
            leaf += self._known[question]
        return leaf.astype(np.intp)


def boost(
    columns: Floats, label: Bools, margin: Floats, loss: Loss, rng: np.random.Generator
) -> Iterator[Tree]:
    """Trees without end, each a damped Newton step from `margin` and the trees before it.

    A tree's questions are chosen on a random part of the features and of the rows, the rows drawn
    by how much they still matter and weighted to make up for it. Its leaves use every row.
    """
    importance = _importance(*loss.slopes(margin, label))
    edges = _edges(columns[:, _draw(importance, rng)[0]])
    bins, answers = np.zeros(columns.shape, np.uint8), _Answers(columns)
    for own, values, thresholds in zip(bins, columns, edges, strict=True):
        for threshold in thresholds:  # several times faster than a binary search
            own += (values > threshold).view(np.uint8)
    tried = max(min(len(columns), _DEPTH), round(_FEATURE_SHARE * len(columns)))
    while True:
        first, second = loss.slopes(margin, label)
        rows, weight = _draw(_importance(first, second), rng)
        offered = np.sort(rng.permutation(len(columns))[:tried])
        cuts = _grow(bins[offered].take(rows, axis=1), first[rows] * weight, second[rows] * weight)
        features = [int(offered[feature]) for feature, _ in cuts]
        thresholds = [float(edges[offered[feature], cut]) for feature, cut in cuts]
        leaf = answers.leaves(features, thresholds)
        size = 2 ** len(cuts)
        step = -_RATE * np.bincount(leaf, first, size) / (np.bincount(leaf, second, size) + _RIDGE)
        margin = margin + step.take(leaf, mode="clip")
        yield Tree(features=features, thresholds=thresholds, leaves=step.tolist())


def _importance(first: Floats, second: Floats) -> Floats:
    importance = first * first
    importance += second
    np.sqrt(importance, out=importance)
    importance += 1e-6
    return importance


def _draw(importance: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """At most about `_ROWS_PER_TREE` rows, and the inverse of each one's chance."""
    chance = importance * (_ROWS_PER_TREE / importance.sum())
    rows = np.flatnonzero(rng.random(len(chance)) < chance)
    return rows, 1.0 / np.minimum(chance[rows], 1.0)


def _edges(columns: Floats) -> Floats:
    """For each feature, the thresholds on offer: its quantiles."""
    ranks = np.linspace(0, columns.shape[1] - 1, _BINS + 1)[1:-1].astype(np.intp)
    return np.sort(columns, axis=1)[:, ranks]


def _grow(bins: Ints, first: Floats, second: Floats) -> list[tuple[int, int]]:
    """Depth by depth, the (feature, last bin on the left) with most Σ G² / (H + ridge)."""
    width = len(bins) * _BINS
    cell = bins + np.arange(0, width, _BINS)[:, None]
    firsts, seconds = np.tile(first, len(bins)), np.tile(second, len(bins))
    cuts = []
    for depth in range(_DEPTH):
        g, h = (
            np.bincount(cell.ravel(), part, width << depth).reshape(-1, len(bins), _BINS).cumsum(2)
            for part in (firsts, seconds)
        )
        gain = g**2 / (h + _RIDGE) + (g[..., -1:] - g) ** 2 / (h[..., -1:] - h + _RIDGE)
        feature, cut = divmod(int(gain.sum(axis=0)[:, :-1].argmax()), _BINS - 1)
        cuts.append((feature, cut))
        cell += (bins[feature] > cut) * (width << depth)
    return cuts
