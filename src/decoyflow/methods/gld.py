"""The model FDR of the generalized lambda null. Rows rank by −log10 p."""

import numpy as np

from decoyflow.methods.shared.base import Level
from decoyflow.stats.arrays import Floats
from decoyflow.stats.gld import model_fdr


def q_values(level: Level) -> Floats:
    """N p / i at rank i, where N is the number of false targets' draws from the null.

    A peptide takes the least p of its charges, so at peptide level N counts ions and i peptides.
    """
    settings = level.settings
    expected = "targets" if level.pi0 is not None else settings.gld.expected
    counted = level.is_decoy if expected == "decoys" else ~level.is_decoy
    draws_per_row = max(int(level.tests[counted].sum()), 1) / max(int(counted.sum()), 1)
    log_p = -level.ranking * np.log(10) + np.log(draws_per_row * (level.pi0 or 1.0))
    q, _ = model_fdr(log_p, level.is_decoy, decoy_ratio=settings.decoy_ratio, expected=expected)
    return np.where(level.tests > 0, q, 1.0)
