"""The pair of thresholds on two scores that accepts the most targets."""

import numpy as np

from decoyflow.stats.arrays import Bools, Floats

_STEPS = 100


def best_pairs(
    first: Floats, second: Floats, is_decoy: Bools, levels: Floats
) -> list[tuple[float, float] | None]:
    """For each level, the (a, b) with most targets T at first ≥ a and second ≥ b, or None.

    A pair is allowed if D / T is within the level. Of equally good ones, that with the
    fewest decoys is taken, then the strictest on `first`. -inf stands for no threshold.
    """
    edges = [_thresholds(values, is_decoy) for values in (first, second)]
    shape = len(edges[0]), len(edges[1])
    cell = np.ravel_multi_index(
        (edges[0].searchsorted(first, "right") - 1, edges[1].searchsorted(second, "right") - 1),
        shape,
    )
    # Flipped, so that running sums count the rows at or above both thresholds.
    targets, decoys = (
        np.bincount(cell[side], minlength=shape[0] * shape[1])[::-1]
        .reshape(shape)
        .cumsum(axis=0)
        .cumsum(axis=1)
        .ravel()
        for side in (~is_decoy, is_decoy)
    )
    order = np.lexsort((decoys, -targets))
    order = order[targets[order] > 0]
    least = np.minimum.accumulate(decoys[order] / targets[order])
    pairs: list[tuple[float, float] | None] = []
    for position in np.searchsorted(-least, -levels):
        if position == len(order):
            pairs.append(None)
        else:
            row, place = divmod(int(order[position]), shape[1])
            pairs.append((float(edges[0][-1 - row]), float(edges[1][-1 - place])))
    return pairs


def _thresholds(values: Floats, is_decoy: Bools) -> Floats:
    """-inf, and values just above decoys: each of the best ones, and ever fewer further down."""
    decoys = np.sort(values[is_decoy])
    if len(decoys) == 0:
        return np.array([-np.inf])
    ranks = np.r_[np.geomspace(1, len(decoys), _STEPS), np.linspace(1, len(decoys), _STEPS // 2)]
    above = np.nextafter(decoys[-ranks.round().astype(np.intp)], np.inf)
    return np.unique(np.r_[-np.inf, above])
