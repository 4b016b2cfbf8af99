"""Picked protein groups (The et al. 2022)."""

from dataclasses import replace
from math import isfinite

from decoyflow.io.notes import Notes
from decoyflow.presentation.account import Account
from decoyflow.proteins.problem import Problem, ProteinMethod, Ranked

REFERENCE = (
    "The M, Samaras P, Kuster B, Wilhelm M. Reanalysis of ProteomicsDB using an accurate, "
    "sensitive, and scalable false discovery rate estimation approach for protein groups. Mol "
    "Cell Proteomics 2022;21:100437. doi:10.1016/j.mcpro.2022.100437"
)


def picked(problem: Problem, notes: Notes) -> Ranked:
    """Groups scored by their best peptide of their own, counted after twins have competed."""
    twins_known = problem.evidence.twins_known
    if not twins_known:
        notes.fallback(
            "no-protein-twins",
            "No decoy protein could be matched to the target that it was made from, so `picked` "
            "counts all decoy groups plainly. That is safe, but accepts fewer proteins.",
            "Name each decoy after its target, as in DECOY_<id>, or declare the decoy tag.",
        )
    threshold = problem.grouping_threshold
    diagnostics: dict[str, object] = {
        "twins_known": twins_known,
        "grouping_threshold": threshold if isfinite(threshold) else None,
    }
    return replace(problem.pick(problem.groups), diagnostics=diagnostics)


def describe(account: Account) -> str:
    how = "the picked-group approach"
    if "no-protein-twins" in account.codes:
        how = "counting all decoy groups, as their targets were unknown, in place of picking"
    return f"The FDR of protein groups was estimated by {how}{account.cite(REFERENCE)}."


METHOD = ProteinMethod(picked, describe, counts_decoys=True)
