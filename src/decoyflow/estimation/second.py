"""Second matches beside the first: apart as PSMs, and on one scale as peptides."""

import numpy as np
import pandas as pd

from decoyflow.estimation.groups import Groups
from decoyflow.estimation.matches import Matches
from decoyflow.scoring.parts import SECOND
from decoyflow.stats.arrays import Bools, Floats

_ANCHORS = (0.5, 0.95)
_FEWEST_DECOYS = 20


def apart(groups: Groups, matches: Matches) -> Groups:
    """`groups`, with the second matches of each in one of their own."""
    if not matches.is_second.any():
        return groups
    return groups.crossed(pd.Series(["", SECOND], dtype="str"), matches.is_second.astype(np.int8))


def on_one_scale(score: Floats, is_second: Bools, is_decoy: Bools) -> Floats:
    """`score`, with that of second matches stretched so that their decoys lie where the others do.

    Pooled decoys count false targets on any scale; this only keeps one search's noise from
    burying the other's findings. For want of decoys, second matches come last.
    """
    if is_second.all() or not is_second.any():
        return score
    nulls = score[is_decoy & ~is_second], score[is_decoy & is_second]
    if min(map(len, nulls)) >= _FEWEST_DECOYS:
        (low, high), (own_low, own_high) = (np.quantile(null, _ANCHORS) for null in nulls)
        if high > low and own_high > own_low:
            moved = low + (score - own_low) * (high - low) / (own_high - own_low)
            return np.where(is_second, moved, score)
    return score - is_second * (score[is_second].max() - score[~is_second].min() + 1)
