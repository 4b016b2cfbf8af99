"""Charges grouped so that each group has enough decoys for a model of its own."""

from collections.abc import Iterator, Sequence
from typing import Generic, TypedDict, TypeVar

import numpy as np

from decoyflow.columnar.psms import PsmTable
from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.methods.shared.features import SCORE
from decoyflow.presentation.account import Account
from decoyflow.presentation.wording import by_charge, listed
from decoyflow.stats.arrays import Bools, Ints
from decoyflow.stats.hashing import folds, sequence_keys

_FEWEST_PER_GROUP = 150
_FEWEST_IN_ALL = 60
T = TypeVar("T")


class ChargeGroup(TypedDict, Generic[T]):
    charges: list[int]
    folds: list[T]  # each fitted on the other folds


def join_charges(charge: Ints, counted: Bools, notes: Notes) -> list[list[int]]:
    """Runs of neighbouring charges, in order. `counted` marks the decoys to be fitted.

    While a group has too few, the thinnest joins the thinner of its neighbours.
    """
    if counted.sum() < _FEWEST_IN_ALL:
        raise CannotFit(
            f"there are too few decoys: {counted.sum()}, where {_FEWEST_IN_ALL} are needed"
        )
    groups = [[value] for value in np.unique(charge).tolist()]
    sizes = [int((charge[counted] == value).sum()) for (value,) in groups]
    while len(groups) > 1 and min(sizes) < _FEWEST_PER_GROUP:
        thin = sizes.index(min(sizes))
        neighbours = [index for index in (thin - 1, thin + 1) if 0 <= index < len(groups)]
        left = min(thin, min(neighbours, key=sizes.__getitem__))
        groups[left : left + 2] = [groups[left] + groups[left + 1]]
        sizes[left : left + 2] = [sizes[left] + sizes[left + 1]]
    if joined := [", ".join(map(str, group)) for group in groups if len(group) > 1]:
        notes.fallback(
            "charges-joined",
            f"For want of decoys, these charges share a model: {'; '.join(joined)}.",
        )
    return groups


def group_of(groups: Sequence[Sequence[int]], charge: Ints) -> Ints:
    """Each row's group. A charge that is in none goes with the next higher, else the highest."""
    return np.searchsorted([group[-1] for group in groups[:-1]], charge)


def held_out(groups: list[ChargeGroup[T]], table: PsmTable, seed: int) -> Iterator[tuple[T, Ints]]:
    """Each fitted part, with the rows that it is to score and never saw."""
    fold_of_row = folds(sequence_keys(table.frame["sequence"]), seed)
    group_of_row = group_of([g["charges"] for g in groups], table.frame["charge"].to_numpy())
    for index, group in enumerate(groups):
        for fold, fitted in enumerate(group["folds"]):
            yield fitted, np.flatnonzero((group_of_row == index) & (fold_of_row == fold))


def outline(
    models: Sequence[tuple[Sequence[str | None], list[ChargeGroup[T]]]],
) -> dict[str, object]:
    """What `fitted_to` needs, from each search set's features and groups."""
    return {
        "features": list(dict.fromkeys(name for names, _ in models for name in names if name)),
        "charges": sorted({tuple(group["charges"]) for _, groups in models for group in groups}),
    }


def fitted_to(account: Account) -> str:
    """For the methods text: the features, and how the rows were parted."""
    names = [account.score if name == SCORE else name for name in account.found.get("features", ())]
    parted = by_charge(account.found.get("charges", ()))
    return f"the {listed(names, 6) or 'features'}, cross-fitted by peptide{parted}"
