"""A share as a logistic curve under a ceiling, with a cubic smoothing spline for its argument."""

import numpy as np

from decoyflow.io.errors import CannotFit
from decoyflow.stats.arrays import Floats

_KNOTS = 40
_PENALTIES = np.logspace(0, -9, 28)  # α per observation, for x in [0, 1]; stiffest first
_DF_COST = 1.4  # plain cross-validation now and then picks a far too rough curve
_RIDGE = 1e-5  # keeps g finite where the share lies at the ceiling
_MOST_STEPS = 100


def fit_share(
    x: Floats, hits: Floats, sizes: Floats, ceiling: float, informative: int, repeats: float = 1.0
) -> tuple[Floats, Floats]:
    """ceiling / (1 + exp(−g)) at the ascending `x`, and the variance of g. g maximizes the binomial
    log likelihood less (α / 2) ∫ g″².

    α minimizes the generalized cross-validation score, deviance / (n − 1.4 df)². Bins that any
    curve fits perfectly would water it down, so n counts only the `informative` ones. Where
    each observation comes `repeats` times, the variance is that many times larger, and so is the
    deviance that a degree of freedom must save.
    """
    x = (x - x[0]) / (x[-1] - x[0])
    basis, roughness = _natural_basis(x)
    values: Floats = np.zeros(basis.shape[1])
    best, least = None, np.inf
    for alpha in _PENALTIES * sizes.sum():
        penalized = np.vstack([np.sqrt(alpha) * roughness, np.sqrt(_RIDGE) * np.eye(len(values))])
        fit = _reweighted_fit(basis, penalized, hits, sizes, ceiling, values)
        if fit is None:
            continue
        values, deviance, freedom, precision = fit
        left = informative - _DF_COST * freedom
        deviance += 2 * _DF_COST * (repeats - 1) * freedom
        if best is None or (left > 0 and deviance / left**2 < least):
            best, least = (values, precision), deviance / max(left, 1e-9) ** 2
    if best is None:
        raise CannotFit("the spline did not converge")
    variance = np.einsum("ij,ji->i", basis, np.linalg.solve(best[1], basis.T))
    return ceiling * _expit(basis @ best[0]), repeats * variance


def _natural_basis(x: Floats) -> tuple[Floats, Floats]:
    """B and R such that the natural spline with values v at the knots is B v, and ∫ g″² = |R v|².

    The knots lie halfway between equal spacing and equal counts, at least 0.002 apart.
    """
    blend = (x + np.linspace(0, 1, len(x))) / 2
    knots = np.interp(np.linspace(0, 1, min(_KNOTS, len(x))), blend, x)
    knots = np.unique(np.round(knots / 0.002)) * 0.002
    h, identity = np.diff(knots), np.eye(len(knots))
    bends = np.diff(np.diff(identity, axis=0) / h[:, None], axis=0)
    gram = np.diag(h[:-1] + h[1:]) / 3
    inner = np.arange(len(knots) - 3)
    gram[inner, inner + 1] = gram[inner + 1, inner] = h[1:-1] / 6
    second = np.zeros_like(identity)
    second[1:-1] = np.linalg.solve(gram, bends)

    j = np.clip(knots.searchsorted(x, "right") - 1, 0, len(h) - 1)
    width = h[j][:, None]
    b = (x - knots[j])[:, None] / width
    a = 1 - b
    curved = ((a**3 - a) * second[j] + (b**3 - b) * second[j + 1]) * width**2 / 6
    return a * identity[j] + b * identity[j + 1] + curved, np.linalg.cholesky(gram).T @ second[1:-1]


def _reweighted_fit(
    basis: Floats, penalized: Floats, hits: Floats, sizes: Floats, ceiling: float, values: Floats
) -> tuple[Floats, float, float, Floats] | None:
    """Minimize deviance + |`penalized` v|² from `values`: gives v, the deviance, the df and
    the precision matrix of v."""
    misses, penalty = sizes - hits, penalized.T @ penalized
    perfect = sum(n @ np.log(np.where(n > 0, n / sizes, 1)) for n in (hits, misses))

    def deviance(v: Floats) -> float:
        log_share = np.log(ceiling) - np.logaddexp(0, -(basis @ v))
        return 2 * float(perfect - hits @ log_share - misses @ np.log1p(-np.exp(log_share)))

    def loss(v: Floats) -> float:
        return deviance(v) + float(np.sum((penalized @ v) ** 2))

    current = loss(values)
    for _ in range(_MOST_STEPS):
        level = _expit(basis @ values)
        share = ceiling * level
        gain = (1 - level) / (1 - share)
        information = (basis.T * (sizes * share * (1 - level) * gain)) @ basis
        slope = basis.T @ ((hits - sizes * share) * gain) - penalized.T @ (penalized @ values)
        try:
            step = np.linalg.solve(information + penalty, slope)
        except np.linalg.LinAlgError:
            return None
        for halvings in range(30):
            if (lower := loss(trial := values + step / 2**halvings)) < current:
                break
        else:
            lower, trial = current, values
        if current - lower < 1e-4:
            freedom = np.trace(np.linalg.solve(information + penalty, information))
            return trial, max(deviance(trial), 0.0), float(freedom), information + penalty
        values, current = trial, lower
    return None


def _expit(x: Floats) -> Floats:
    return np.exp(-np.logaddexp(0, -x))
