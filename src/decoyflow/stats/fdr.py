"""q-values from counting decoys.

T(s) and D(s) count the targets and decoys that score at least s. Equal scores are accepted or
rejected together. q(s) is the least FDR at any threshold at or below s, capped at 1.
"""

import numpy as np

from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.counts import Counts, at_rows

_HEAVY_REPEATS = 4.0
DECOYS_FOR_REPEATS = 500


def competed_fdr(
    counts: Counts, decoy_ratio: float = 1.0, estimator: str = "plus-one", plus: float = 1.0
) -> Floats:
    """Among the winners of a competition.

    With r the decoy-to-target ratio of the database, "plus-one" is FDR = (D + 1) / (r T).
    "classic" is 2D / (T + D) with D / r for D: it can be 0, and controls nothing.
    The 1 stands for the next false row. Where those come several at a time, `plus` replaces it.
    """
    if estimator == "plus-one":
        return counts.per_target((counts.decoys + plus) / decoy_ratio)
    if estimator == "classic":
        false = counts.decoys / decoy_ratio
        return 2 * false / (counts.targets + false)
    raise ValueError(f"unknown estimator '{estimator}': choose plus-one or classic")


def q_values(
    score: Floats,
    is_decoy: Bools,
    *,
    decoy_ratio: float = 1.0,
    estimator: str = "plus-one",
    plus: float = 1.0,
) -> Floats:
    """The q-value of every row, decoys included, by `competed_fdr`."""
    return at_rows(score, is_decoy, lambda own: competed_fdr(own, decoy_ratio, estimator, plus))


def hit_rate(counts: Counts, decoy_ratio: float) -> Floats:
    """D / (r T)."""
    return competed_fdr(counts, decoy_ratio, plus=0.0)


def list_fdr(counts: Counts, pi0: float) -> Floats:
    """Of two lists that did not compete: π0 n_T (D + 1) / ((n_D + 1) T)."""
    targets, decoys = counts.total
    return counts.per_target(pi0 * targets * (counts.decoys + 1.0) / (decoys + 1))


def mixmax_fdr(counts: Counts, pi0: float) -> Floats:
    """Mix-max (Keich et al. 2015), for separate searches.

    A decoy scoring z stands for π0 foreign spectra, and for the native ones whose correct match
    scores below z. Together they weigh F_T(z) / F_D(z), kept within [π0, 1], F being the share of a
    list at or below z. FDR = n_T (1 + the decoys' weights) / ((n_D + 1) T); the 1 is ours.
    The scores must mean the same in every spectrum.
    """
    (targets, decoys), new_decoys = counts.total, counts.new_decoys
    targets_below = (targets - counts.targets + counts.new_targets) / max(targets, 1)
    decoys_below = np.maximum(decoys - counts.decoys + new_decoys, 1) / max(decoys, 1)
    weights = counts.running(new_decoys * np.clip(targets_below / decoys_below, pi0, 1.0))
    return counts.per_target(targets * (1 + weights) / (decoys + 1))


def typical_repeats(peptide: Ints, score: Floats, is_decoy: Bools, least: int = 0) -> float:
    """Σm² / Σm, for m PSMs per peptide among the best 500 decoys, or the `least` best if more."""
    is_decoy = np.asarray(is_decoy, dtype=bool)
    scores = np.asarray(score)[is_decoy]
    if not len(scores):
        return 1.0
    place = max(len(scores) - max(least, DECOYS_FOR_REPEATS), 0)
    is_near = scores >= np.partition(scores, place)[place]
    return mean_repeats(np.asarray(peptide)[is_decoy][is_near])


def mean_repeats(peptide: Ints) -> float:
    """Σm² / Σm, for m rows per peptide."""
    sizes = np.unique(peptide, return_counts=True)[1]
    return float(sizes @ sizes / sizes.sum()) if len(sizes) else 1.0


def warn_of_repeats(burden: float, accepted: int, per_target: int, notes: Notes) -> None:
    """Warns if so many spectra share a wrong peptide that PSM q-values suffer.

    The burden b is `typical_repeats` of the D `accepted` decoys. The D / `per_target` false targets
    that they stand for then have the relative error √(b · `per_target` / D). The warning needs b of
    4 or more, and an error over 10%.
    """
    if burden >= _HEAVY_REPEATS and burden > 0.1**2 * accepted / per_target:
        notes.warn(
            "repeated-spectra",
            f"Wrong matches come in groups: a high-scoring decoy peptide typically has "
            f"{burden:.0f} spectra. PSM q-values assume independent spectra, so the true share of "
            "false PSMs may lie far from the stated one.",
            "Report the peptide level, which counts each peptide once.",
        )
