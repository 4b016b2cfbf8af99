"""Counting decoys."""

from decoyflow.methods.base import Level
from decoyflow.stats import fdr
from decoyflow.stats.arrays import Floats


def q_values(level: Level) -> Floats:
    """(D + 1) / T after competition; scaled by π0 and the lists' sizes without it."""
    if level.pi0 is not None:
        return fdr.list_q_values(level.ranking, level.is_decoy, level.pi0)
    return fdr.q_values(
        level.ranking,
        level.is_decoy,
        decoy_ratio=level.settings.decoy_ratio,
        estimator=level.settings.estimator,
    )
