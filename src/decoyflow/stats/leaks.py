"""Does a feature reveal the decoy label?"""

import numpy as np

from decoyflow.stats.arrays import Bools, Floats

_BINS = 16
_FEWEST = 20
NEAR_COPY = 0.9


def label_leak(values: Floats, score: Floats, is_decoy: Bools) -> float:
    """From 0 to 1, how well `values` tell targets from decoys where nothing should.

    At or below the median decoy's score, an honest feature shows as many false targets as decoys
    at each of its values. Correct matches with poor scores only add targets, so a leak is proved
    by targets that are missing. The result is the share of those decoys with no target to match,
    or the total variation distance from `NEAR_COPY` up; 0 if chance could explain it. With too few
    such targets, all rows are compared, and only a near-perfect split counts.
    """
    worst = score <= np.median(score[is_decoy])
    if (worst & ~is_decoy).sum() >= _FEWEST:
        distance, unmatched = _compare(values[worst], is_decoy[worst])
        return distance if distance >= NEAR_COPY else unmatched
    distance, _ = _compare(values, is_decoy)
    return distance if distance >= 0.99 else 0.0


def _compare(values: Floats, is_decoy: Bools) -> tuple[float, float]:
    """The two histograms' total variation distance, and the share of decoys beyond their bin's
    targets (scaled up if they are fewer in all). Both are 0 unless χ² has p below about 1e-6.

    The bins' edges are each side's quantiles and extremes. A value on an edge has a bin to itself,
    and so has NaN.
    """
    sides = [np.sort(values[side]) for side in (~is_decoy, is_decoy)]
    steps = np.linspace(0, 1, _BINS // 2 + 1)
    edges = np.unique([side[(steps * (len(side) - 1)).astype(np.intp)] for side in sides])
    targets, decoys = (
        np.diff(np.sort([side.searchsorted(edges, end) for end in ("left", "right")], axis=None))
        for side in sides
    )
    occupied = targets + decoys > 0
    targets, decoys = targets[occupied], decoys[occupied]
    gap = targets / targets.sum() - decoys / decoys.sum()
    chi_square = targets.sum() * decoys.sum() * np.sum(gap**2 / (targets + decoys))
    freedom = max(len(gap) - 1, 1)
    # Wilson and Hilferty's normal approximation.
    z = (np.cbrt(chi_square / freedom) - 1 + 2 / (9 * freedom)) / np.sqrt(2 / (9 * freedom))
    unmatched = decoys / decoys.sum() - targets / min(targets.sum(), decoys.sum())
    return (float(np.abs(gap).sum() / 2), float(unmatched.clip(0).sum())) if z > 4.75 else (0, 0)
