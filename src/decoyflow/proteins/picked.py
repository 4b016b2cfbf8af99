"""Picked protein groups (The et al. 2022)."""

from dataclasses import replace
from math import isfinite

from decoyflow.io.notes import Notes
from decoyflow.proteins.problem import Problem, Ranked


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
    diagnostics = {
        "twins_known": twins_known,
        "grouping_threshold": threshold if isfinite(threshold) else None,
    }
    return replace(problem.pick(problem.groups), diagnostics=diagnostics)
