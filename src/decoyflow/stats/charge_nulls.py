"""One null for each charge, or for each group of neighbouring charges with few decoys."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Floats, Ints
from decoyflow.stats.gld import MIN_DECOYS, Null, empirical_null, fit_null, model_fdr

__all__ = ["ChargeNulls", "fit_charge_nulls", "held_out_log_p", "model_fdr"]

FORMAT_VERSION = 1


@dataclass(frozen=True)
class ChargeNulls:
    """`groups` maps ascending charges to the null that they share."""

    groups: dict[tuple[int, ...], Null]

    def null_for(self, charge: int) -> Null:
        """A charge that was never seen takes the null of the nearest, the higher if two are."""
        distance = {group: min((abs(z - int(charge)), -z) for z in group) for group in self.groups}
        return self.groups[min(distance, key=distance.__getitem__)]

    def log_p(self, score: Floats, charge: Ints) -> Floats:
        """The natural logarithm of each row's p-value."""
        score, charge = np.asarray(score), np.asarray(charge)
        log_p = np.empty(len(score))
        for z in pd.unique(charge):
            rows = charge == z
            log_p[rows] = self.null_for(z).log_p(score[rows])
        return log_p

    def to_json(self) -> dict[str, Any]:
        nulls = [{"charges": list(z), **null.to_json()} for z, null in self.groups.items()]
        return {"format_version": FORMAT_VERSION, "nulls": nulls}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls({tuple(null["charges"]): Null.from_json(null) for null in stored["nulls"]})


def fit_charge_nulls(
    decoy_score: Floats, decoy_charge: Ints, all_charges: Ints, notes: Notes
) -> ChargeNulls:
    """A null for every charge in `all_charges`, which may repeat. Joins and fallbacks are noted."""
    decoy_score, decoy_charge = np.asarray(decoy_score), np.asarray(decoy_charge)
    charges = {int(z) for given in (decoy_charge, all_charges) for z in pd.unique(np.array(given))}
    counts: dict[tuple[int, ...], int] = {
        (z,): int(np.count_nonzero(decoy_charge == z)) for z in sorted(charges) or [0]
    }
    groups = {}
    for group in _join(counts):
        scores = decoy_score[(decoy_charge >= group[0]) & (decoy_charge <= group[-1])]
        name = f"charge{'s' * (len(group) > 1)} {', '.join(str(z or 'unknown') for z in group)}"
        if len(group) > 1:
            notes.info(
                "charges-joined",
                f"One null serves {name}, as a charge needs {MIN_DECOYS} decoys for its own.",
            )
        try:
            groups[group] = fit_null(scores)
        except CannotFit as reason:
            groups[group] = empirical_null(scores)
            notes.fallback(
                "empirical-null",
                f"The p-values for {name} are counted from the decoys, and cannot fall below "
                f"1/{len(scores) + 1}: {reason}.",
                "A fitted null needs the poor matches too, so give unfiltered search results.",
            )
    return ChargeNulls(groups)


def _join(counts: dict[tuple[int, ...], int]) -> list[tuple[int, ...]]:
    """Join the group with the fewest decoys to its smaller neighbour, until all have enough."""
    groups, sizes = list(counts), list(counts.values())
    while len(groups) > 1 and min(sizes) < MIN_DECOYS:
        i = sizes.index(min(sizes))
        first = min(
            i, min((j for j in (i - 1, i + 1) if 0 <= j < len(sizes)), key=sizes.__getitem__)
        )
        groups[first : first + 2] = [groups[first] + groups[first + 1]]
        sizes[first : first + 2] = [sizes[first] + sizes[first + 1]]
    return groups


def held_out_log_p(decoy_score: Floats, decoy_charge: Ints, fold: Ints) -> Floats:
    """Each decoy's log p under nulls fitted to the other folds, for checking calibration."""
    decoy_score, decoy_charge = np.asarray(decoy_score), np.asarray(decoy_charge)
    fold, charges = np.asarray(fold), pd.unique(decoy_charge)
    log_p = np.empty(len(decoy_score))
    for number in pd.unique(fold):
        out = fold == number
        nulls = fit_charge_nulls(decoy_score[~out], decoy_charge[~out], charges, Notes(quiet=True))
        log_p[out] = nulls.log_p(decoy_score[out], decoy_charge[out])
    return log_p
