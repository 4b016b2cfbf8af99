"""The knobs of a simulated PSM table."""

from dataclasses import dataclass

import numpy as np

from decoyflow.stats.arrays import Floats

NULL_SHAPES = ("gumbel", "normal", "gamma", "lognormal", "logistic", "exponential")
RIGS = ("handicap", "leak", "two-pass")


@dataclass(frozen=True)
class Scenario:
    """Without `rig`, a fair coin labels each chance match, so false targets and decoys are
    exactly exchangeable. Shifts are in standard deviations of the best chance score."""

    runs: int = 1
    charges: tuple[int, ...] = (2, 3)  # each has a null of its own location and width
    null: str | tuple[str, ...] = "gumbel"  # of the best chance score; one, or one per charge
    correct: float = 0.5  # share of spectra whose peptide is in the database; it may still lose
    foreign: float = 0.0  # share with no such peptide, but chance scores 1 higher
    separation: float = 4.0  # mean score of a correct match
    spread: float = 1.5  # its standard deviation
    candidates: int = 1  # rows per spectrum, and per search
    separate: bool = False  # search targets and decoys apart
    decoy_ratio: float = 1.0  # odds that a chance match is a decoy, in a concatenated search
    integer_scores: bool = False  # three steps to a standard deviation, so many ties

    repeats: int = 1  # spectra per analyte; all of them get the same wrong candidates
    repeat_correlation: float = 0.8  # of scores within an analyte

    proteins: int = 2000
    peptides: int | None = None  # original target peptides; by default 50 per protein
    present: float = 0.3  # share of proteins that correct spectra can come from
    shared: float = 0.0  # share of peptides that lie in a second protein
    entrapment: float = 0.0  # the ratio r of entrapment to original peptides

    informative: int = 2  # features `informative_1`..., higher for correct matches
    feature_shift: float = 1.0  # by this much
    useless: int = 0  # features `useless_1`...
    collinear: int = 0  # features `collinear_1`..., exact linear functions of the others
    peptide_correlation: float = 0.3  # of a feature's noise between matches of one peptide
    delta: bool = True  # the feature `delta`: the lead over the next candidate

    # "handicap": decoys score `rig_strength` lower. "leak": a feature `leak` is twice that higher
    # for targets. "two-pass": only proteins with a good first hit are searched, with new decoys.
    rig: str | None = None
    rig_strength: float = 1.5

    def __post_init__(self) -> None:
        if not set(self.shapes) <= set(NULL_SHAPES) or len(self.shapes) != len(self.charges):
            raise ValueError(f"null must be one of {NULL_SHAPES}, or one of them for each charge")
        if self.rig not in (None, *RIGS):
            raise ValueError(f"rig must be one of {RIGS}")
        if min(self.correct, self.foreign) < 0 or self.correct + self.foreign > 1:
            raise ValueError("correct and foreign are shares, and must add up to at most 1")
        if min(self.runs, self.candidates, self.repeats, self.proteins) < 1:
            raise ValueError("runs, candidates, repeats and proteins must be at least 1")

    @property
    def shapes(self) -> tuple[str, ...]:
        return (self.null,) * len(self.charges) if isinstance(self.null, str) else self.null


def null_quantile(shape: str, minus_log_cdf: Floats) -> Floats:
    """Quantiles of a null with mean 0 and variance 1, at the probabilities exp(−argument)."""
    from scipy import special

    t = minus_log_cdf
    if shape == "gumbel":
        return (-np.log(t) - np.euler_gamma) * np.sqrt(6) / np.pi
    if shape == "logistic":
        return -np.log(np.expm1(t)) * np.sqrt(3) / np.pi
    if shape == "exponential":
        return -np.log(-np.expm1(-t)) - 1
    if shape == "gamma":
        return (special.gammaincinv(4.0, np.exp(-t)) - 4) / 2
    normal = special.ndtri_exp(-t)
    if shape == "normal":
        return normal
    sigma = 0.35
    return np.expm1(sigma * normal - sigma**2 / 2) / np.sqrt(np.expm1(sigma**2))
