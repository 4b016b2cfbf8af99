"""Learning the log odds that a match is correct, from targets and decoys alone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from decoyflow.io.errors import CannotFit
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.fdr import q_values
from decoyflow.stats.logistic import Logistic, TargetOdds, fit_linear
from decoyflow.stats.trees import Tree, boost, predict

FEWEST = 50  # decoy peptides, and confident target peptides, in a model's training folds

_LEVELS = (0.01, 0.05, 0.1)
_RIDGE = 4.0  # a normal prior of standard deviation 1/2 on each standardized weight
_TREES = 100
_TRIAL_TREES = 15
# With fewer peptides for each feature, trees on several engines' features pass their trial, as they
# make up for the penalty, and yet find less.
_PEPTIDES_PER_FEATURE = 50


@dataclass(frozen=True)
class Candidates:
    """The rows to learn from, in an order that owes nothing to their labels."""

    columns: Floats  # one row per standardized feature, then a row of ones
    score: Floats  # the engine's
    is_decoy: Bools
    spectrum: Ints  # codes from 0
    peptide: Ints  # codes from 0
    fold: Ints
    rising: Sequence[int] = ()  # features in which the score must never fall
    decoy_ratio: float = 1.0
    engines: int = 1  # whose features the columns hold

    @property
    def ridge(self) -> float:
        """Engines say much the same, so their weights add up: each gets its share of the prior.

        With the whole prior for each, a small run's model fits the noise in their differences.
        """
        return _RIDGE * self.engines**2

    def q_values(self, score: Floats, rows: Ints) -> Floats:
        return q_values(score[rows], self.is_decoy[rows], decoy_ratio=self.decoy_ratio)

    def winners(self, score: Floats, without: int = -1) -> Ints:
        """Each peptide's best row among the spectra's best, leaving out one fold's rows."""
        rows = best_rows(self.spectrum, score)
        rows = rows[self.fold[rows] != without]
        return rows[np.sort(best_rows(self.peptide[rows], score[rows]))]


@dataclass
class Learned:
    """One fold's model: log odds = weights · columns + trees."""

    weights: Floats
    converged: bool
    separated: bool  # every target that it was trained on outscores every decoy
    peptides: int
    false_per_decoy: float
    tree_gain: float = 0.0  # in held-out log-likelihood, in the trial
    trees: list[Tree] = field(default_factory=list)


def best_rows(codes: Ints, score: Floats) -> Ints:
    """The row of each code's best score, in the order of the codes. The first row wins a tie."""
    best = np.full(codes.max(initial=-1) + 1, -np.inf)
    np.maximum.at(best, codes, score)
    rows = np.flatnonzero(score == best[codes])
    first = np.full(len(best), len(codes))
    np.minimum.at(first, codes[rows], rows)
    return first[first < len(codes)]


def learn(data: Candidates, fold: int, seed: int, *, trees: bool = True) -> Learned:
    """The model for `fold`. Nothing here reads a label of that fold.

    Two rounds of logistic regression, confident targets against decoys, find the direction. Two
    rounds on all peptides with the `TargetOdds` likelihood refine it and fix the scale. Before
    each round the candidates compete anew.
    """
    score, weights = _first_direction(data, fold), None
    for _ in range(2):
        rows = data.winners(score, fold)
        confident = _confident(data.q_values(score, rows), data.is_decoy[rows])
        if weights is not None and confident.sum() < FEWEST:
            raise CannotFit("the features do not set enough targets apart from the decoys")
        rows = rows[confident | data.is_decoy[rows]]
        columns, label = data.columns.take(rows, axis=1), ~data.is_decoy[rows]
        weights, _ = fit_linear(
            columns, label, Logistic(), ridge=data.ridge, start=weights, non_negative=data.rising
        )
        score = weights @ data.columns
    for _ in range(2):
        rows = data.winners(score, fold)
        columns, label = data.columns.take(rows, axis=1), ~data.is_decoy[rows]
        loss = TargetOdds(_false_per_decoy(score[rows], label))
        weights, converged = fit_linear(
            columns, label, loss, ridge=data.ridge, start=weights, non_negative=data.rising
        )
        score = weights @ data.columns

    rows = data.winners(score, fold)
    label, margin = ~data.is_decoy[rows], score[rows]
    loss = TargetOdds(_false_per_decoy(margin, label))
    separated = bool(margin[label].min(initial=np.inf) > margin[~label].max())
    assert weights is not None
    model = Learned(weights, converged, separated, len(rows), loss.false_per_decoy)
    has_enough = data.engines == 1 or len(rows) >= _PEPTIDES_PER_FEATURE * len(weights)
    if trees and has_enough and len(data.rising) < len(weights) - 1:
        rng = np.random.default_rng([seed % 2**64, fold])
        model.tree_gain = _try_trees(data, rows, weights, loss, rng)
        if model.tree_gain > 0:
            model.trees = _grow_trees(data, rows, weights, loss, rng, _TREES)
    return model


def _confident(q: Floats, is_decoy: Bools) -> Bools:
    """The targets accepted at the strictest of `_LEVELS` that gives enough of them."""
    for level in _LEVELS:
        accepted = (q <= level) & ~is_decoy
        if accepted.sum() >= FEWEST:
            break
    return accepted


def _first_direction(data: Candidates, fold: int) -> Floats:
    """The engine's score or, if that finds too little, the best single feature of either sign."""

    def found(score: Floats) -> int:
        rows = data.winners(score, fold)
        return int(((data.q_values(score, rows) <= _LEVELS[-1]) & ~data.is_decoy[rows]).sum())

    _require_decoys(int(data.is_decoy[data.winners(data.score, fold)].sum()))
    if found(data.score) >= FEWEST:
        return data.score
    best = max((sign * row for row in data.columns[:-1] for sign in (1, -1)), key=found)
    if found(best) < FEWEST:
        raise CannotFit(
            f"there are too few confident targets: no feature finds {FEWEST} peptides "
            f"at {_LEVELS[-1]:.0%} FDR in the training folds"
        )
    return best


def _require_decoys(count: int) -> None:
    if count < FEWEST:
        raise CannotFit(
            f"there are too few decoys: {count} decoy peptides in the training folds, "
            f"where {FEWEST} are needed"
        )


def _false_per_decoy(score: Floats, is_target: Bools) -> float:
    """Targets per decoy at or below the median decoy, where hardly any match is correct."""
    _require_decoys(int((~is_target).sum()))
    worst = is_target[score <= np.median(score[~is_target])]
    return float((worst.sum() + 1) / ((~worst).sum() + 1))


def _grow_trees(
    data: Candidates,
    rows: Ints,
    weights: Floats,
    loss: TargetOdds,
    rng: np.random.Generator,
    count: int,
) -> list[Tree]:
    """Trees that correct the linear model. They are not shown the features that must rise."""
    columns = data.columns.take(rows, axis=1)
    free = [index for index in range(len(columns) - 1) if index not in data.rising]
    grown = boost(columns[free], ~data.is_decoy[rows], weights @ columns, loss, rng)
    trees = list(islice(grown, count))
    for tree in trees:
        tree["features"] = [free[index] for index in tree["features"]]
    return trees


def _try_trees(
    data: Candidates, rows: Ints, start: Floats, loss: TargetOdds, rng: np.random.Generator
) -> float:
    """The log-likelihood that a few trees gain on each training fold, fitted on the other.

    The linear model under them is refitted too, or it would have the advantage of having seen
    the fold. The trees count half, having had half the data.
    """
    gain = 0.0
    for held_out in np.unique(data.fold[rows]):
        test, train = rows[data.fold[rows] == held_out], rows[data.fold[rows] != held_out]
        if len(train) == 0:
            continue
        columns, label = data.columns.take(train, axis=1), ~data.is_decoy[train]
        weights, _ = fit_linear(
            columns, label, loss, ridge=data.ridge, start=start, non_negative=data.rising
        )
        trees = _grow_trees(data, train, weights, loss, rng, _TRIAL_TREES)
        columns, label = data.columns.take(test, axis=1), ~data.is_decoy[test]
        margin = weights @ columns
        with_trees = margin + predict(trees, columns) / 2
        gain += float(loss.value(margin, label).sum() - loss.value(with_trees, label).sum())
    return gain
