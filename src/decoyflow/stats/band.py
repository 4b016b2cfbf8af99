"""How many false targets can lie above the d-th decoy: the uniform band of Ebadi et al. (2023).

With K decoys for each target, a false winner is a decoy with probability p = K / (K + 1). So the
false targets above the d-th decoy are at most U_d, the failures before d successes. The band is
the upper u-quantile of each U_d, with u chosen so that all of them hold at once. The paper finds
u by simulation. Here the chance of leaving the band is computed, by convolution.
"""

import math
from functools import lru_cache

import numpy as np

from decoyflow.stats.arrays import Floats, Ints

# The grid of d has every number at first, then grows by these factors. A d between two points
# takes the limit of the higher.
_FINE, _COARSE, _COARSE_FROM = 1.025, 1.06, 2000
_NEGLIGIBLE = 1e-13
_HALVINGS = 6
_DIRECT_PRODUCTS = 100_000


def most_false(decoys: Ints, *, most_decoys: int, ratio: float, risk: float = 0.05) -> Ints:
    """For each count of `decoys` above a threshold, a limit to the false targets above it.

    With probability 1 − `risk` it holds at every threshold with up to `most_decoys` above it.
    """
    grid, reach = [1], max(most_decoys, int(decoys.max(initial=0)))
    while grid[-1] <= reach:
        growth = _FINE if grid[-1] < _COARSE_FROM else _COARSE
        grid.append(max(grid[-1] + 1, math.floor(grid[-1] * growth)))
    return _band(tuple(grid), ratio / (ratio + 1), risk)[np.searchsorted(grid, decoys, "right")]


@lru_cache(maxsize=64)
def _band(points: tuple[int, ...], p: float, risk: float) -> Ints:
    grid = np.array(points)
    steps = _steps(np.diff(grid, prepend=0), p)
    safe, unsafe = risk / len(grid), risk
    band = _quantiles(grid, p, safe)
    for _ in range(_HALVINGS):
        tail = math.sqrt(safe * unsafe)
        tried = _quantiles(grid, p, tail)
        if _chance_within(tried, steps) >= 1 - risk:
            safe, band = tail, tried
        else:
            unsafe = tail
    return band


def _quantiles(successes: Ints, p: float, tail: float) -> Ints:
    """The least b with P(U_d > b) ≤ `tail`, for each d."""
    from scipy.special import betainc, ndtri

    z, spread = -ndtri(tail), np.sqrt(successes * (1 - p)) / p
    guess = successes * (1 - p) / p + z * spread + (z * z - 1) * (2 - p) / (6 * p)

    def holds(count: Ints) -> np.ndarray:
        return (count >= 0) & (betainc(np.maximum(count, 0) + 1, successes, 1 - p) <= tail)

    high = np.ceil(guess).astype(np.int64)
    low, reach = high - 1, 1
    while (short := ~holds(high)).any() | (long := holds(low)).any():
        low, high, reach = low - reach * long, high + reach * short, 2 * reach
    while (high - low > 1).any():
        middle = (low + high) // 2
        enough = holds(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _steps(successes: Ints, p: float) -> list[tuple[int, Floats]]:
    """The law of the failures before each number of `successes`: its first value, its chances."""
    from scipy.special import gammaln

    laws = {}
    for d in set(successes.tolist()):
        mean, spread = d * (1 - p) / p, math.sqrt(d * (1 - p)) / p
        k = np.arange(max(int(mean - 8 * spread), 0), int(mean + 8 * spread + 30 / p))
        ways = gammaln(k + d) - gammaln(k + 1) - gammaln(d)
        laws[d] = int(k[0]), np.exp(ways + d * math.log(p) + k * math.log1p(-p))
    return [laws[d] for d in successes.tolist()]


def _chance_within(band: Ints, steps: list[tuple[int, Floats]]) -> float:
    """What is dropped as negligible counts as having left the band."""
    first = 0
    chances: Floats = np.ones(1)
    for limit, (least, step) in zip(band.tolist(), steps, strict=True):
        first += least
        chances = _convolve(chances, step)[: limit + 1 - first]
        skipped = int(np.argmax(chances > _NEGLIGIBLE))
        first, chances = first + skipped, chances[skipped:]
    return float(chances.sum())


def _convolve(left: Floats, right: Floats) -> Floats:
    if len(left) * len(right) <= _DIRECT_PRODUCTS:
        return np.convolve(left, right)
    length = len(left) + len(right) - 1
    size = 1 << (length - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(left, size) * np.fft.rfft(right, size), size)[:length]
