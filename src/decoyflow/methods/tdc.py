"""Counting decoys."""

from decoyflow.methods.shared.base import Level, Method
from decoyflow.presentation.account import Account
from decoyflow.stats.arrays import Floats
from decoyflow.stats.counts import Counts
from decoyflow.stats.fdr import competed_fdr, list_fdr

REFERENCE = (
    "Levitsky LI, Ivanov MV, Lobas AA, Gorshkov MV. Unbiased false discovery rate estimation for "
    "shotgun proteomics based on the target-decoy approach. J Proteome Res 2017;16:393–397. "
    "doi:10.1021/acs.jproteome.6b00144"
)


def error_rates(counts: Counts, level: Level) -> Floats:
    """(D + 1) / T after competition; scaled by π0 and the lists' sizes without it."""
    if level.pi0 is not None:
        return list_fdr(counts, level.pi0)
    return competed_fdr(counts, level.settings.decoy_ratio, level.settings.estimator, level.plus)


def describe(account: Account, of: str = "") -> str:
    if not account.has_peptides:
        rule = "the share of decoys above each score, scaled by the share of false targets"
    elif account.settings.estimator == "classic":
        rule = "2 × decoys / (targets + decoys) above each score"
    else:
        rule = f"(decoys + 1) / targets above each score{account.cite(REFERENCE)}"
    return f"The q-values{of} came from {rule}."


METHOD = Method(describe)
