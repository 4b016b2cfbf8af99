"""From a method's peptides to its proteins, which complete its outcome."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import compress

import numpy as np
import pandas as pd

from decoyflow.estimation.estimates import Estimated
from decoyflow.estimation.nulls import NULL_COLUMNS
from decoyflow.io.notes import Notes
from decoyflow.proteins.infer import ProteinResult, infer_proteins
from decoyflow.registry.protein_methods import DEFAULT, PROTEIN_METHODS


@dataclass(frozen=True)
class Outcome(Estimated):
    proteins: dict[str, ProteinResult]  # by protein method, the chosen one first


def with_proteins(found: Estimated) -> Outcome:
    known = {field.name: getattr(found, field.name) for field in fields(found)}
    return Outcome(**known, proteins=_proteins(found))


def at_level(outcome: Outcome, fdr: float) -> Outcome:
    """The same matches at another FDR. Protein groups depend on it, so they are formed anew."""
    settings = outcome.experiment.settings.model_copy(update={"fdr": fdr})
    experiment = replace(outcome.experiment, settings=settings)
    other = replace(outcome, experiment=experiment, notes=Notes(quiet=True))
    return replace(other, proteins=_proteins(other))


def _methods(found: Estimated) -> list[str]:
    """The other protein methods are compared on the chosen method's peptides alone."""
    settings, decoys = found.experiment.settings, found.matches.origin.decoys_per_target
    first = settings.protein_method
    usable = [n for n, own in PROTEIN_METHODS.items() if decoys == 1 or own.allows_many_decoys]
    if first not in usable:
        found.notes.fallback(
            f"{first}-to-{DEFAULT}",
            f"`{first}` does not hold its level with {decoys} decoys for each target, and gave way "
            f"to `{DEFAULT}`.",
            "To keep it, give --decoys-per-target 1.",
        )
        first = DEFAULT
    return list(dict.fromkeys((first, *usable * (settings.compare and found.is_chosen))))


def _proteins(found: Estimated) -> dict[str, ProteinResult]:
    psms, peptides, losers, notes = found.psms, found.peptides, found.losers, found.notes
    if not peptides or not losers:
        return {}
    matches, nulls, experiment = found.matches, found.nulls, found.experiment
    settings = experiment.settings
    methods = _methods(found)
    need_ions = [PROTEIN_METHODS[name].needs_ions for name in methods]
    null = nulls.of_ions if any(need_ions) else nulls.of_psms
    notes.extend(null.notes if need_ions[0] else ())
    form = np.concatenate((peptides.column("form"), losers[0]))
    # Sequences serve only to find the coverage of a database's proteins.
    table = matches.forms[["proteins", "is_decoy", *["sequence"] * bool(experiment.databases)]]
    table = table.take(form).reset_index(drop=True)
    if not experiment.databases:
        table["sequence"] = pd.Categorical.from_codes(np.zeros(len(form), np.int8), [""])
    table["score"] = np.concatenate((peptides.ranking, losers[1]))
    table["q_value"] = np.concatenate((peptides.q_value, np.full(len(losers[0]), np.nan)))
    place = np.full(len(matches.forms), -1, dtype=np.int32)
    place[matches.forms["code"].to_numpy()[form]] = np.arange(len(form))

    def evidence() -> Iterator[pd.DataFrame]:
        for rows in psms.every.frames(*NULL_COLUMNS, "q_value"):
            peptide = place[rows["code"].to_numpy()]
            own = rows[["run", "charge", "q_value"]].assign(peptide=peptide)
            own = own.assign(log_p=nulls.log_p(null, rows)) if any(need_ions) else own
            yield own if (peptide >= 0).all() else own[peptide >= 0]

    results = infer_proteins(
        table,
        evidence,
        matches.runs[["run", "sample", "fraction"]],
        database=experiment.database,
        methods=methods,
        fdr=settings.fdr,
        decoy_ratio=settings.decoy_ratio,
        decoy_tag=matches.origin.decoy_tag,
        entrapment_tag=settings.entrapment_tag,
        settings=settings.proteins,
        seed=settings.seed,
        notes=notes,
    )
    for name in compress(methods, need_ions):
        results[name].notes.extend(null.notes)
    return results
