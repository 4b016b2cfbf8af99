"""The mixture's baseline: per charge, a pair of thresholds on the score and the delta."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

import numpy as np

from decoyflow.columnar.psms import PsmTable
from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.methods import tdc
from decoyflow.methods.mixture import REFERENCE
from decoyflow.methods.shared import features as feature_set
from decoyflow.methods.shared.base import Level, Method
from decoyflow.methods.shared.charges import (
    ChargeGroup,
    fitted_to,
    group_of,
    held_out,
    join_charges,
    outline,
)
from decoyflow.methods.shared.features import SCORE, column
from decoyflow.methods.shared.sampling import canonical_sample
from decoyflow.presentation.account import Account
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.counts import Counts
from decoyflow.stats.hashing import FOLDS, folds, sequence_keys
from decoyflow.stats.thresholds import best_pairs

SAMPLE_ROWS = 250_000
# The q-values that are reported: steps of 0.0001 to 0.001, of 0.001 to 0.1, then of 0.01.
LEVELS = np.r_[np.arange(1, 10) / 10_000, np.arange(1, 100) / 1000, np.arange(10, 101) / 100]

_NOMINAL = np.geomspace(1e-4, 1.0, 97)
_NEVER = 2.0  # the level of a match that passes no pair


class Pair(TypedDict):
    level: float
    score: float | None
    delta: float | None


class Rules(TypedDict):
    mean_score: float
    score_sd: float
    pairs: list[Pair]


class Model(TypedDict):
    seed: int
    delta: str | None
    groups: list[ChargeGroup[Rules]]


def fit(sample: PsmTable, *, features: Sequence[str] | None, seed: int, notes: Notes) -> Model:
    """For each group of charges, each fold and each nominal level, the other folds' best pair.

    `sample` holds one match per spectrum. The second feature is the engine's delta, unless
    `features` name exactly one besides the score.
    """
    named = [name for name in feature_set.resolve(sample, features or (), notes) if name != SCORE]
    feature_set.require_matches(sample)
    sample = canonical_sample(sample, seed)
    frame = sample.frame
    score, is_decoy = column(sample, SCORE), frame["is_decoy"].to_numpy(dtype=bool)
    charge, fold_of_row = frame["charge"].to_numpy(), folds(sequence_keys(frame["sequence"]), seed)
    is_first = ~frame.duplicated(["peptide", "charge"]).to_numpy()
    charges = join_charges(charge, is_decoy & is_first, notes)
    group_of_row = group_of(charges, charge)
    name = _usable(sample, named[0] if len(named) == 1 else sample.origin.delta, is_first, notes)
    delta = _delta(sample, name)
    ratio = sample.origin.decoys_per_target

    groups: list[ChargeGroup[Rules]] = []
    for index, members in enumerate(charges):
        rules = []
        for fold in range(FOLDS):
            rows = np.flatnonzero((group_of_row == index) & (fold_of_row != fold))
            rules.append(_fit_rules(score[rows], delta[rows], is_decoy[rows], ratio))
        groups.append({"charges": members, "folds": rules})
    return {"seed": seed, "delta": name, "groups": groups}


def apply(model: Model, table: PsmTable) -> Floats:
    """Minus the lowest nominal level at which each match passes the other folds' thresholds.

    Within a level, the score orders the matches, standardized by their charge's decoys.
    """
    score, delta = column(table, SCORE), _delta(table, model["delta"])
    result = np.empty(len(score))
    for rules, rows in held_out(model["groups"], table, model["seed"]):
        result[rows] = _rank(rules, score[rows], delta[rows])
    return result


def error_rates(counts: Counts, level: Level) -> Floats:
    """Counted on the ranking, and rounded up to `LEVELS`."""
    return LEVELS[np.searchsorted(LEVELS, np.minimum(tdc.error_rates(counts, level), 1.0))]


def _usable(table: PsmTable, name: str | None, rows: Bools, notes: Notes) -> str | None:
    """`name`, if that feature varies and does not reveal the label."""
    if name is not None and name not in table.origin.label_derived:
        score, is_decoy = column(table, SCORE)[rows], table.frame["is_decoy"].to_numpy()[rows]
        try:
            feature_set.learn_encodings(
                {name: column(table, name)[rows]},
                score,
                is_decoy,
                notes,
                per_target=table.origin.decoys_per_target,
            )
        except CannotFit:
            pass
        else:
            return name
    notes.fallback(
        "one-feature",
        "There is no usable delta, so the cutoffs are on the score alone.",
        "Name a second feature with --features.",
    )
    return None


def _delta(table: PsmTable, name: str | None) -> Floats:
    """Finite values, a missing one being the worst."""
    if name is None:
        return np.zeros(len(table.frame))
    return np.nan_to_num(column(table, name), nan=-1e300, neginf=-1e300, posinf=1e300)


def _fit_rules(score: Floats, delta: Floats, is_decoy: Bools, ratio: int) -> Rules:
    if not is_decoy.any():
        raise CannotFit("there are too few decoys: none in the training folds")
    first_level: dict[tuple[float, float], float] = {}
    best = best_pairs(score, delta, is_decoy, _NOMINAL * ratio)
    for level, pair in zip(_NOMINAL, best, strict=True):
        if pair is not None:
            first_level.setdefault(pair, float(level))
    return {
        "mean_score": float(score[is_decoy].mean()),
        "score_sd": float(score[is_decoy].std()) or 1.0,
        "pairs": [
            {"level": level, "score": _bound(pair[0]), "delta": _bound(pair[1])}
            for pair, level in first_level.items()
        ],
    }


def _bound(threshold: float) -> float | None:
    return threshold if np.isfinite(threshold) else None


def _rank(rules: Rules, score: Floats, delta: Floats) -> Floats:
    level = np.full(len(score), _NEVER)
    for pair in reversed(rules["pairs"]):
        bounds = [-np.inf if least is None else least for least in (pair["score"], pair["delta"])]
        np.putmask(level, (score >= bounds[0]) & (delta >= bounds[1]), pair["level"])
    standardized = (score - rules["mean_score"]) / rules["score_sd"]
    return -level * (1 - 0.01 * standardized / (1 + np.abs(standardized)))


def diagnose(models: Mapping[str, Model], threshold: float | None) -> dict[str, object]:
    return outline([([SCORE, m["delta"]], m["groups"]) for m in models.values()])


def describe(account: Account) -> str:
    ranked = f"PSMs were ranked by thresholds{account.cite(REFERENCE)} on {fitted_to(account)}."
    return f"{ranked} {tdc.describe(account)} They were rounded up to fixed steps."


METHOD = Method(describe, ranks_by="model", reports_engine_score=True, diagnose=diagnose)
