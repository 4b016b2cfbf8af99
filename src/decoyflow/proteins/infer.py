"""From peptides to proteins, by any of the protein-level methods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from decoyflow.config.proteins import ProteinSettings
from decoyflow.database.model import Database
from decoyflow.io.notes import Notes
from decoyflow.proteins.evidence import Evidence, gather_evidence
from decoyflow.proteins.problem import Problem, Psms, Ranked
from decoyflow.proteins.table import Tables
from decoyflow.registry.protein_methods import PROTEIN_METHODS

_CURVE_LEVELS = [n / 10_000 for n in (10, 20, 30, 50, 75, 100, 150, 200, 300, 400, 500, 750, 1000)]
# Decoys must name a protein this often, relative to targets. One or two without may be chance.
_NAMED_SHARE, _FEWEST_LOST = 0.9, 3


@dataclass(frozen=True)
class ProteinResult:
    """One method's proteins.

    `table` has a row for each group or cluster, best first; only targets are `accepted`.
    `counts` has the accepted rows but for entrapment, indexed by `proteins`, for each sample.
    """

    table: pd.DataFrame
    counts: pd.DataFrame
    diagnostics: dict[str, Any]  # as stored for the report
    notes: Notes


def infer_proteins(
    peptides: pd.DataFrame,
    psms: Psms,
    runs: pd.DataFrame,
    *,
    database: Database | None,
    methods: Sequence[str],
    fdr: float,
    decoy_ratio: float = 1.0,
    decoy_tag: str | None = "",
    entrapment_tag: str | None = "",
    settings: ProteinSettings,
    seed: int,
    notes: Notes,
) -> dict[str, ProteinResult]:
    """The result of each of `methods`, over the whole experiment. Only the first adds to `notes`.

    `peptides` has a row for each modified peptide: sequence, proteins, is_decoy, score and q_value
    (NaN if it lost to its twin). `runs` has run, sample and fraction.
    """
    evidence = gather_evidence(peptides, database, decoy_tag or "", entrapment_tag or "")
    unaccountable = _check_names(evidence, notes)
    problem = Problem(evidence, psms, fdr, decoy_ratio, settings, seed)
    tables = Tables(problem, peptides["sequence"], runs, database)
    results = {}
    for method in methods:
        own = Notes(quiet=True)
        ranked = PROTEIN_METHODS[method].rank(problem, own)
        ranked = ranked.accepting_nothing() if unaccountable else ranked
        accepted = ranked.within(fdr) & ~evidence.protein_is_decoy[ranked.heads]
        diagnostics = _diagnostics(problem, ranked)
        if not unaccountable:
            _explain(method, diagnostics, own, is_compared=method != methods[0])
        results[method] = ProteinResult(*tables.make(ranked, accepted), diagnostics, own)
    notes.extend(results[methods[0]].notes)
    return results


def _check_names(evidence: Evidence, notes: Notes) -> bool:
    """Warn of peptides that name no protein. True if that leaves false proteins uncounted."""
    nameless, is_decoy = (evidence.members.counts() == 0)[evidence.list_of], evidence.is_decoy
    if not nameless.any():
        return False
    notes.warn(
        "peptides-without-proteins",
        f"{nameless.sum():,} of {len(nameless):,} peptides name no protein, and count for none.",
        "Give the FASTA that was searched.",
    )
    decoys, lost = int(is_decoy.sum()), int(nameless[is_decoy].sum())
    named_targets = np.count_nonzero(~nameless & ~is_decoy) / max(len(is_decoy) - decoys, 1)
    if lost < min(_FEWEST_LOST, decoys) or decoys - lost >= _NAMED_SHARE * named_targets * decoys:
        return False
    # A FASTA that is a part of what was searched leaves as many false targets without a name.
    matched = _NAMED_SHARE * lost <= np.count_nonzero(nameless & ~is_decoy)
    if matched and decoys - lost >= named_targets * decoys / 2:
        return False
    notes.warn(
        "decoys-without-proteins",
        f"{lost:,} of {decoys:,} decoy peptides name no protein, though targets do. So no protein "
        "FDR can be estimated, and no protein is accepted.",
        "Give the FASTA that was searched, with its decoys, or export the decoys' proteins.",
    )
    return True


def _diagnostics(problem: Problem, ranked: Ranked) -> dict[str, Any]:
    proteins = problem.evidence.proteins
    is_decoy = problem.evidence.protein_is_decoy[ranked.heads]
    entrapped = ranked.grouping.all_leading(proteins["is_entrapment"].to_numpy(bool))[ranked.heads]
    levels = sorted({*_CURVE_LEVELS, problem.fdr})
    taken = [ranked.within(level) for level in levels]
    targets, decoys, entrapments = (
        [int(np.count_nonzero(rows & kind)) for rows in taken]
        for kind in (~is_decoy, is_decoy, entrapped)
    )
    reached = [
        min((decoy + 1) / problem.decoy_ratio / target, 1.0) if target else None
        for target, decoy in zip(targets, decoys, strict=True)
    ]
    at = levels.index(problem.fdr)
    return {
        "level": problem.fdr,
        "candidates": int(np.count_nonzero(~is_decoy)),
        "accepted": targets[at],
        "decoys": decoys[at],
        "reached_fdr": reached[at],
        "lowest_level": ranked.lowest_level,
        "curve": {
            "level": levels,
            "targets": targets,
            "decoys": decoys,
            "entrapments": entrapments,
            "reached_fdr": reached,
        },
        **ranked.diagnostics,
    }


def _explain(method: str, found: dict[str, Any], notes: Notes, *, is_compared: bool) -> None:
    """If the chosen method accepts nothing, the audit says so, together with the other levels."""
    level, lowest = f"{100 * found['level']:g}%", found["lowest_level"]
    if is_compared and not found["accepted"]:
        reach = (
            f"The lowest level that can be reached is {math.ceil(1000 * lowest - 1e-9) / 10:g}%."
            if lowest < 1
            else "No level below 100% can be reached."
        )
        kind = "peptides" if PROTEIN_METHODS[method].counts_peptides else "protein groups"
        notes.warn(
            "too-few-proteins",
            f"`{method}` accepts no protein at {level}: too few {kind} stand clear of the decoys "
            f"to vouch for that level. {reach}",
            "Choose a higher level, or judge a sample this simple by its peptides.",
        )
    elif found["accepted"] and PROTEIN_METHODS[method].counts_peptides:
        notes.info(
            f"{method}-fdr",
            f"`{method}` holds {level} among peptides, not among proteins: by their "
            f"{found['decoys']:,} decoys, its {found['accepted']:,} proteins have an FDR of up to "
            f"{found['reached_fdr']:.1%}.",
        )
