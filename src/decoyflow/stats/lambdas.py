"""The generalized lambda distribution, Q(y) = λ1 + (y^λ3 − (1 − y)^λ4) / λ2, and its fit."""

from functools import cache

import numpy as np

from decoyflow.io.errors import CannotFit
from decoyflow.stats.arrays import Floats

Lambdas = tuple[float, float, float, float]

_U = 0.005
_PERCENTILES = np.array([_U, 0.25, 0.5, 0.75, 1 - _U])
_SHAPE_TOLERANCE = 0.35  # on ρ3 and ρ4
_MOST_BINS = 100
_LOGITS = 14 * np.sinh(np.linspace(-2, 2, 61)) / np.sinh(2)  # where candidates are tabulated
_LARGEST_SHAPE = 30.0
# A fit may stray from the sample's distribution function by this much, in units of 1 / √k. It is
# the Kolmogorov-Smirnov limit at 5%, so the truth itself would pass.
_STRAY = 1.36


def quantile(y: Floats, lambdas: Lambdas) -> Floats:
    l1, l2, l3, l4 = lambdas
    return l1 + (y**l3 - (1 - y) ** l4) / l2


def density_at_quantile(y: Floats, lambdas: Lambdas) -> Floats:
    _, l2, l3, l4 = lambdas
    return l2 / (l3 * y ** (l3 - 1) + l4 * (1 - y) ** (l4 - 1))


def fit_lambdas(scores: Floats) -> Lambdas:
    """Fit ascending, untied scores by the method of percentiles.

    Each candidate (λ3, λ4) takes its scale and location from the sample's percentiles. The winner
    has the least Σ w (o − m)² / m over the bins, w being the fourth power of the share of scores
    below the bin's middle. A grid of candidates is searched, then refined twice around the best.
    """
    low, first, median, third, high = np.quantile(scores, _PERCENTILES)
    if not low < first < median < third < high:
        raise CannotFit("the decoy scores hardly vary")
    standard = (scores - median) / (high - low)
    shapes = _first_grid()
    # The error lies in long valleys of nearly fixed λ3 / λ4, so that ratio gets the finer steps.
    size, skew = _pairs(np.linspace(-1, 1, 13), np.linspace(-0.12, 0.12, 13)).T
    for reach in (3.0, 0.6, None):
        best = shapes[np.argmin(_misfit(shapes, standard))]
        if reach:
            shapes = best * np.exp(reach * np.column_stack([size + skew, size]))
            shapes = shapes[((shapes > -1) & (shapes < _LARGEST_SHAPE)).all(axis=1)]
    own = _unscaled(best[None], _PERCENTILES)[0]
    l2 = (own[4] - own[0]) / (high - low)
    return float(median - own[2] / l2), float(l2), float(best[0]), float(best[1])


def _pairs(l3: Floats, l4: Floats) -> Floats:
    return np.column_stack([np.repeat(l3, len(l4)), np.tile(l4, len(l3))])


@cache
def _first_grid() -> Floats:
    """Q increases whenever λ3 and λ4 share a sign. λ3 = 0 gives the generalized Pareto laws."""
    sizes = 0.002 * 1.4 ** np.arange(28)
    small = sizes[sizes < 1]
    return np.vstack([_pairs(np.append(0, sizes), sizes), -_pairs(np.append(0, small), small)])


def _unscaled(shapes: Floats, y: Floats) -> Floats:
    return y ** shapes[:, :1] - (1 - y) ** shapes[:, 1:]


def _shape_statistics(percentiles: Floats) -> Floats:
    """ρ3 and ρ4."""
    low, first, median, third, high = percentiles.T
    return np.column_stack([(median - low) / (high - median), (third - first) / (high - low)])


def _misfit(shapes: Floats, standard: Floats) -> Floats:
    """Each candidate's weighted error on scores with median 0 and ρ2 = 1; inf if it is rejected."""
    k, sample = len(standard), np.quantile(standard, _PERCENTILES)
    own = _unscaled(shapes, _PERCENTILES)
    distance = np.abs(_shape_statistics(own) - _shape_statistics(sample))
    near = np.flatnonzero((distance <= _SHAPE_TOLERANCE).all(axis=1))
    if not len(near):
        raise CannotFit("no generalized lambda distribution has the shape of the decoy scores")
    own = own[near]
    table = (_unscaled(shapes[near], _expit(_LOGITS)) - own[:, 2:3]) / (own[:, 4:] - own[:, :1])

    # Outliers share the two end bins, which are open.
    start, stop = max(standard[0], sample[0] - 0.5), min(standard[-1], sample[4] + 1)
    width = max(2 * (sample[3] - sample[1]) / np.cbrt(k), (stop - start) / _MOST_BINS)
    edges = np.arange(start + width, stop, width)
    below = np.array([np.interp(edges, row, _LOGITS, -np.inf, np.inf) for row in table])
    below, observed_below = _expit(below), standard.searchsorted(edges) / k
    model = np.diff(below, axis=1, prepend=0, append=1)
    observed = np.diff(observed_below, prepend=0, append=1)
    share_below = standard.searchsorted(np.append(start, edges) + width / 2) / k

    terms = share_below**4 * (observed - model) ** 2 / np.where(model > 0, model, np.inf)
    error = terms.sum(axis=1)
    error[((model <= 0) & (observed > 0) & (share_below >= 0.5)).any(axis=1)] = np.inf
    if not np.isfinite(error).any():
        raise CannotFit("no generalized lambda distribution reaches the best decoy scores")
    # The weights ignore the low scores, whose p-values must hold too.
    stray = np.where(np.isfinite(error), np.abs(below - observed_below).max(axis=1), np.inf)
    error[stray > max(_STRAY / np.sqrt(k), stray.min())] = np.inf
    misfit = np.full(len(shapes), np.inf)
    misfit[near] = error
    return misfit


def _expit(x: Floats) -> Floats:
    return 1 / (1 + np.exp(-x))
