"""Mix-max, for targets and decoys that were searched apart."""

from decoyflow.methods import tdc
from decoyflow.methods.shared.base import Level
from decoyflow.stats.arrays import Floats
from decoyflow.stats.fdr import mixmax_q_values


def q_values(level: Level) -> Floats:
    """Mix-max for PSMs. It has no form for peptides, which compete and are counted."""
    if level.pi0 is None:
        return tdc.q_values(level)
    return tdc.from_lists(mixmax_q_values, level, level.pi0)
