"""Log odds as a cubic smoothing spline, fitted to binned counts."""

import numpy as np

from decoyflow.errors import CannotFit
from decoyflow.stats.arrays import Floats

_KNOTS = 40
_PENALTIES = np.logspace(0, -9, 28)  # α per observation, for x in [0, 1]; stiffest first
_DF_COST = 1.4  # plain cross-validation now and then picks a far too rough curve
_MOST_STEPS = 60


def fit_log_odds(x: Floats, hits: Floats, sizes: Floats, informative: int) -> Floats:
    """g at each of the ascending `x`, for the binomial log likelihood less (α / 2) ∫ g″².

    α minimizes the generalized cross-validation score, deviance / (n − 1.4 df)². Bins that any
    curve fits perfectly would water it down, so n counts only the `informative` ones.
    """
    x = (x - x[0]) / (x[-1] - x[0])
    basis, roughness = _natural_basis(x)
    values, best, least = np.zeros(basis.shape[1]), None, np.inf
    for alpha in _PENALTIES * sizes.sum():
        fit = _newton(basis, np.sqrt(alpha) * roughness, hits, sizes, values)
        if fit is None:
            continue
        values, deviance, freedom = fit
        left = informative - _DF_COST * freedom
        if best is None or (left > 0 and deviance / left**2 < least):
            best, least = values, deviance / max(left, 1e-9) ** 2
    if best is None:
        raise CannotFit("the spline did not converge")
    return basis @ best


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


def _newton(
    basis: Floats, roughness: Floats, hits: Floats, sizes: Floats, values: Floats
) -> tuple[Floats, float, float] | None:
    """Reweighted least squares with step halving: the values, deviance and degrees of freedom."""
    misses, penalty = sizes - hits, roughness.T @ roughness
    perfect = sum(n @ np.log(np.where(n > 0, n / sizes, 1)) for n in (hits, misses))

    def deviance(v: Floats) -> float:
        g = basis @ v
        return 2 * float(perfect + hits @ np.logaddexp(0, -g) + misses @ np.logaddexp(0, g))

    def loss(v: Floats) -> float:
        return deviance(v) + float(np.sum((roughness @ v) ** 2))

    current = loss(values)
    for _ in range(_MOST_STEPS):
        share = np.exp(-np.logaddexp(0, -(basis @ values)))
        information = (basis.T * (sizes * share * (1 - share) + 1e-10)) @ basis
        slope = basis.T @ (hits - sizes * share) - roughness.T @ (roughness @ values)
        try:
            step = np.linalg.solve(information + penalty, slope)
        except np.linalg.LinAlgError:
            return None
        if abs(step @ slope) < 1e-4:
            freedom = np.trace(np.linalg.solve(information + penalty, information))
            return values + step, max(deviance(values + step), 0.0), float(freedom)
        for _ in range(30):
            if (lower := loss(values + step)) < current:
                break
            step /= 2
        else:
            return None
        values, current = values + step, lower
    return None
