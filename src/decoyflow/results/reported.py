"""Auditing the q-values that another tool left in its results, by entrapment."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decoyflow.audit.entrapment import audit_entrapment
from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.writing import write_table
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.forms import flags, number
from decoyflow.io.files import write_json
from decoyflow.io.notes import Notes
from decoyflow.readers.scores import folded
from decoyflow.results.summary import FORMAT_VERSION, warning_lines
from decoyflow.scoring.winners import best_rows
from decoyflow.stats.competition import compete
from decoyflow.stats.hashing import hash_text, sequence_keys

_Q_VALUE = re.compile(r"qval|^q$|(spectrum|psm|peptide)q$")


def q_columns(table: PsmTable) -> list[str]:
    """The features that hold q-values of PSMs or peptides."""
    names = {name: folded(name) for name in table.features}
    return [name for name, bare in names.items() if _Q_VALUE.search(bare) and "prot" not in bare]


def audit_reported(table: PsmTable, experiment: Experiment, notes: Notes) -> dict[str, Any]:
    """For each column of q-values, its audit and the `unit` that it was judged in.

    A column is judged on peptides if its name says so, or if no peptide is listed twice.
    """
    settings, audits = experiment.settings, {}
    for name in q_columns(table):
        frame = table.frame[table.frame[name].notna() & ~table.frame["is_decoy"]]
        frame = frame.take(
            best_rows(table.with_frame(frame), settings.seed, -frame[name].to_numpy())
        )
        peptide = number(sequence_keys(frame["peptide"]))[1]
        unit = "peptides" if "pep" in folded(name) or frame["peptide"].is_unique else "psms"
        q = frame[name].to_numpy()
        if unit == "peptides":
            keys = hash_text(frame["peptide"])
            rows = compete(keys, -q, np.zeros(len(q), dtype=bool), hash_text(frame["proteins"]), 0)
            frame, q = frame.take(rows), q[rows]
        audit = audit_entrapment(
            q,
            flags(frame, experiment)[0],
            level=settings.fdr,
            ratio=experiment.entrapment_ratio(notes),
            clusters=peptide if unit == "psms" else None,
            seed=settings.seed,
        )
        audits[name] = audit | {"unit": unit}
        message = f"The column '{name}', as {table.origin.engine} reported it: {audit['reason']}"
        if audit["verdict"] == "exceeded":
            notes.warn("reported-fdr-exceeded", message, "Do not publish that tool's list.")
        else:
            notes.info("reported-fdr", message)
    return audits


def publish_reported(
    out: Path,
    table: PsmTable,
    experiment: Experiment,
    audits: Mapping[str, Any],
    notes: Notes,
    provenance: Mapping[str, Any],
) -> None:
    """psms.tsv and summary.json for results without decoys, which allow no estimate of ours."""
    notes.fallback(
        "audit-only",
        "The results hold no decoys, so their own q-values were audited and nothing was estimated.",
        "Add the decoys with --decoy-results for PEPs and proteins.",
    )
    write_table(out / "psms.tsv", _psms(table, experiment))
    by_unit = {audit["unit"]: audit for audit in reversed(list(audits.values()))}
    summary = {
        "fdr": experiment.settings.fdr,
        "method": "reported",
        "accepted": {unit: audit["originals"] for unit, audit in by_unit.items()},
        "pi0": None,
        "audit": {"entrapment": by_unit, "reported": audits},
        "warnings": warning_lines(notes),
        "notes": notes.to_json(),
        "comparison_notes": [],
    }
    write_json(out / "summary.json", summary | dict(provenance), FORMAT_VERSION)


def _psms(table: PsmTable, experiment: Experiment) -> pd.DataFrame:
    name = q_columns(table)[0]
    rows = best_rows(table, experiment.settings.seed, -table.frame[name].fillna(np.inf).to_numpy())
    frame = table.frame.take(rows)
    entrapment, contaminant = flags(frame, experiment)
    return (
        frame.drop(columns=table.features)
        .assign(p_value=np.nan, q_value=frame[name], pep=np.nan)
        .assign(is_contaminant=contaminant, is_entrapment=entrapment)
        .sort_values(["score", "run", "spectrum"], ascending=[False, True, True])
    )
