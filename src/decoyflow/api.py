"""The functions at the top of `decoyflow`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from decoyflow.audit.checks import Variant
from decoyflow.audit.statement import with_statement
from decoyflow.columnar.psms import COLUMNS, Origin, PsmTable
from decoyflow.config import loading
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.settings import Settings
from decoyflow.database.decoy_tags import detect_tag
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.files import plain
from decoyflow.io.notes import Notes
from decoyflow.pipeline import analyse, estimate
from decoyflow.results import finished, tables
from decoyflow.results.converted import read_as_one
from decoyflow.results.counts import record_of
from decoyflow.scoring.parts import Part
from decoyflow.stats import fdr
from decoyflow.stats.arrays import Floats

_ORIGIN = "decoyflow"  # the key in `DataFrame.attrs`
_READING = {"results", "decoy_results", *ReadingSettings.model_fields}
_SUMMARY = ("method", "accepted", "pi0")
_TEXT = ("run", "spectrum", "peptide", "sequence", "proteins")
Files = str | PathLike[str] | Sequence[str | PathLike[str]]


@dataclass(frozen=True)
class Results:
    """The tables of a results folder, and the counts, audit and warnings of its summary."""

    psms: pd.DataFrame
    peptides: pd.DataFrame | None
    proteins: pd.DataFrame | None
    summary: dict[str, Any]


def _settings(values: Mapping[str, Any]) -> Settings:
    return loading.resolve([loading.Layer(values, "the arguments", Path.cwd())])


def read_psms(results: Files, **settings: Any) -> pd.DataFrame:
    """Every match in result files of any format, as `decoyflow convert` writes them.

    `settings` are config keys, such as `decoy_results`, `score` or `decoy_tag`.
    """
    checked = _settings({"results": results, **settings})
    checked = finished.only(checked, _READING, Notes())
    table = read_as_one(checked.results, checked.decoy_results, checked)
    table.frame.attrs[_ORIGIN] = asdict(table.origin)
    return table.frame


def estimate_fdr(psms: pd.DataFrame, **settings: Any) -> Results:
    """What `decoyflow fdr` computes, from one engine's matches as `read_psms` gives them.

    `psms` needs spectrum, peptide, proteins, is_decoy and score (higher is better). Its other
    numeric columns are features. `settings` are config keys, such as `fdr`, `method` or `fasta`.
    With `out` the results folder is written too, with any `exports`; without it, nothing is.
    """
    given, notes = _settings(settings), Notes()
    checked = finished.only(given, finished.USED - _READING | {"decoy_tag"}, notes)
    table = _table(psms, checked)
    part, asked = Part({table.origin.engine: table}), given.model_fields_set
    if "out" in asked:
        variant = _written(part, checked, notes, compare=given.compare and "compare" in asked)
    else:
        if checked.exports:
            raise DecoyflowError("Exports are files in a results folder. Name one with out=.")
        if idle := [key for key in ("compare", "report") if key in asked and getattr(given, key)]:
            message = f"Without a results folder, these settings have no effect: {', '.join(idle)}."
            notes.warn("settings-ignored", message, "Name one with out=.")
        checked = checked.model_copy(update={"compare": False})
        parts = finished.Parts.of(part)
        variant = next(estimate(parts, finished.experiment_of(parts, checked, notes), notes))
    outcome, record = variant.outcome, record_of(variant)
    notes.extend(outcome.notes)
    matches = pd.concat(tables.psm_frames(outcome), ignore_index=True)
    peptides = proteins = None
    if outcome.peptides:
        peptides = pd.concat(tables.peptide_frames(outcome), ignore_index=True)
        proteins = tables.protein_frame(outcome.proteins[checked.protein_method].table)
    summary = {
        "fdr": checked.fdr,
        **{key: value for key, value in record.items() if key in _SUMMARY},
        "audit": with_statement(record["audit"], record["accepted"], notes),
        "warnings": [str(note) for note in notes if note.kind != "info"],
    }
    return Results(matches, peptides, proteins, plain(summary))


def _written(part: Part, settings: Settings, notes: Notes, *, compare: bool) -> Variant:
    """Write the results folder, and give its headline."""
    first: dict[str, Variant] = {}

    def watch(variant: Variant) -> Variant:
        first.setdefault("headline", variant)
        return variant

    analyse(settings.model_copy(update={"compare": compare}), part, notes, watch)
    return first["headline"]


def _table(psms: pd.DataFrame, settings: Settings) -> PsmTable:
    from decoyflow.chemistry.proforma import normalize
    from decoyflow.readers.scores import is_label_derived

    if missing := [
        c for c in ("spectrum", "peptide", "proteins", "is_decoy", "score") if c not in psms
    ]:
        raise DecoyflowError(f"The table lacks the columns {', '.join(missing)}. Add them.")
    if "engines" in psms and psms["engines"].nunique() > 1:
        raise DecoyflowError("The table holds several engines' scores. Analyse one at a time.")
    frame = psms.reset_index(drop=True)
    frame.attrs = {}
    _checked_labels(frame["score"], frame["is_decoy"])
    frame = frame.assign(run=frame.get("run", "run"), charge=frame.get("charge", 0))
    if "sequence" not in frame:
        frame["peptide"], frame["sequence"] = normalize(frame["peptide"].astype("str"))
    types = dict.fromkeys(_TEXT, "str") | {"charge": "int16", "is_decoy": bool, "score": float}
    others = frame.drop(columns=list(COLUMNS)).select_dtypes("number").astype(float)
    frame = pd.concat([frame[list(COLUMNS)].astype(types).fillna(""), others], axis=1)
    stored = psms.attrs.get(_ORIGIN) or {"engine": "table", "score_name": "score"}
    derived = {
        *stored.get("label_derived", ()),
        *(name for name in others if is_label_derived(stored["engine"], name)),
    }
    tag = settings.decoy_tag or stored.get("decoy_tag")
    tag = tag or detect_tag(frame["proteins"].str.split(";").explode().drop_duplicates()) or ""
    delta = stored.get("delta") if stored.get("delta") in frame else None
    changed = {"label_derived": tuple(sorted(derived)), "decoy_tag": tag, "delta": delta}
    return PsmTable(frame, Origin(**stored | changed))


def _checked_labels(score: ArrayLike, is_decoy: ArrayLike) -> tuple[Floats, np.ndarray]:
    scores, labels = np.asarray(score, dtype=np.float64), np.asarray(is_decoy)
    if scores.shape != labels.shape or not np.isin(labels, (0, 1)).all():
        raise DecoyflowError("is_decoy must hold True or False for each score.")
    if not np.isfinite(scores).all():
        raise DecoyflowError("Some scores are NaN or infinite. Give every match a number.")
    if labels.all() or not labels.any():
        raise DecoyflowError("The error cannot be counted without both targets and decoys.")
    return scores, labels.astype(bool)


def q_values(score: ArrayLike, is_decoy: ArrayLike) -> Floats:
    """q-values by (D + 1) / T, for matches that have already competed. Higher is better."""
    return fdr.q_values(*_checked_labels(score, is_decoy))
