"""The peptides as we read them, held against the masses that their engine calculated.

A file may hide much that is no fault: fixed modifications, isotope labels, a proton, average
masses, or m/z in place of mass. Each of these follows a rule, and only what follows none counts.
"""

from pathlib import Path
from string import ascii_uppercase

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON, peptide_masses
from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.hashing import mix

_SAMPLE = 1000
_TOLERANCE = 0.5  # Da
_AVERAGE = 1.00064  # a peptide's average mass over its monoisotopic one
_MOST_RULES = 6
_FEWEST_FOR_A_RULE = 3  # peptides, for a shift on a residue other than C
_HARMLESS_SHARE = 0.01
# What a channel adds to the N-terminus, to K and to R: none, those of SILAC, those of dimethyl.
_LABELS = np.array(
    [
        *((0, k, r) for k in (0, 4.025, 6.020, 8.014) for r in (0, 6.020, 10.008)),
        *((mass, mass, 0) for mass in (4.025, 6.032, 8.044, 28.031, 32.056, 34.063, 36.076)),
    ]
)


def check_masses(frame: pd.DataFrame, path: Path, notes: Notes) -> None:
    """Warn if the peptides do not weigh what the file says. A sample is weighed."""
    if "calc_mass" not in frame:
        return
    stated = frame["calc_mass"].to_numpy()
    rows = np.flatnonzero(stated > 0)
    if len(rows) > _SAMPLE:
        keys = mix(stated[rows].view(np.uint64), 0)
        rows = rows[keys <= np.partition(keys, _SAMPLE)[_SAMPLE]]
    sample = frame[["peptide", "sequence", "charge", "calc_mass"]].take(rows).drop_duplicates()
    sample = sample.assign(ours=peptide_masses(sample["peptide"])).dropna()
    wrong = _unexplained(sample)
    if wrong.sum() > _HARMLESS_SHARE * len(sample):
        first = sample[wrong].sort_values(["peptide", "calc_mass"]).iloc[0]
        notes.warn(
            "peptide-mass",
            f"{path}: {wrong.sum():,} of the {len(sample):,} peptides that were weighed do not "
            f"have their stated mass, even with fixed modifications or labels. {first['peptide']} "
            f"weighs {first['ours']:.2f} Da, not {first['calc_mass']:.2f}.",
            "Their modifications are missing or misread. Give a format that states them all, such "
            "as pepXML or mzIdentML.",
        )


def _unexplained(sample: pd.DataFrame) -> Bools:
    stated, ours, charge = (sample[n].to_numpy(float) for n in ("calc_mass", "ours", "charge"))
    excesses = [
        mass - ours * ratio for mass in (stated, stated * charge) for ratio in (1, _AVERAGE)
    ]
    for excess in excesses:
        if not (wrong := np.abs(excess) > _TOLERANCE).any():
            return wrong
    letters = sample["sequence"].to_numpy(np.dtypes.StringDType())
    counts = {one: np.strings.count(letters, one) * 1.0 for one in ascii_uppercase}
    once = np.ones(len(sample))
    labels = _LABELS @ np.array([once, counts["K"], counts["R"]])
    # Where engines were merged, only some rows may count their protons.
    labels = np.vstack([labels, PROTON * charge])
    # How often each rule applies to each peptide. The last is a label on every amine.
    usual = [once, charge, counts.pop("C"), once + counts["K"]]
    rules = [(times, 1) for times in usual] + [(n, _FEWEST_FOR_A_RULE) for n in counts.values()]
    for excess in excesses:
        wrong = min(wrong, _after_rules(excess, rules, np.vstack([labels, -labels])), key=np.sum)
        if not wrong.any():
            break
    return wrong


def _after_rules(excess: Floats, rules: list[tuple[Floats, int]], labels: Floats) -> Bools:
    """Adopt the shift that explains the most peptides more, until none explains enough."""

    def misfits(rest: Floats) -> Bools:
        return np.abs(rest - labels).min(axis=0) > _TOLERANCE

    wrong = misfits(excess)
    for _ in range(_MOST_RULES):
        best = None
        for times, fewest in rules:
            if (rows := wrong & (times > 0)).any():
                rest = excess - _commonest(excess[rows] / times[rows]) * times
                left = misfits(rest)
                if left.sum() <= wrong.sum() - fewest and not (
                    best and best[1].sum() <= left.sum()
                ):
                    best = rest, left
        if best is None:
            break
        excess, wrong = best
    return wrong


def _commonest(values: Floats) -> float:
    """The middle of the most crowded stretch of the width of the tolerance."""
    values = np.sort(values)
    ends = np.searchsorted(values, values + _TOLERANCE)
    start = int(np.argmax(ends - np.arange(len(values))))
    return float(values[(start + ends[start] - 1) // 2])
