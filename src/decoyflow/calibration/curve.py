"""From false hits in databases of several sizes to one curve. Logarithms are natural."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decoyflow.calibration.stored import REFERENCE_RESIDUES, Curve
from decoyflow.io.errors import CannotFit
from decoyflow.stats.arrays import Bools, Floats, Ints

_FEWEST_HITS = 10  # in a database, for a level to count
_STEP = 1.5  # the factor in E between knots
_END_KNOTS = 6  # these set the slope at an end: about one decade of E
_MODEL_VARIANCE = 0.02  # of ln FP about the power law, however many hits there are


@dataclass(frozen=True)
class FalseHits:
    """One search's hits: `log_x` ascends, and `best_only` says that a spectrum has one at most."""

    log_x: Floats
    spectra: int
    residues: float
    best_only: bool = False

    def per_spectrum(self, log_x: Floats) -> Floats:
        """FP, the false hits per spectrum searched that are at or below each x."""
        return _per_spectrum(
            self.log_x.searchsorted(log_x, "right"), self.spectra, best_only=self.best_only
        )

    def steps(self) -> tuple[Floats, Floats]:
        """Each distinct ln x, and ln FP there."""
        log_x = np.unique(self.log_x)
        return log_x, np.log(self.per_spectrum(log_x))

    def trace(self, points: int = 60) -> dict[str, list[float]]:
        """FP at about `points` values of x, evenly spread over the logarithm of the count."""
        ranks = np.geomspace(1, len(self.log_x), points).round().astype(np.intp)
        log_x = np.unique(self.log_x[ranks - 1])
        return {"log_x": log_x.tolist(), "false_hits": self.per_spectrum(log_x).tolist()}


def _per_spectrum(count: Ints, spectra: int, *, best_only: bool) -> Floats:
    """With best hits alone, FP = −ln(1 − share), as false hits come by Poisson's law."""
    if best_only:
        return -np.log1p(-np.minimum(count, spectra - 0.5) / spectra)
    return count / spectra


def log_reference(log_x: Floats, residues: float, alpha: float) -> Floats:
    """ln x_ref."""
    return log_x + alpha * np.log(REFERENCE_RESIDUES / residues)


def evalues(curve: Curve, log_x: Floats, residues: float) -> tuple[Floats, Bools]:
    """The calibrated E-value of each x in a database of `residues`, and whether it is covered."""
    log_ref = log_reference(np.asarray(log_x, dtype=np.float64), residues, curve.alpha)
    at, log_e = np.array(curve.knots).T
    below, above = np.minimum(log_ref - at[0], 0), np.maximum(log_ref - at[-1], 0)
    result = np.interp(log_ref, at, log_e) + curve.slopes[0] * below + curve.slopes[1] * above
    return np.exp(np.clip(result, -700, 700)), (below == 0) & (above == 0)


def fit_curve(searches: Sequence[FalseHits]) -> Curve:
    """alpha, then knots on the hits of all `searches` together, up to E = 1 or as far as all go."""
    sizes = [search.residues for search in searches]
    if max(sizes) < 1.5 * min(sizes):
        raise CannotFit("the databases are too alike in size")
    fewest = min(searches, key=lambda search: len(search.log_x))
    if len(fewest.log_x) < 4 * _FEWEST_HITS:
        raise CannotFit(
            f"a database of {fewest.residues:,.0f} residues gave only {len(fewest.log_x)} hits, "
            f"and each needs {4 * _FEWEST_HITS}"
        )
    # A search's last hits are those that an engine's limits and rounding shape.
    reach = min(np.log(0.9) + search.steps()[1][-1] for search in searches)
    highest = min(0.0, reach)
    alpha = _fit_alpha(searches, highest)
    pooled = FalseHits(
        np.sort(np.concatenate([log_reference(s.log_x, s.residues, alpha) for s in searches])),
        sum(search.spectra for search in searches),
        REFERENCE_RESIDUES,
        searches[0].best_only,
    )
    log_x, log_fp = pooled.steps()
    levels = _levels(np.log(_FEWEST_HITS / pooled.spectra), highest)
    rows = np.unique(np.minimum(log_fp.searchsorted(levels - 1e-9), len(log_x) - 1))
    rows = rows[np.diff(log_fp[rows], prepend=-np.inf) > 0]
    if len(rows) < 3:
        raise CannotFit("the false hits have too few distinct scores")
    at, log_e = log_x[rows], log_fp[rows]
    low, high = (
        float(np.polyfit(at[end], log_e[end], 1)[0])
        for end in (slice(_END_KNOTS), slice(-_END_KNOTS, None))
    )
    return Curve(
        alpha=alpha,
        knots=list(zip(at.tolist(), log_e.tolist(), strict=True)),
        slopes=(low, high),
        residues=(min(sizes), max(sizes)),
    )


def _levels(lowest: float, highest: float) -> Floats:
    return np.linspace(lowest, highest, max(round((highest - lowest) / np.log(_STEP)) + 1, 3))


def _fit_alpha(searches: Sequence[FalseHits], highest: float) -> float:
    """The slope of ln x on ln size at equal FP, by least squares over a ladder of levels.

    A level's weight turns its misses in ln x into misses in ln FP, and divides by their variance.
    """
    spectra = min(search.spectra for search in searches)
    levels = _levels(np.log(_FEWEST_HITS / spectra), highest)
    log_x = np.array([np.interp(levels, *search.steps()[::-1]) for search in searches])
    log_size = np.log([search.residues for search in searches])
    log_size -= log_size.mean()
    slopes = log_size @ log_x / (log_size @ log_size)
    width = np.gradient(log_x.mean(axis=0), levels)
    if not (width > 0).any():
        raise CannotFit("the false hits have too few distinct scores")
    # Where scores pile up on one value the curve is steep, and says nothing of size.
    width = np.maximum(width, np.median(width[width > 0]) / 2)
    variance = width**2 * (_MODEL_VARIANCE + 1 / (spectra * np.exp(levels)))
    return float(np.average(slopes, weights=1 / variance))
