"""The model FDR of the generalized lambda null. Rows rank by −log10 p."""

import numpy as np

from decoyflow.methods.shared.base import Level, Method
from decoyflow.presentation.account import Account
from decoyflow.presentation.wording import by_charge
from decoyflow.stats.arrays import Floats
from decoyflow.stats.counts import Counts
from decoyflow.stats.gld import expected_fdr

REFERENCE = (
    "Ramos-Fernández A, Paradela A, Navajas R, Albar JP. Generalized method for probability-based "
    "peptide and protein identification from tandem mass spectrometry data and sequence database "
    "searching. Mol Cell Proteomics 2008;7:1748–1754. doi:10.1074/mcp.M800122-MCP200"
)


def error_rates(counts: Counts, level: Level) -> Floats:
    """N p / i at rank i, where N is the number of false targets' draws from the null.

    A peptide takes the least p of its charges, so at peptide level N counts ions and i peptides.
    """
    settings = level.settings
    expected = "targets" if level.pi0 is not None else settings.gld.expected
    side = int(expected == "decoys")
    draws_per_row = max(level.draws[side], 1) / max(counts.total[side], 1)
    log_p = -counts.score * np.log(10) + np.log(draws_per_row * (level.pi0 or 1.0))
    return expected_fdr(counts, log_p, settings.decoy_ratio, expected)


def describe(account: Account) -> str:
    settings, source = account.settings.gld, "the decoys’ ranks"
    if not account.nulls or any(null["fit"] for null in account.nulls):
        source = (
            f"generalized lambda distributions{account.cite(REFERENCE)} with an exponential tail, "
            "fitted to the best decoy scores"
        ) + f" (or from {source}, where no fit was possible)" * ("empirical-null" in account.codes)
    groups = list({tuple(null["charges"]) for null in account.nulls})
    counted = settings.expected if account.has_peptides else "targets"
    short = f" Peptides of under {settings.min_length} residues got p = 1."
    return (
        f"PSMs were ranked by p-values of the {account.score}, which came{by_charge(groups)} from "
        f"{source}. The q-values came from the p-values and the number of {counted}."
    ) + short * bool(settings.min_length and account.has_peptides)


METHOD = Method(describe, ranks_by="null", counts_decoys=False, score_axis="−log₁₀ p")
