"""From what a reader transcribed to the PSM table: runs, labels, score and features."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.columnar.psms import COLUMNS, OPTIONAL, Origin, PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers import ranking, scores
from decoyflow.readers.base import RawResults
from decoyflow.readers.ids import decoded, path_parts, result_name, run_name, told_apart
from decoyflow.readers.labels import label_decoy_search, label_rows
from decoyflow.readers.weighing import check_masses
from decoyflow.stats.arrays import Bools, Floats


@dataclass(frozen=True)
class FileTable(PsmTable):
    """A table fresh from one file, with what is needed to tell its runs from those of others.

    Its `score` is 0, and `origin.score_name` empty, while no score is known by name.
    """

    sources: dict[str, str] = field(default_factory=dict)  # each run's file, as the result names it
    fragment: bool = False
    several_precursors: bool = False
    format: str = ""  # its name in the registry


def tabulate(
    raw: RawResults, path: Path, settings: ReadingSettings, notes: Notes, *, decoys: bool = False
) -> FileTable:
    """`raw` as a PSM table. With `decoys`, it is the decoy half of a separate search."""
    frame = raw.frame.reset_index(drop=True)
    if decoys:
        labels = label_decoy_search(frame, path, settings.decoy_tag)
    else:
        tag = settings.decoy_tag or (raw.origin.decoy_tag if raw.origin else None)
        labels = label_rows(frame, path, tag, raw.separate, notes)
    choice = ranking.choose_score(raw, path, settings) if len(frame) else None
    score: Floats = np.zeros(len(frame))
    if choice:
        score = ranking.score_values(frame, choice, labels.is_decoy, path, notes)
    run, sources = _runs(raw, frame, path)
    columns = {
        "run": run,
        "spectrum": _spectra(frame, path, settings, notes),
        "charge": frame["charge"].fillna(0).astype(np.int16),
        "peptide": frame["peptide"].astype("str"),
        "sequence": frame["sequence"].astype("str"),
        "proteins": labels.proteins,
        "is_decoy": labels.is_decoy,
        "score": score,
    }
    for name in OPTIONAL:
        if name in frame and frame[name].notna().any():
            values = frame[name].astype(np.float64)
            columns[name] = values.mask(np.isinf(values)) if np.isinf(values).any() else values
    table = pd.DataFrame(columns, copy=False)
    kept = np.isfinite(score) & ~_unassigned(frame, labels.is_decoy, path, notes)
    if not kept.all():
        table, frame = table[kept].reset_index(drop=True), frame[kept]

    if raw.origin is None:
        check_masses(table, path, notes)
    features = _features(raw, frame, choice, path, notes)
    table = pd.DataFrame(dict(table.items()) | features, copy=False)
    named = choice.name if choice else ""
    named = raw.origin.score_name if raw.origin and named == raw.score else named
    barred = ranking.barred_columns(
        raw.engine,
        named,
        features | ({named: table["score"].to_numpy()} if choice else {}),
        table["is_decoy"].to_numpy(),
        path,
        notes,
    )
    origin = _origin(raw, choice, features, barred, labels.tag)
    several = raw.several_precursors or raw.origin is not None
    return FileTable(table, origin, sources, raw.fragment, several)


def _unassigned(frame: pd.DataFrame, is_decoy: Bools, path: Path, notes: Notes) -> Bools:
    """With neither a protein nor a label a match may be a decoy, and must not pass as a target."""
    unknown = (frame["proteins"] == "").to_numpy() & (is_decoy.any() and not is_decoy.all())
    if "label" in frame:
        unknown &= frame["label"].isna().to_numpy()
    if unknown.any():
        notes.warn(
            "matches-without-protein",
            f"{path}: {unknown.sum():,} matches name no protein. They may be targets or decoys, "
            "and were left out.",
            "Give the engine's own output, with the proteins of every match.",
        )
    return unknown


def _features(
    raw: RawResults, frame: pd.DataFrame, choice: ranking.Choice | None, path: Path, notes: Notes
) -> dict[str, Floats]:
    if choice and choice.name == "score" and (choice.transform == "none" or raw.scores_only):
        frame = frame.drop(columns="score")
    features = {
        f"engine_{name}" if name in COLUMNS else name: values
        for name, values in ranking.clean_features(frame, path, notes).items()
    }
    by_folded = {scores.folded(name): values for name, values in features.items()}
    if {"hyperscore", "nextscore"} <= by_folded.keys() and "deltahyperscore" not in by_folded:
        features[scores.DELTA_HYPERSCORE] = by_folded["hyperscore"] - by_folded["nextscore"]
    return features


def _origin(
    raw: RawResults,
    choice: ranking.Choice | None,
    features: dict[str, Floats],
    barred: list[str],
    tag: str,
) -> Origin:
    stored = raw.origin or Origin(
        raw.engine,
        "",
        version=raw.version,
        database=raw.database,
        fixed_modifications=raw.modifications.fixed,
        variable_modifications=raw.modifications.variable,
    )
    kept = (name for name in stored.label_derived if name in (*features, stored.score_name))
    derived = tuple(dict.fromkeys([*kept, *barred]))
    delta = raw.delta or stored.delta
    origin = replace(
        stored,
        delta=delta if delta in features else scores.delta_score(raw.engine, features),
        decoy_tag=tag,
        separate=stored.separate or raw.separate,
        scores_only=stored.scores_only or raw.scores_only,
        label_derived=derived,
    )
    if choice is None or (raw.origin and choice == ranking.Choice("score", "none")):
        return origin
    return replace(origin, score_name=choice.name, transform=choice.transform)


def _runs(raw: RawResults, frame: pd.DataFrame, path: Path) -> tuple[pd.Series, dict[str, str]]:
    if "run" not in frame:
        return decoded(np.zeros(len(frame), np.int8), [result_name(path)], frame), {}
    codes, distinct = pd.factorize(frame["run"].astype("str").fillna(""))
    by_name: dict[str, list[str]] = {}
    for source in distinct:
        name = source if raw.origin else run_name(source)
        by_name.setdefault(name or result_name(path), []).append(source)
    names: dict[str, str] = {}
    for name, sources in by_name.items():
        folders = {"/".join(path_parts(source)[:-1]): path_parts(source)[:-1] for source in sources}
        apart = told_apart(name, folders) if len(folders) > 1 else None
        for source in sources:
            names[source] = apart["/".join(path_parts(source)[:-1])] if apart else name
    run = decoded(codes, [names[source] for source in distinct], frame)
    return run, {name: source for source, name in sorted(names.items())}


def _spectra(frame: pd.DataFrame, path: Path, settings: ReadingSettings, notes: Notes) -> pd.Series:
    spectrum = frame["spectrum"].astype("str")
    if spectrum.hasnans:
        raise InputError(path, "some matches name no spectrum", "Export the scan numbers too.")
    if not settings.split_precursors or not len(frame):
        return spectrum
    if "exp_mass" not in frame:
        notes.warn(
            "no-precursor-mass",
            f"{path} has no measured masses, so each scan keeps one winner.",
            "Leave out --split-precursors.",
        )
        return spectrum
    mass = pa.array(frame["exp_mass"].to_numpy(np.float64).round(6)).cast(pa.large_string())
    return spectrum + "@" + pd.Series(pd.array(mass, dtype="str"))
