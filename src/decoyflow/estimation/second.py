"""Second matches beside the first: apart as PSMs, and on one scale as peptides."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.estimation.groups import Groups
from decoyflow.estimation.matches import Matches
from decoyflow.scoring.parts import SECOND
from decoyflow.stats.arrays import Bools, Floats

_ANCHORS = (0.5, 0.95)
_FEWEST_DECOYS = 20


def is_second(rows: pd.DataFrame) -> Bools:
    """Whether a match is to a co-isolated peptide, not to the selected one."""
    return rows[PRECURSOR].to_numpy() > 1 if PRECURSOR in rows else np.zeros(len(rows), dtype=bool)


def apart(groups: Groups, matches: Matches) -> Groups:
    """`groups`, with the second matches of each in one of their own."""
    if PRECURSOR not in matches.rows:
        return groups
    return groups.crossed(pd.Series(["", "", SECOND], dtype="str"), PRECURSOR, matches.every)


def common_scale(
    score: Floats, second: Bools, is_decoy: Bools
) -> Callable[[Floats, Bools], Floats]:
    """What stretches the scores of `second` matches, so that their decoys lie where the others do.

    Pooled decoys count false targets on any scale; this only keeps one search's noise from
    burying the other's findings. For want of decoys, second matches come last.
    """
    if second.all() or not second.any():
        return lambda own, _: own
    nulls = score[is_decoy & ~second], score[is_decoy & second]
    if min(map(len, nulls)) >= _FEWEST_DECOYS:
        (low, high), (own_low, own_high) = (np.quantile(null, _ANCHORS) for null in nulls)
        if high > low and own_high > own_low:
            return lambda own, moved: np.where(
                moved, low + (own - own_low) * (high - low) / (own_high - own_low), own
            )
    drop = score[second].max() - score[~second].min() + 1
    return lambda own, moved: own - moved * drop
