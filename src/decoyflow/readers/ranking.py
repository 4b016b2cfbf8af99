"""The score that ranks one file's matches, and the features that go with it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError, suggest
from decoyflow.io.notes import Notes
from decoyflow.readers import scores
from decoyflow.readers.base import DESCRIPTIVE, RawResults
from decoyflow.stats.arrays import Bools, Floats


@dataclass(frozen=True)
class Choice:
    """A column and the transform that makes it higher-is-better."""

    name: str
    transform: str


def numeric_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in DESCRIPTIVE]


def choose_score(raw: RawResults, path: Path, settings: ReadingSettings) -> Choice | None:
    """The declared score, else the engine's main one. None if no name is known."""
    columns = numeric_columns(raw.frame)
    if raw.scores_only or not settings.score:
        name = raw.score or scores.main_score(raw.engine, columns)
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
    return Choice(name, transform or "none")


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
        column = frame[name]
        plain = column.dtype == np.float64
        values = column.to_numpy() if plain else column.to_numpy(np.float64, na_value=np.nan)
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


def copies_label(values: Floats, is_decoy: Bools) -> bool:
    """Whether a feature has one value for all targets and another for all decoys."""
    if not 10 <= np.count_nonzero(is_decoy) <= len(is_decoy) - 10:
        return False
    filled = np.nan_to_num(values[:1000], nan=np.inf)
    if len(np.unique(filled)) > 2:
        return False
    filled = np.nan_to_num(values, nan=np.inf)
    return np.array_equal(filled == filled[is_decoy.argmax()], is_decoy) and bool(
        np.array_equal(filled == filled[is_decoy.argmin()], ~is_decoy)
    )
