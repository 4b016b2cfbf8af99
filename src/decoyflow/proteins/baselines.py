"""The two older ways to accept proteins that the PROVALT paper compares itself with."""

from dataclasses import replace

import numpy as np

from decoyflow.io.notes import Notes
from decoyflow.proteins.problem import Problem, Ranked
from decoyflow.stats.arrays import Bools

_FLOOR_QUANTILE = 0.95


def single_peptide(problem: Problem, notes: Notes) -> Ranked:
    """Every group with a peptide, shared or not, that passes the peptide-level FDR."""
    evidence, grouping = problem.evidence, problem.peptide_groups
    heads, score = problem.best_scores(grouping.holders)

    def within(level: float) -> Bools:
        return score >= evidence.threshold(level)

    no_q = np.full(len(heads), np.nan)
    return Ranked(grouping, heads, score, no_q, within, evidence.lowest_peptide_level)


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
