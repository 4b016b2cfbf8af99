"""Which peaks a candidate's fragment ions explain."""

from dataclasses import dataclass

import numpy as np

from decoyflow.config.search import parse_tolerance
from decoyflow.evidence.fragments import Ions
from decoyflow.spectra.model import Spectra
from decoyflow.spectra.normalize import MAX_MZ
from decoyflow.stats.arrays import Floats, Ints

_STEPS_PER_MZ = 1e6
_STRIDE = int(MAX_MZ * _STEPS_PER_MZ) + 1


@dataclass(frozen=True)
class Matches:
    """For each ion: the intensity that it explains, and its error in tolerances (0 if none)."""

    intensity: Floats
    error: Floats
    hits: Ints  # the ions that have a peak
    peaks: Ints  # and theirs, among all of the spectra's


class PeakFinder:
    """Finds peaks in all of a run's spectra at once, through one sorted key of spectrum and m/z."""

    def __init__(self, spectra: Spectra, tolerance: str) -> None:
        self._spectra = spectra
        self._width, self._unit = parse_tolerance(tolerance)
        owner = np.repeat(np.arange(len(spectra)), np.diff(spectra.offsets))
        self._keys = np.append(self._key(owner, spectra.mz), np.iinfo(np.int64).max)
        self.total_intensity = np.bincount(owner, spectra.intensity, len(spectra)).astype(float)

    @staticmethod
    def _key(spectrum: Ints, mz: Floats) -> Ints:
        steps = np.rint(np.clip(mz, 0, MAX_MZ) * _STEPS_PER_MZ).astype(np.int64)
        return spectrum.astype(np.int64) * _STRIDE + steps

    def match(self, ions: Ions, spectrum: Ints) -> Matches:
        """Give each ion the strongest peak within the tolerance, bounds included.

        `spectrum` is each peptide's row in the spectra. Ions of one peptide that take the same
        peak share its intensity equally.
        """
        mz = np.nan_to_num(ions.mz, nan=-MAX_MZ)
        width = mz * (self._width * 1e-6) if self._unit == "ppm" else np.full(len(mz), self._width)
        owner = spectrum[ions.row]
        peak = np.searchsorted(self._keys, self._key(owner, mz - width))
        last = self._key(owner, mz + width)
        hits = np.flatnonzero((self._keys[peak] <= last) & (mz > 0))
        best, last = peak[hits], last[hits]

        heights = self._spectra.intensity
        looking, peak = np.arange(len(hits)), best + 1
        while len(looking):
            inside = self._keys[peak] <= last[looking]
            looking, peak = looking[inside], peak[inside]
            stronger = heights[peak] > heights[best[looking]]
            best[looking[stronger]] = peak[stronger]
            peak = peak + 1

        claims = ions.row[hits] * len(self._keys) + best
        _, claim, sharers = np.unique(claims, return_inverse=True, return_counts=True)
        intensity, error = np.zeros(len(mz)), np.zeros(len(mz))
        intensity[hits] = heights[best] / sharers[claim]
        error[hits] = (self._spectra.mz[best] - mz[hits]) / width[hits]
        return Matches(intensity, error, hits, best)


def longest_series(ions: Ions, matches: Matches, peptides: int) -> Ints:
    """Each peptide's longest run of matched ions at neighbouring bonds within one series."""
    hits = np.flatnonzero(matches.intensity)
    starts = np.flatnonzero((np.diff(hits, prepend=-2) != 1) | (ions.bond[hits] == 1))
    longest = np.zeros(peptides, np.int64)
    np.maximum.at(longest, ions.row[hits[starts]], np.diff(starts, append=len(hits)))
    return longest
