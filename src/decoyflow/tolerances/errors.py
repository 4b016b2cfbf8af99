"""The offset and the spread of mass errors, among which some are those of chance matches."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from decoyflow.config.search import parse_tolerance
from decoyflow.evidence.fragments import Chains, fragment_ions
from decoyflow.evidence.matching import PeakFinder
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Floats

FEWEST_PEPTIDES = 8
_FREEDOM = 4  # of Student's t: weak signals give real errors heavy tails
_ROUNDS = 60
_STEPS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])  # in each decade


@dataclass(frozen=True)
class Errors:
    """Measured less calculated mass, in Da, as found within `window` Da of each `mass`."""

    error: Floats
    mass: Floats
    window: Floats

    @classmethod
    def of_precursors(cls, matches: pd.DataFrame, tolerance: str) -> Self:
        mass = matches["calc_mass"].to_numpy(np.float64)
        error = matches["precursor_ppm"].to_numpy(np.float64) * mass / 1e6
        return cls(error, mass, daltons(tolerance, mass))

    @classmethod
    def of_fragments(
        cls, matches: pd.DataFrame, spectra: Spectra, kinds: tuple[str, ...], tolerance: str
    ) -> Self:
        """Each singly charged ion takes the strongest peak within `tolerance`."""
        rows = pd.Index(spectra.index["spectrum"]).get_indexer(matches["spectrum"])
        chains = Chains.parse(matches["peptide"], matches["sequence"])
        ions = fragment_ions(chains, np.ones(len(rows), np.int64), kinds)
        found = PeakFinder(spectra.take(rows), tolerance).match(ions, np.arange(len(rows)))
        mz = ions.mz[found.intensity > 0]
        window = daltons(tolerance, mz)
        return cls(found.error[found.intensity > 0] * window, mz, window)


def daltons(tolerance: str, mass: Floats) -> Floats:
    width, unit = parse_tolerance(tolerance)
    return width * _unit(unit, mass)


def _unit(unit: str, mass: Floats) -> Floats:
    return mass / 1e6 if unit == "ppm" else np.ones(len(mass))


@dataclass(frozen=True)
class Spread:
    """A `share` of the errors follow Student's t about the offset; the others lie anywhere."""

    offset_ppm: float
    offset_error_ppm: float  # its standard error
    scale: float
    unit: str
    share: float

    @classmethod
    def fit(cls, errors: Errors, unit: str) -> Self:
        """By expectation-maximization, from the median and the nearest third of the errors."""
        error, per_ppm, per_unit = errors.error, errors.mass / 1e6, _unit(unit, errors.mass)
        least = 1e-4 * np.median(errors.window / per_unit)
        offset, share = np.median(error / per_ppm), 0.8
        scale = max(2 * np.quantile(np.abs(error - offset * per_ppm) / per_unit, 1 / 3), least)
        for _ in range(_ROUNDS):
            squares = ((error - offset * per_ppm) / (scale * per_unit)) ** 2
            density = share * 3 / 8 * (1 + squares / _FREEDOM) ** -2.5 / (scale * per_unit)
            belongs = density / (density + (1 - share) / (2 * errors.window))
            weight = belongs * (_FREEDOM + 1) / (_FREEDOM + squares) / per_unit**2
            share, information = min(belongs.mean(), 0.999), weight @ per_ppm**2
            offset = weight @ (error * per_ppm) / information
            scale = max(np.sqrt(weight @ (error - offset * per_ppm) ** 2 / belongs.sum()), least)
        return cls(offset, 1.2 * scale / np.sqrt(information), scale, unit, share)

    def outside(self, tolerance: str, mass: Floats) -> float:
        """The share of true errors that `tolerance` misses, while the offset is not corrected."""
        centre, width = self.offset_ppm * mass / 1e6, daltons(tolerance, mass)
        scale = self.scale * _unit(self.unit, mass)
        return float(np.mean(_beyond((width - centre) / scale) + _beyond((width + centre) / scale)))


def _beyond(t: Floats) -> Floats:
    """The upper tail of Student's t with four degrees of freedom."""
    x = t / np.sqrt(_FREEDOM + t**2)
    return 0.5 - 0.75 * x + 0.25 * x**3


def rounded_up(width: float, unit: str) -> str:
    """To a round tolerance, so that like runs get the same one."""
    steps = _STEPS * 10.0 ** np.floor(np.log10(width))
    return f"{steps[np.searchsorted(steps, width * (1 - 1e-9))]:g} {unit}"
