"""The score that ranks one file's matches, and the features that go with it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError, suggest
from decoyflow.io.notes import Notes
from decoyflow.readers import scores
from decoyflow.readers.base import DESCRIPTIVE, RawResults
from decoyflow.readers.catalog import engines
from decoyflow.stats.arrays import Bools, Floats, Ints

# Fewer values than this may be alike, or lie apart, by chance.
_TELLING = 10
_FILE_POSITION = re.compile(r"(file|byte)(offset|pos(ition)?)$")
# Words in the name of a column that orders, counts or marks the matches, but does not judge them.
_BOOKKEEPING = re.compile(
    r"rank|offset|index|\b(id|idx|code|flag|scan|row|nr|charge\d*|z|length|len|rt|time)s?\b"
)


@dataclass(frozen=True)
class Choice:
    """A column and the transform that makes it higher-is-better."""

    name: str
    transform: str
    foreign: bool = False  # taken unasked, though it is none of the engine's own


def numeric_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in DESCRIPTIVE]


def choose_score(raw: RawResults, path: Path, settings: ReadingSettings) -> Choice | None:
    """The declared score, else the engine's main one. None if no name is known."""
    columns = numeric_columns(raw.frame)
    if raw.scores_only or not settings.score:
        name = raw.score or _by_name(raw, columns)
    elif raw.origin and scores.folded(settings.score) == scores.folded(raw.origin.score_name):
        name = raw.score
    else:
        name = find_column(settings.score, columns, path)
    if name is None:
        if not columns:
            raise InputError(path, "the matches have no score", "Export the engine's scores too.")
        return None
    transform = (raw.transform if name == raw.score else None) or scores.known_transform(name)
    if settings.lower_is_better and transform in (None, "none"):
        transform = "negate"
    known = None if settings.score or raw.score else engines().get(raw.engine)
    foreign = known is not None and scores.folded(name) not in known.scores.split()
    return Choice(name, transform or "none", foreign)


def _by_name(raw: RawResults, columns: list[str]) -> str | None:
    """The best known score that varies, or one made from the decoys if no other could serve."""
    left = list(columns)
    while name := scores.main_score(raw.engine, left):
        if len(raw.frame) < _TELLING or raw.frame[name].min() != raw.frame[name].max():
            return name
        left.remove(name)
    own = (name for name in left if not scores.is_label_derived(raw.engine, name))
    if any(could_be_score(name, _floats(raw.frame[name])) for name in own):
        return None
    return scores.last_resort(left) or (None if left else scores.main_score(raw.engine, columns))


def is_called_score(name: str) -> bool:
    return "score" in name.casefold()


def could_be_score(name: str, values: Floats) -> bool:
    """False for a column with gaps, and for a rank, an offset, an id, a code or a constant."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).casefold()
    if not np.isfinite(values).all() or _BOOKKEEPING.search(words):
        return False
    if len(values) < _TELLING:
        return True
    if is_called_score(name) or (values[:100] % 1).any() or (values % 1).any():
        return bool(values.min() < values.max())
    return _TELLING <= len(pd.unique(values)) < len(values)


def candidates(table: PsmTable) -> list[str]:
    """The features that may rank the matches, should their files have no score in common."""
    origin, frame = table.origin, table.frame
    return [
        name
        for name in table.features
        if name not in origin.label_derived
        and (not origin.score_name or scores.main_score(origin.engine, [name]))
        and could_be_score(name, frame[name].to_numpy())
    ]


def _floats(column: pd.Series) -> Floats:
    plain = column.dtype == np.float64
    return column.to_numpy() if plain else column.to_numpy(np.float64, na_value=np.nan)


def find_column(wanted: str, columns: list[str], path: Path) -> str:
    """The column that the user means by `wanted`."""
    for spelling in (str, str.casefold, scores.folded, scores.canonical):
        for name in columns:
            if spelling(name) == spelling(wanted):
                return name
    raise InputError(path, f"it has no numeric column '{wanted}'", suggest(wanted, columns))


def score_values(
    frame: pd.DataFrame, choice: Choice, is_decoy: Bools, path: Path, notes: Notes
) -> Floats:
    """The transformed score. Rows where it is not finite are counted here, and must be dropped."""
    values = frame[choice.name].to_numpy(np.float64, na_value=np.nan)
    if choice.transform == "-log10" and (values < 0).any():
        raise InputError(
            path,
            f"'{choice.name}' should be an E-value or probability, but holds {np.nanmin(values):g}",
            "If it is a logarithm, rename the column and give it with --score.",
        )
    score = scores.transformed(values, choice.transform)
    bad = ~np.isfinite(score)
    if len(bad) and bad.all():
        raise InputError(
            path, f"'{choice.name}' holds no finite value", "Choose another column with --score."
        )
    if bad.any():
        check_losses(bad, is_decoy, choice.name, path)
        if bad.mean() > 0.5 and choice.foreign:
            raise InputError(
                path,
                f"'{choice.name}' is missing for {bad.sum():,} of its {len(bad):,} matches",
                "Name a column with --score: this one, to leave those matches out.",
            )
        notes.warn(
            "bad-scores",
            f"{path}: {bad.sum():,} of {len(bad):,} matches ({(bad & is_decoy).sum():,} decoys) "
            f"were dropped, because '{choice.name}' is missing or infinite.",
            "Choose another column with --score to keep them.",
        )
    return score


def check_losses(lost: Bools, is_decoy: Bools, name: str, path: Path) -> None:
    """Refuse to drop clearly more decoys than targets: false targets would go uncounted."""
    decoys, targets = int((lost & is_decoy).sum()), int((lost & ~is_decoy).sum())
    if is_decoy.all() or not decoys:
        return
    share, target_share = decoys / is_decoy.sum(), targets / (~is_decoy).sum()
    beyond_chance = decoys - targets > 3 * np.sqrt(decoys + targets)
    if share > 1.5 * target_share and (beyond_chance or (share > 0.25 and decoys > 2 * targets)):
        raise InputError(
            path,
            f"'{name}' is missing or infinite for {decoys:,} decoys but {targets:,} targets, and "
            "dropping those rows would understate the FDR",
            "Choose another column with --score, or write the results again.",
        )


def clean_features(frame: pd.DataFrame, path: Path, notes: Notes) -> dict[str, Floats]:
    """The numeric columns as float64, with NaN for whatever is not finite."""
    features, gaps = {}, []
    for name in numeric_columns(frame):
        if _FILE_POSITION.search(scores.folded(name)):
            continue
        values = _floats(frame[name])
        if bad := len(values) - np.count_nonzero(np.isfinite(values)):
            if bad == len(values):
                continue
            gaps.append(f"{name} ({bad:,})")
            values = np.where(np.isfinite(values), values, np.nan)
        features[name] = values
    if gaps:
        notes.warn(
            "bad-features",
            f"{path}: some values are missing or infinite in {', '.join(gaps)}.",
            "The matches are kept. Leave such features out with --features if they mislead.",
        )
    return features


def barred_columns(
    engine: str,
    choice: str,
    columns: Mapping[str, Floats],
    is_decoy: Bools,
    path: Path,
    notes: Notes,
) -> list[str]:
    """Those of `columns` that rest on the labels or betray them. `choice` names the score."""
    fitted = [name for name in columns if scores.is_label_derived(engine, name)]
    if choice in fitted:
        notes.warn(
            "label-derived-score",
            f"'{choice}' was computed from the decoy labels, so the FDR is only as sound as "
            "the program that computed it. Nothing is learned from it.",
            "Prefer the engine's own score, where you have it.",
        )
    sides = np.flatnonzero(~is_decoy), np.flatnonzero(is_decoy)
    apart = [name for name in columns if name not in fitted and _lie_apart(columns[name], *sides)]
    if choice in apart:
        apart.remove(choice)
        notes.warn(
            "score-separates-labels",
            f"{path}: hardly any target scores like a decoy in '{choice}', as false targets would. "
            "THE FDR MAY BE FAR TOO LOW.",
            "Check that it is a score, and that the list is not filtered. See --score.",
        )
    if apart:
        notes.warn(
            "label-copy",
            f"{path}: {', '.join(apart)} would tell targets from decoys outright, so no score or "
            "model may use them.",
            "This does no harm, unless one is the score: then name it with --score.",
        )
    return [name for name in columns if name in fitted or name in apart]


def _lie_apart(values: Floats, targets: Ints, decoys: Ints) -> bool:
    """Whether next to no target lies among the decoys, where about as many false ones should."""
    fewer = min(len(targets), len(decoys))
    if fewer < _TELLING:
        return False
    # A glance at some rows clears nearly every column.
    glance = (rows[:: 1 + len(rows) // 1000] for rows in (targets, decoys))
    if _share_among(*(values[rows] for rows in glance)) > 0.1:
        return False
    return _share_among(values[targets], values[decoys]) * len(targets) < 0.01 * fewer


def _share_among(targets: Floats, decoys: Floats) -> float:
    """The share of the targets within the middle 95% of the decoys. NaN counts as a value."""
    targets, decoys = (np.where(np.isnan(side), np.inf, side) for side in (targets, decoys))
    ends = [len(decoys) // 40, len(decoys) - 1 - len(decoys) // 40]
    low, high = np.partition(decoys, ends)[ends]
    return float(((targets >= low) & (targets <= high)).mean())
