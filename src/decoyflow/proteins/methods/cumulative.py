"""Summed peptide scores, which the PROVALT paper compares itself with."""

from dataclasses import replace

import numpy as np

from decoyflow.io.notes import Notes
from decoyflow.presentation.account import Account
from decoyflow.presentation.wording import decimal
from decoyflow.proteins.methods.provalt import REFERENCE
from decoyflow.proteins.problem import Problem, ProteinMethod, Ranked

_FLOOR_QUANTILE = 0.95


def cumulative(problem: Problem, notes: Notes) -> Ranked:
    """Groups scored by the sum of their peptide scores from a floor up, then counted.

    Under a negative floor, scores are measured from the floor, so that no peptide subtracts.
    """
    evidence, floor = problem.evidence, problem.settings.cumulative_floor
    if floor is None:
        decoys = evidence.score[evidence.is_decoy]
        lowest = evidence.score.min(initial=0.0)
        floor = float(np.quantile(decoys, _FLOOR_QUANTILE) if len(decoys) else lowest)
    head, score = problem.peptides_by_group(floor)
    order = np.argsort(score)  # one order of addition, whatever the order of the rows
    sums = np.bincount(head[order], score[order] - min(floor, 0.0))
    heads = np.flatnonzero(np.bincount(head))
    ranked = Ranked.counted(problem, problem.groups, heads, sums[heads].astype(float))
    return replace(ranked, diagnostics={"floor": floor})


def describe(account: Account) -> str:
    floor = decimal(account.found["floor"], ".3g") if account.found else "a floor"
    return (
        f"Protein groups were scored by the sum of their peptide scores from {floor} up"
        f"{account.cite(REFERENCE)}, and their FDR was counted from decoys."
    )


METHOD = ProteinMethod(cumulative, describe, counts_decoys=True)
