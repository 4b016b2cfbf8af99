"""Auditing the q-values that another tool left in its results, by entrapment."""

import re

import numpy as np
import pandas as pd

from decoyflow.audit.entrapment import Entrapment, audit_entrapment
from decoyflow.columnar.psms import PsmTable
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.forms import flags, number
from decoyflow.io.notes import Notes
from decoyflow.readers.scores import folded
from decoyflow.scoring.parts import Part
from decoyflow.scoring.winners import best_rows
from decoyflow.stats.competition import compete
from decoyflow.stats.hashing import hash_text, sequence_keys

_Q_VALUE = re.compile(r"qval|^q$|(spectrum|psm|peptide)q$")


def q_columns(table: PsmTable) -> list[str]:
    """The features that hold q-values of PSMs or peptides."""
    names = {name: folded(name) for name in table.features}
    return [name for name, bare in names.items() if _Q_VALUE.search(bare) and "prot" not in bare]


class Reported(Entrapment):
    unit: str  # "peptides" if the column's name says so or no peptide is listed twice, else "psms"


def audit_reported(part: Part, experiment: Experiment, notes: Notes) -> dict[str, Reported]:
    """The audit of each column of q-values, if there is entrapment."""
    settings, audits = experiment.settings, {}
    tables = part.tables.values() if experiment.has_entrapment else ()
    for table, name in ((own, name) for own in tables for name in q_columns(own)):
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
        key = f"{table.origin.engine}: {name}" if len(tables) > 1 else name
        audits[key] = Reported(**audit, unit=unit)
        message = f"The column '{name}', as {table.origin.engine} reported it: {audit['reason']}"
        if audit["verdict"] == "exceeded":
            notes.warn("reported-fdr-exceeded", message, "Do not publish that tool's list.")
        else:
            notes.info("reported-fdr", message)
    return audits


def reported_psms(table: PsmTable, experiment: Experiment) -> pd.DataFrame:
    """psms.tsv, with the table's own q-values."""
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
