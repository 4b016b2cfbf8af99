"""Rows that compete as one spectrum must agree in time, and roughly in precursor."""

from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.hashing import hash_text, mix

# Precursors this far apart in m/z were not isolated together, even in a wide window.
WINDOW = 30.0
_SECONDS = 1.0
_ISOTOPES = 3.5  # how far engines move a precursor's m/z, at most
_ASSUMED_CHARGES = range(1, 6)
_FEWEST_FOR_A_PATTERN = 10


def unrelated(mass: Floats, charge: Ints, other: Floats, other_charge: Ints) -> Bools:
    """Whether two precursors cannot be of one spectrum. Never, where a mass is NaN.

    Masses that are close count as related under any charges, since some files give m/z for mass.
    """
    apart = np.abs(mass - other) > WINDOW
    known = (charge > 0) & (other_charge > 0)
    gap = np.abs(mass / np.maximum(charge, 1) - other / np.maximum(other_charge, 1))
    apart &= ~known | (gap > WINDOW)
    guessed = np.flatnonzero(apart & ~known)
    for one, two in permutations(_ASSUMED_CHARGES, 2):
        apart[guessed] &= np.abs(mass[guessed] / one - other[guessed] / two) > _ISOTOPES
    return apart


def differ(first: pd.DataFrame, second: pd.DataFrame, fewest: int = 1) -> bool:
    """Whether most of the spectrum ids in both have other precursors in the one than the other."""
    if "exp_mass" not in first or "exp_mass" not in second:
        return False
    one, two = (
        frame.loc[frame["exp_mass"] > 0, ["spectrum", "exp_mass", "charge"]]
        .sort_values(["exp_mass", "charge"])
        .drop_duplicates("spectrum")
        for frame in (first, second)
    )
    both = one.merge(two, on="spectrum").drop(columns="spectrum")
    mass, charge, other, other_charge = (both[name].to_numpy() for name in both)
    apart = unrelated(mass, charge, other, other_charge)
    # One file may give m/z where the other gives the mass.
    apart &= np.abs(mass / np.maximum(charge, 1) - other) > _ISOTOPES
    apart &= np.abs(other / np.maximum(other_charge, 1) - mass) > _ISOTOPES
    return len(both) >= fewest and 2 * int(apart.sum()) > len(both)


def kept_apart(frame: pd.DataFrame, path: Path, notes: Notes, *, several: bool) -> pd.DataFrame:
    """`frame`, with an id of its own for each of the spectra that share one.

    With `several`, the format may list any precursors for one spectrum. These are then parted only
    in a run where unrelated ones are the rule.
    """
    spectrum = None
    for column, compare, what, unit in (
        ("rt_seconds", _compare_times, "times", "s"),
        ("exp_mass", _compare_precursors, "precursors", ""),
    ):
        if column not in frame:
            continue
        spectrum = _numbered(frame) if spectrum is None else spectrum
        # Writers put 0 or -1 for what they do not know.
        values = frame[column].where(frame[column] > 0).to_numpy()
        any_one = np.empty(len(values))
        any_one[spectrum] = values
        if np.array_equal(any_one[spectrum], values, equal_nan=True):
            continue
        clash, varied = compare(spectrum, values, frame["charge"].to_numpy())
        if not clash.any():
            continue
        clash = _in_any_row(spectrum, clash)
        parted = _is_the_rule(frame, spectrum, clash, clash | _in_any_row(spectrum, varied))
        if not (several and column == "exp_mass"):
            parted |= clash
        _report(frame[clash & parted], path, f"{what} differ. They are kept apart.", notes)
        _report(frame[clash & ~parted], path, f"{what} differ. Each keeps one winner.", notes)
        # An id depends on its own spectrum alone, and so on no order of rows or files.
        values = np.where(np.isnan(values), _least(spectrum, values), values).round(4)
        ending = pd.Series(pd.array(pa.array(values).cast(pa.large_string()), "str"), frame.index)
        own = frame["spectrum"] + "@" + ending + unit
        frame = frame.assign(spectrum=frame["spectrum"].mask(parted & ~np.isnan(values), own))
        spectrum = None
    return frame


def _numbered(frame: pd.DataFrame) -> Ints:
    """Each row's spectrum, counted from 0."""
    keys, run = hash_text(frame["spectrum"]), frame["run"]
    if len(run) and (run != run.iloc[0]).any():
        keys = mix(keys, hash_text(run))
    return np.arange(len(keys)) if np.diff(np.sort(keys)).all() else pd.factorize(keys)[0]


def _compare_times(spectrum: Ints, time: Floats, _: Ints) -> tuple[Bools, Bools]:
    """The rows that clash with another of their spectrum, and those that differ at all."""
    later = time - _least(spectrum, time)
    return later > _SECONDS, later > 0


def _compare_precursors(spectrum: Ints, mass: Floats, charge: Ints) -> tuple[Bools, Bools]:
    lightest = _least(spectrum, mass)
    its_charge = np.nan_to_num(_least(spectrum, np.where(mass == lightest, charge, np.nan)))
    mz = mass / np.maximum(charge, 1)
    clash = unrelated(mass, charge, lightest, its_charge.astype(int))
    return clash, mz - _least(spectrum, mz) > _ISOTOPES


def _is_the_rule(frame: pd.DataFrame, spectrum: Ints, clash: Bools, varied: Bools) -> Bools:
    """The rows of runs in which most differences are clashes, so that the rest are near misses."""
    run = pd.factorize(frame["run"])[0]
    once = 1 / np.bincount(spectrum)[spectrum]
    clashes, differences = (np.bincount(run, once * flag).round() for flag in (clash, varied))
    return ((clashes >= _FEWEST_FOR_A_PATTERN) & (2 * clashes > differences))[run]


def _in_any_row(groups: Ints, flag: Bools) -> Bools:
    return (np.bincount(groups, flag) > 0)[groups]


def _least(groups: Ints, values: Floats) -> Floats:
    """For each row, the least value in its group; NaN if that has none."""
    least = np.full(groups.max(initial=0) + 1, np.nan)
    np.fmin.at(least, groups, values)
    return least[groups]


def _report(rows: pd.DataFrame, path: Path, outcome: str, notes: Notes) -> None:
    if len(ids := rows[["run", "spectrum"]].drop_duplicates()):
        notes.warn(
            "shared-spectrum-ids",
            f"{path}: {len(ids):,} spectrum ids, such as '{ids['spectrum'].min()}', stand for "
            f"several spectra, whose {outcome}",
            "If runs were joined, give each its own file, or name them in a filename column. "
            "For one winner for each scan and mass, add --split-precursors.",
        )
