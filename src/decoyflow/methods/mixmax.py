"""Mix-max, for targets and decoys that were searched apart."""

from decoyflow.methods import tdc
from decoyflow.methods.shared.base import Level, Method
from decoyflow.presentation.account import Account
from decoyflow.stats.arrays import Floats
from decoyflow.stats.counts import Counts
from decoyflow.stats.fdr import mixmax_fdr

REFERENCE = (
    "Keich U, Kertesz-Farkas A, Noble WS. Improved false discovery rate estimation procedure for "
    "shotgun proteomics. J Proteome Res 2015;14:3148–3161. doi:10.1021/acs.jproteome.5b00081"
)


def error_rates(counts: Counts, level: Level) -> Floats:
    """Mix-max for PSMs. It has no form for peptides, which compete and are counted."""
    if level.pi0 is None:
        return tdc.error_rates(counts, level)
    return mixmax_fdr(counts, level.pi0)


def describe(account: Account) -> str:
    psms = f"The q-values of PSMs came from the mix-max procedure{account.cite(REFERENCE)}."
    return f"{psms} {tdc.describe(account, ' of peptides')}" if account.has_peptides else psms


METHOD = Method(describe, competes=False)
