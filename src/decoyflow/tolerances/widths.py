"""From a run's confident matches to the tolerance and the offset that suit it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from decoyflow.spectra.model import Spectra
from decoyflow.tolerances.errors import Errors, Spread, daltons, rounded_up

# In scales of Student's t, to hold 99.9% and 99.5% of the errors. A precursor outside the window
# loses its match, a fragment only some of its score.
_PRECURSOR_SCALES, _FRAGMENT_SCALES = 8.6, 5.6
_NARROWEST_PPM, _WIDEST_PPM = 5, 100
_FINE_WINDOW, _COARSE_WINDOW = "150 ppm", "1 Da"
_CLEAR = 3  # standard errors, below which an offset is left alone


@dataclass(frozen=True)
class Width:
    errors: Errors
    spread: Spread
    tolerance: str  # once the offset is corrected
    offset_ppm: float

    @property
    def is_whole(self) -> bool:
        """Whether the errors lie so far inside their window that it cannot have cut them short."""
        mass, offset = self.errors.mass, abs(self.spread.offset_ppm)
        reach = offset * mass / 1e6 + daltons(self.tolerance, mass) / 2
        return bool(self.spread.share > 0.5 and np.median(reach / self.errors.window) < 1)

    def misses(self, tolerance: str) -> float:
        return self.spread.outside(tolerance, self.errors.mass)

    def times(self, tolerance: str) -> float:
        """How many times as wide as need be `tolerance` is."""
        mass = self.errors.mass
        return float(np.median(daltons(tolerance, mass) / daltons(self.tolerance, mass)))


def _width(errors: Errors, scales: float) -> Width:
    """In ppm, unless the errors are as wide as an ion trap's, which do not grow with the mass."""
    spread = Spread.fit(errors, "ppm")
    scales *= 1 + 1 / np.sqrt(len(errors.error))  # for the scale's own standard error
    width = max(scales * spread.scale, _NARROWEST_PPM)
    if width > _WIDEST_PPM:
        spread = Spread.fit(errors, "Da")
        width = min(scales * spread.scale, np.median(errors.window))
    is_clear = abs(spread.offset_ppm) > _CLEAR * spread.offset_error_ppm
    offset = round(float(spread.offset_ppm), 1) + 0.0 if is_clear else 0.0
    return Width(errors, spread, rounded_up(width, spread.unit), offset)


def precursor_width(matches: pd.DataFrame, searched: str) -> Width:
    """Of matches that were found within the tolerance `searched`."""
    return _width(Errors.of_precursors(matches, searched), _PRECURSOR_SCALES)


def fragment_width(
    matches: pd.DataFrame, spectra: Spectra, kinds: tuple[str, ...], *, coarse: bool
) -> Width | None:
    """The ions are matched anew, so the search's own tolerance sets no limit."""
    for window in [_FINE_WINDOW] * (not coarse) + [_COARSE_WINDOW]:
        errors = Errors.of_fragments(matches, spectra, kinds, window)
        found = _width(errors, _FRAGMENT_SCALES) if len(errors.error) > len(matches) else None
        if found and found.is_whole:
            return found
    return None
