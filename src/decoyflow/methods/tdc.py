"""Counting decoys."""

from collections.abc import Callable

import numpy as np

from decoyflow.methods.shared.base import Level, Method
from decoyflow.presentation.account import Account
from decoyflow.stats import fdr
from decoyflow.stats.arrays import Floats

REFERENCE = (
    "Levitsky LI, Ivanov MV, Lobas AA, Gorshkov MV. Unbiased false discovery rate estimation for "
    "shotgun proteomics based on the target-decoy approach. J Proteome Res 2017;16:393–397. "
    "doi:10.1021/acs.jproteome.6b00144"
)


def q_values(level: Level) -> Floats:
    """(D + 1) / T after competition; scaled by π0 and the lists' sizes without it."""
    if level.pi0 is not None:
        return from_lists(fdr.list_q_values, level, level.pi0)
    return fdr.q_values(
        level.ranking,
        level.is_decoy,
        decoy_ratio=level.settings.decoy_ratio,
        estimator=level.settings.estimator,
        plus=level.plus,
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


def describe(account: Account, of: str = "") -> str:
    if not account.has_peptides:
        rule = "the share of decoys above each score, scaled by the share of false targets"
    elif account.settings.estimator == "classic":
        rule = "2 × decoys / (targets + decoys) above each score"
    else:
        rule = f"(decoys + 1) / targets above each score{account.cite(REFERENCE)}"
    return f"The q-values{of} came from {rule}."


METHOD = Method(describe)
