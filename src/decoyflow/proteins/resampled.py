"""Protein p-values from resampled decoy ions, and the FDR of clusters (Ramos-Fernández 2008)."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links, run_starts
from decoyflow.io.notes import Notes
from decoyflow.proteins.grouping import Grouping, find_clusters
from decoyflow.proteins.problem import Problem, Ranked
from decoyflow.proteins.sum_null import SumNull
from decoyflow.proteins.thinning import dense_at_start, evenly, numbers
from decoyflow.stats.arrays import Bools, Floats, Ints

_LN10 = np.log(10)
_UNIFORM_IONS = 10_000
_LENGTH_BINS = 10


def resampled(problem: Problem, notes: Notes) -> Ranked:
    """A protein scores Σ −ln p over its ions; a cluster takes its smallest protein p-value."""
    from decoyflow.stats.gld import model_fdr

    evidence = problem.evidence
    members, is_decoy = evidence.members, evidence.protein_is_decoy
    peptide, value = _ions(problem.psms, len(evidence.score))
    decoy_values = value[evidence.is_decoy[peptide]]
    if not len(decoy_values):
        notes.fallback("no-decoy-ions", "With no decoy ions, `resampled` draws uniform p-values.")
        decoy_values = -np.log((np.arange(_UNIFORM_IONS) + 0.5) / _UNIFORM_IONS)
    null = SumNull(decoy_values)

    def per_protein(weights: Ints | None) -> Ints:
        per_list = np.bincount(evidence.list_of[peptide], weights, minlength=members.shape[0])
        return np.bincount(members.right, per_list[members.left], len(is_decoy)).astype(np.int64)

    ions, sums = per_protein(None), per_protein(null.in_steps(value))
    hit = np.flatnonzero(ions)
    log_p = np.zeros(len(ions))
    log_p[hit] = null.log_p(sums[hit], ions[hit])

    cluster = find_clusters(members)
    order = hit[np.lexsort((log_p[hit], cluster[hit]))]
    heads = order[run_starts(cluster[order])]
    head_of_cluster = np.full(len(ions), -1)
    head_of_cluster[cluster[heads]] = heads
    no_subsets = Links(heads[:0], heads[:0], (len(ions), len(ions)))
    grouping = Grouping(members, members, head_of_cluster[cluster], no_subsets)

    model: Floats = np.zeros(0)
    dhr = model
    if len(heads):
        model, dhr = model_fdr(log_p[heads], is_decoy[heads], decoy_ratio=problem.decoy_ratio)
    decoys = hit[is_decoy[hit]]
    return replace(
        Ranked.counted(problem, grouping, heads, 0.0 - log_p[heads] / _LN10),
        columns={"ions": ions[heads], "model_fdr": model, "decoy_hit_rate": dhr},
        diagnostics={
            "decoy_ions": int(evidence.is_decoy[peptide].sum()),
            "model_accepted": int((model[~is_decoy[heads]] <= problem.fdr).sum()),
            "null": [_against_null(null, sums[decoys[ions[decoys] == h]], h) for h in range(2, 6)],
            "ranks": _by_rank(log_p[heads], is_decoy[heads]),
            "length": _by_length(evidence.proteins.assign(ions=ions, log_p=log_p).iloc[hit]),
        },
    )


def _ions(psms: pd.DataFrame, peptides: int) -> tuple[Ints, Floats]:
    """The peptide of each (peptide, charge), and −ln p of its best match."""
    peptide, charge = psms["peptide"].to_numpy(), psms["charge"].to_numpy()
    log_p = psms["log_p"].to_numpy()
    found, values = [np.zeros(0, dtype=int)], [np.zeros(0)]
    for state in pd.unique(charge):
        rows = charge == state
        least = np.full(peptides, np.inf)
        np.minimum.at(least, peptide[rows], log_p[rows].astype(float))
        found.append(np.flatnonzero(least < np.inf))
        values.append(np.maximum(-least[found[-1]], 0.0))
    return np.concatenate(found), np.concatenate(values)


def _against_null(null: SumNull, sums: Ints, h: int) -> dict[str, Any]:
    """The share of decoy proteins with h ions that reach each score, seen and expected."""
    ordered = np.sort(sums)
    shown = ordered[::-1][dense_at_start(len(sums), 100)]
    return {
        "ions": h,
        "proteins": len(sums),
        "score": numbers(shown * null.step),
        "observed": numbers((len(sums) - np.searchsorted(ordered, shown)) / max(len(sums), 1)),
        "expected": numbers(np.exp(null.log_p(shown, np.full(len(shown), h)))),
    }


def _by_rank(log_p: Floats, is_decoy: Bools) -> dict[str, Any]:
    ranks = {}
    for kind, values in (("targets", log_p[~is_decoy]), ("decoys", log_p[is_decoy])):
        shown = dense_at_start(len(values))
        ranks[kind] = {
            "rank": (shown + 1).tolist(),
            "log10_p": numbers(np.sort(values)[shown] / _LN10),
        }
    return ranks


def _by_length(proteins: pd.DataFrame) -> dict[str, Any] | None:
    """p-values and ion counts against length, for the proteins whose length is known."""
    proteins = proteins[proteins["length"] > 0].sort_values("length", kind="stable")
    if proteins.empty:
        return None
    columns = pd.DataFrame(
        {
            "length": proteins["length"],
            "ions": proteins["ions"],
            "log10_p": proteins["log_p"] / _LN10,
        }
    )
    views = {}
    for kind, decoy in (("targets", False), ("decoys", True)):
        rows = columns[proteins["is_decoy"] == decoy]
        shown = rows.iloc[evenly(len(rows), 400)]
        medians = rows.groupby(np.arange(len(rows)) * _LENGTH_BINS // max(len(rows), 1)).median()
        spearman = rows.rank().corr()["length"].astype(object)
        views[kind] = {
            "proteins": len(rows),
            "points": {name: numbers(shown[name].to_numpy()) for name in rows},
            "medians": {name: numbers(medians[name].to_numpy()) for name in rows},
            "spearman": spearman.where(spearman.notna(), None).drop("length").to_dict(),
        }
    return views
