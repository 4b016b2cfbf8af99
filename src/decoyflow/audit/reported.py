"""Auditing the q-values that another tool left in its results, by entrapment."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from decoyflow.audit.entrapment import Entrapment, curve_levels
from decoyflow.audit.trapped import PsmTally, Targets
from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.tally import Tally
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.forms import flags
from decoyflow.io.notes import Notes
from decoyflow.readers.scores import folded
from decoyflow.scoring.parts import Part
from decoyflow.scoring.winners import best_rows
from decoyflow.stats.hashing import hash_text, sequence_keys

_Q_VALUE = re.compile(r"qval|^q$|(spectrum|psm|peptide)q$")


def q_columns(table: PsmTable) -> list[str]:
    """The features that hold q-values of PSMs or peptides."""
    names = {name: folded(name) for name in table.features}
    return [name for name, bare in names.items() if _Q_VALUE.search(bare) and "prot" not in bare]


class Reported(Entrapment):
    unit: str  # "peptides" if the column's name says so or no peptide is listed twice, else "psms"


class _Column:
    """One column of q-values, as the best target of each spectrum has it, part by part."""

    def __init__(self, name: str, experiment: Experiment) -> None:
        self._name, self._experiment = name, experiment
        self._levels = curve_levels(experiment.settings.fdr)
        self._psms, self._peptides = PsmTally(experiment.settings.fdr), Tally(np.minimum)

    def add(self, table: PsmTable) -> None:
        name, seed = self._name, self._experiment.settings.seed
        frame = table.frame[table.frame[name].notna() & ~table.frame["is_decoy"]]
        frame = frame.take(best_rows(table.with_frame(frame), seed, -frame[name].to_numpy()))
        q, is_entrapment = frame[name].to_numpy(), flags(frame, self._experiment)[0]
        codes = (sequence_keys(frame["peptide"]) >> np.uint64(9)).astype(np.int64)
        self._psms.add(codes, q, is_entrapment)
        place = self._levels.searchsorted(q) << 1 | is_entrapment
        self._peptides.add(hash_text(frame["peptide"]), place)

    def targets(self) -> tuple[str, Targets]:
        """With their unit."""
        psms, best = self._psms.targets(), self._peptides.result()[1]
        assert psms.counts is not None
        if "pep" not in folded(self._name) and psms.counts.sum() > len(best):
            return "psms", psms
        q_value = np.append(self._levels, np.inf)[best >> 1]
        return "peptides", Targets(q_value, best & 1 == 1, -q_value)


def audit_reported(
    parts: Iterable[Part], experiment: Experiment, notes: Notes
) -> dict[str, Reported]:
    """The audit of each column of q-values, if there is entrapment."""
    settings, audits = experiment.settings, {}
    columns: dict[tuple[str, str], _Column] = {}
    for part in parts if experiment.has_entrapment else ():
        for engine, table in part.tables.items():
            for name in q_columns(table):
                columns.setdefault((engine, name), _Column(name, experiment)).add(table)
    for (engine, name), column in columns.items():
        unit, targets = column.targets()
        audit = targets.audit(settings.fdr, experiment.entrapment_ratio(notes), settings.seed)
        key = f"{engine}: {name}" if len(experiment.engines) > 1 else name
        audits[key] = Reported(**audit, unit=unit)
        message = f"The column '{name}', as {engine} reported it: {audit['reason']}"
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
