"""One-sided confidence limits for shares."""

import numpy as np

from decoyflow.stats.arrays import Ints

_RESAMPLES = 2000

Limits = tuple[float, float]


def binomial_limits(hits: float, total: float, risk: float = 0.05) -> Limits:
    """Clopper-Pearson limits, each wrong with probability `risk`. Counts may be fractional."""
    from scipy.special import betaincinv

    low = betaincinv(hits, total - hits + 1, risk) if hits > 0 else 0.0
    high = betaincinv(hits + 1, total - hits, 1 - risk) if hits < total else 1.0
    return float(low), float(high)


def weighted_count_limits(weights: Ints, heaviest: int, risk: float = 0.05) -> Limits:
    """Gamma limits (Fay and Feuer 1997) for the sum of the weights of rare, independent events.

    The upper limit allows for one unseen event of the `heaviest` weight.
    """
    total, squares = float(weights.sum()), float(weights @ weights)
    high = gamma_quantile(total + heaviest, squares + heaviest**2, 1 - risk)
    return gamma_quantile(total, squares, risk), high


def gamma_quantile(mean: float, variance: float, probability: float) -> float:
    from scipy.special import gammaincinv

    return float(gammaincinv(mean**2 / variance, probability) * variance / mean) if mean else 0.0


def resampled_limits(hits: Ints, sizes: Ints, seed: int, risk: float = 0.05) -> Limits:
    """Percentile limits for Σ hits / Σ sizes, from drawing whole clusters with replacement.

    Like clusters are drawn together, so the cost and the result depend on neither their number
    nor their order.
    """
    base = int(sizes.max()) + 1
    kinds, counts = np.unique(hits.astype(np.int64) * base + sizes, return_counts=True)
    draws = np.random.default_rng(seed).multinomial(len(sizes), counts / len(sizes), _RESAMPLES)
    low, high = np.quantile(draws @ (kinds // base) / (draws @ (kinds % base)), [risk, 1 - risk])
    return float(low), float(high)
