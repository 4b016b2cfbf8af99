"""q-values from counting decoys.

T(s) and D(s) count the targets and decoys that score at least s. Equal scores are accepted or
rejected together. q(s) is the least FDR at any threshold at or below s, capped at 1.
"""

from dataclasses import dataclass

import numpy as np

from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Floats, Ints

_HEAVY_REPEATS = 4.0
_DECOYS_FOR_REPEATS = 500


@dataclass(frozen=True)
class Ranking:
    """Rows from best to worst, with one threshold for each distinct score."""

    order: Ints  # the rows, best first
    ends: Ints  # T + D at each threshold
    decoys: Ints  # D at each threshold

    @property
    def targets(self) -> Ints:
        return self.ends - self.decoys

    @property
    def last_rows(self) -> Ints:
        """A row that scores exactly each threshold."""
        return self.order[self.ends - 1]

    def per_target(self, false: Floats) -> Floats:
        """`false` / T at each threshold, in place; 1 where there is no target."""
        targets = self.targets
        np.divide(false, targets, out=false, where=targets > 0)
        false[targets == 0] = 1.0
        return false

    def to_rows(self, values: Floats) -> Floats:
        """Give each row the value of its threshold."""
        if len(values) < len(self.order):
            values = np.repeat(values, np.diff(self.ends, prepend=0))
        spread = np.empty(len(values))
        spread[self.order] = values
        return spread

    def q_values(self, fdr: Floats) -> Floats:
        """Each row's q-value from the FDR at each threshold, which is overwritten."""
        np.minimum.accumulate(fdr[::-1], out=fdr[::-1])
        return self.to_rows(np.minimum(fdr, 1.0, out=fdr))


def rank(score: Floats, is_decoy: Bools) -> Ranking:
    """Sort once, and count at each distinct score."""
    score, is_decoy = np.asarray(score), np.asarray(is_decoy, dtype=bool)
    if score.shape != is_decoy.shape:
        raise ValueError("there must be one label for each score")
    if np.isnan(score).any():
        raise ValueError("scores must not be NaN")
    order = np.argsort(score)[::-1]
    score = score[order]
    is_last = np.ones(len(score), dtype=bool)
    np.not_equal(score[1:], score[:-1], out=is_last[:-1])
    del score
    counter: type = np.int32 if len(order) < 2**31 else np.int64
    decoys: Ints = np.cumsum(is_decoy[order], dtype=counter)[is_last]
    return Ranking(order, np.flatnonzero(is_last).astype(counter) + 1, decoys)


def q_values(
    score: Floats,
    is_decoy: Bools,
    *,
    decoy_ratio: float = 1.0,
    estimator: str = "plus-one",
    plus: float = 1.0,
) -> Floats:
    """The q-value of every row, decoys included, among the winners of a competition.

    With r the decoy-to-target ratio of the database, "plus-one" is FDR = (D + 1) / (r T).
    "classic" is 2D / (T + D) with D / r for D: it can be 0, and controls nothing.
    The 1 stands for the next false row. Where those come several at a time, `plus` replaces it.
    """
    ranking = rank(score, is_decoy)
    if estimator == "plus-one":
        return ranking.q_values(ranking.per_target((ranking.decoys + plus) / decoy_ratio))
    if estimator == "classic":
        false = ranking.decoys / decoy_ratio
        return ranking.q_values(2 * false / (ranking.targets + false))
    raise ValueError(f"unknown estimator '{estimator}': choose plus-one or classic")


def list_q_values(target: Floats, decoy: Floats, pi0: float) -> Floats:
    """q-values of two lists that did not compete: the targets' in order, then the decoys'.

    FDR = π0 n_T (D + 1) / ((n_D + 1) T).
    """
    ranking = _rank_lists(target, decoy)
    false = pi0 * len(target) * (ranking.decoys + 1.0) / (len(decoy) + 1)
    return ranking.q_values(ranking.per_target(false))


def mixmax_q_values(target: Floats, decoy: Floats, pi0: float) -> Floats:
    """Mix-max q-values (Keich et al. 2015) of separate searches: the targets', then the decoys'.

    A decoy scoring z stands for π0 foreign spectra, and for the native ones whose correct match
    scores below z. Together they weigh F_T(z) / F_D(z), kept within [π0, 1], F being the share of a
    list at or below z. FDR = n_T (1 + the decoys' weights) / ((n_D + 1) T); the 1 is ours.
    The scores must mean the same in every spectrum.
    """
    ranking = _rank_lists(target, decoy)
    new_targets, new_decoys = (np.diff(n, prepend=0) for n in (ranking.targets, ranking.decoys))
    targets_below = (len(target) - ranking.targets + new_targets) / max(len(target), 1)
    decoys_below = np.maximum(len(decoy) - ranking.decoys + new_decoys, 1) / max(len(decoy), 1)
    weights = np.cumsum(new_decoys * np.clip(targets_below / decoys_below, pi0, 1.0))
    return ranking.q_values(ranking.per_target(len(target) * (1 + weights) / (len(decoy) + 1)))


def _rank_lists(target: Floats, decoy: Floats) -> Ranking:
    is_decoy = np.repeat([False, True], [len(target), len(decoy)])
    return rank(np.concatenate([target, decoy]), is_decoy)


def typical_repeats(peptide: Ints, score: Floats, is_decoy: Bools, least: int = 0) -> float:
    """Σm² / Σm, for m PSMs per peptide among the best 500 decoys, or the `least` best if more."""
    is_decoy = np.asarray(is_decoy, dtype=bool)
    scores = np.asarray(score)[is_decoy]
    if not len(scores):
        return 1.0
    place = max(len(scores) - max(least, _DECOYS_FOR_REPEATS), 0)
    is_near = scores >= np.partition(scores, place)[place]
    return mean_repeats(np.asarray(peptide)[is_decoy][is_near])


def mean_repeats(peptide: Ints) -> float:
    """Σm² / Σm, for m rows per peptide."""
    sizes = np.unique(peptide, return_counts=True)[1]
    return float(sizes @ sizes / sizes.sum()) if len(sizes) else 1.0


def repeat_burden(
    peptide: Ints,
    score: Floats,
    is_decoy: Bools,
    q_value: Floats,
    *,
    level: float,
    per_target: int = 1,
    notes: Notes,
) -> float:
    """How many spectra share a wrong peptide near the threshold; warns if that harms PSM q-values.

    Takes the winning PSMs, `peptide` being codes or hashes. The burden b is `typical_repeats` of
    the accepted decoys. The D / `per_target` false targets that they stand for then have the
    relative error √(b · `per_target` / D). The warning needs b of 4 or more, and an error over 10%.
    """
    accepted = int(np.count_nonzero(np.asarray(q_value)[np.asarray(is_decoy, bool)] <= level))
    burden = typical_repeats(peptide, score, is_decoy, accepted)
    if burden >= _HEAVY_REPEATS and burden > 0.1**2 * accepted / per_target:
        notes.warn(
            "repeated-spectra",
            f"Wrong matches come in groups: a high-scoring decoy peptide typically has "
            f"{burden:.0f} spectra. PSM q-values assume independent spectra, so the true share of "
            "false PSMs may lie far from the stated one.",
            "Report the peptide level, which counts each peptide once.",
        )
    return burden
