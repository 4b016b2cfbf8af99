"""The oldest way to accept proteins, which the PROVALT paper compares itself with."""

import numpy as np

from decoyflow.io.notes import Notes
from decoyflow.presentation.account import Account
from decoyflow.proteins.problem import Problem, ProteinMethod, Ranked
from decoyflow.stats.arrays import Bools


def single_peptide(problem: Problem, notes: Notes) -> Ranked:
    """Every group with a peptide, shared or not, that passes the peptide-level FDR."""
    evidence, grouping = problem.evidence, problem.peptide_groups
    heads, score = problem.best_scores(grouping.holders)

    def within(level: float) -> Bools:
        return score >= evidence.threshold(level)

    no_q = np.full(len(heads), np.nan)
    return Ranked(grouping, heads, score, no_q, within, evidence.lowest_peptide_level)


def describe(account: Account) -> str:
    return (
        "Every protein group with an accepted peptide was reported, so the FDR of proteins was not "
        "controlled."
    )


METHOD = ProteinMethod(single_peptide, describe, has_q_values=False, counts_peptides=True)
