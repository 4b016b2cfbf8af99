"""Ridge-penalized linear models for the log odds of a correct match, by Newton's method."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from decoyflow.io.errors import CannotFit
from decoyflow.stats.arrays import Bools, Floats

_MAX_STEPS = 50


def sigmoid(margin: Floats) -> Floats:
    """1 / (1 + exp(-margin)), without overflow."""
    return 1.0 / (1.0 + np.exp(-np.clip(margin, -60.0, 60.0)))


def _softplus(margin: Floats) -> Floats:
    return np.maximum(margin, 0.0) + np.log1p(np.exp(-np.abs(margin)))


class Loss(Protocol):
    """Minus the log-likelihood of each row's label, as a function of the row's margin."""

    def value(self, margin: Floats, label: Bools) -> Floats: ...

    def slopes(self, margin: Floats, label: Bools) -> tuple[Floats, Floats]:
        """The first derivative, and the expected second derivative."""
        ...


class Logistic:
    """The odds of a true label are exp(margin)."""

    def value(self, margin: Floats, label: Bools) -> Floats:
        return _softplus(margin) - label * margin

    def slopes(self, margin: Floats, label: Bools) -> tuple[Floats, Floats]:
        share = sigmoid(margin)
        return share - label, share * (1.0 - share)


@dataclass(frozen=True)
class TargetOdds:
    """The odds of being a target, not a decoy, are c (1 + exp(margin)).

    There are c = `false_per_decoy` false targets to each decoy, and exp(margin) correct targets
    to each false one. So the margin is the log odds that a target is correct, although no label
    says which targets are.
    """

    false_per_decoy: float = 1.0

    def value(self, margin: Floats, label: Bools) -> Floats:
        log_odds = np.log(self.false_per_decoy) + _softplus(margin)
        return log_odds + np.log1p(np.exp(-log_odds)) - label * log_odds

    def slopes(self, margin: Floats, label: Bools) -> tuple[Floats, Floats]:
        # With o = exp(margin): correct = o / (1 + o), and decoy = 1 / (1 + c (1 + o)).
        # Every tree asks for these, so they are worked out in place.
        correct = np.clip(margin, -60.0, 60.0)
        decoy = np.exp(correct, out=correct) + 1.0
        correct /= decoy
        decoy *= self.false_per_decoy
        decoy += 1.0
        np.reciprocal(decoy, out=decoy)
        first, second = ~label - decoy, 1.0 - decoy
        first *= correct
        for factor in (decoy, correct, correct):
            second *= factor
        return first, second


def fit_linear(
    columns: Floats,
    label: Bools,
    loss: Loss,
    *,
    ridge: float,
    start: Floats | None = None,
    non_negative: Sequence[int] = (),
) -> tuple[Floats, bool]:
    """The weights w that minimize Σ loss + (ridge / 2) |w|², and whether they converged.

    `columns` has one row per feature. Its last row must be all ones: that weight, the intercept,
    is all but free of the penalty. The penalty keeps the weights finite and unique when classes
    separate fully or features are collinear. While a weight listed in `non_negative` comes out
    negative, the lowest is held at 0 and the rest are fitted again.
    """
    free = np.ones(len(columns), dtype=bool)
    weights = np.zeros(len(columns)) if start is None else start.copy()
    while True:
        used = columns if free.all() else columns[free]
        weights[free], converged = _newton(used, label, loss, ridge, weights[free])
        lowest = min(non_negative, key=weights.__getitem__, default=None)
        if lowest is None or weights[lowest] >= 0:
            return weights, converged
        weights[lowest], free[lowest] = 0.0, False


def _newton(
    columns: Floats, label: Bools, loss: Loss, ridge: float, weights: Floats
) -> tuple[Floats, bool]:
    """Each step is halved until it lowers the objective."""
    penalty = np.full(len(columns), ridge)
    penalty[-1] = 1e-6

    def objective(weights: Floats, margin: Floats) -> float:
        return float(loss.value(margin, label).sum() + penalty @ weights**2 / 2)

    margin = weights @ columns
    current = objective(weights, margin)
    for _ in range(_MAX_STEPS):
        first, second = loss.slopes(margin, label)
        gradient = columns @ first + penalty * weights
        scaled = columns * np.sqrt(second)
        step = np.linalg.solve(scaled @ scaled.T + np.diag(penalty), gradient)
        if not np.isfinite(step).all():
            raise CannotFit("the linear model's weights are not finite")
        if gradient @ step < 1e-2:  # twice the log-likelihood left to gain
            return weights, True
        shift = step @ columns
        for size in 0.5 ** np.arange(30):
            reached = objective(weights - size * step, margin - size * shift)
            if reached < current:
                break
        else:
            return weights, False
        weights, margin, current = weights - size * step, margin - size * shift, reached
    return weights, False
