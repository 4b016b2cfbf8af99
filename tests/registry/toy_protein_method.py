"""A whole protein method in one file: groups rank by their number of good peptides."""

import numpy as np

from decoyflow.proteins.problem import ProteinMethod, Ranked


def rank(problem, notes):
    head, _ = problem.peptides_by_group(problem.peptide_threshold)
    heads, sizes = np.unique(head, return_counts=True)
    return Ranked.counted(problem, problem.groups, heads, sizes.astype(float))


METHOD = ProteinMethod(
    rank,
    lambda account: f"Groups were ranked by their peptides{account.cite('On Counting.')}.",
    table=lambda account: [["Groups counted"], [str(account.found["candidates"])]],
)
