"""Counting decoys."""

from collections.abc import Callable

import numpy as np

from decoyflow.methods.shared.base import Level
from decoyflow.stats import fdr
from decoyflow.stats.arrays import Floats


def q_values(level: Level) -> Floats:
    """(D + 1) / T after competition; scaled by π0 and the lists' sizes without it."""
    if level.pi0 is not None:
        return from_lists(fdr.list_q_values, level, level.pi0)
    return fdr.q_values(
        level.ranking,
        level.is_decoy,
        decoy_ratio=level.settings.decoy_ratio,
        estimator=level.settings.estimator,
    )


def from_lists(
    estimate: Callable[[Floats, Floats, float], Floats], level: Level, pi0: float
) -> Floats:
    """Apply an estimator that takes the targets' and the decoys' scores apart."""
    q = np.empty(len(level.ranking))
    q[np.argsort(level.is_decoy, kind="stable")] = estimate(
        level.ranking[~level.is_decoy], level.ranking[level.is_decoy], pi0
    )
    return q
