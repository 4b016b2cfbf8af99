"""Which peaks belong to the peptide that was matched first. Nothing here reads a label."""

from dataclasses import replace

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, PROTON, WATER
from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.evidence.fragments import Chains, fragment_ions
from decoyflow.evidence.matching import PeakFinder
from decoyflow.spectra.model import Spectra, offsets_of
from decoyflow.spectra.normalize import MAX_MZ
from decoyflow.stats.arrays import Bools, Floats, Ints

_AMMONIA, _CARBON_MONOXIDE = 17.026549, 27.994915
_COMPANIONS = np.array([0, NEUTRON, 2 * NEUTRON, -WATER, -_AMMONIA])
_DA_PER_FURTHER_CHARGE = 400  # a lighter fragment does not hold one
CLEARLY_MORE = 0.2  # as a share of the root intensities that a match explains


def without(spectra: Spectra, matches: pd.DataFrame, search: SearchSettings) -> Spectra:
    """`spectra`, less the peaks that `matches` explain."""
    row, mz = _explained(matches, search.ions)
    width, unit = parse_tolerance(search.fragment_tolerance)
    reach = width * mz / 1e6 if unit == "ppm" else width
    owner = np.repeat(np.arange(len(spectra)), np.diff(spectra.offsets))
    # One sorted key for all peaks. Spectra lie so far apart that no ion reaches into the next.
    keys = owner * 4.0 * MAX_MZ + spectra.mz
    at = rows_of(spectra, matches)[row] * 4.0 * MAX_MZ + np.minimum(mz, 2 * MAX_MZ)
    first, end = keys.searchsorted(at - reach), keys.searchsorted(at + reach, "right")
    steps = np.bincount(first, minlength=len(keys) + 1) - np.bincount(end, minlength=len(keys) + 1)
    kept = np.cumsum(steps)[:-1] == 0
    offsets = offsets_of(np.bincount(owner[kept], minlength=len(spectra)))
    return replace(spectra, offsets=offsets, mz=spectra.mz[kept], intensity=spectra.intensity[kept])


def rows_of(spectra: Spectra, matches: pd.DataFrame) -> Ints:
    return pd.Index(spectra.index["spectrum"]).get_indexer(matches["spectrum"])


def _explained(matches: pd.DataFrame, kinds: tuple[str, ...]) -> tuple[Ints, Floats]:
    """The match and the m/z of each fragment and precursor, with isotopes, losses and a ions."""
    chains = Chains.parse(matches["peptide"], matches["sequence"])
    charge = matches["charge"].where(matches["charge"] > 0, 2).to_numpy(np.int64)
    ions = fragment_ions(chains, np.ones_like(charge), kinds)
    row, mass = np.r_[ions.row, np.arange(len(chains))], np.r_[ions.mz - PROTON, chains.masses()]
    b = np.flatnonzero(ions.series == 0)
    row = np.r_[np.repeat(row, len(_COMPANIONS)), row[b]]
    mass = np.r_[(mass[:, None] + _COMPANIONS).ravel(), mass[b] - _CARBON_MONOXIDE]
    z = np.arange(1, charge.max(initial=1) + 1)
    ion, at = np.nonzero(
        (z <= charge[row, None]) & (mass[:, None] > _DA_PER_FURTHER_CHARGE * (z - 1))
    )
    return row[ion], mass[ion] / z[at] + PROTON


def fits_better_altered(matches: pd.DataFrame, spectra: Spectra, search: SearchSettings) -> Bools:
    """Which matches explain clearly more, if one residue makes up the selected precursor's mass.

    The spectrum then holds a relative that the search lacked, such as a deamidated form.
    """
    chains, count = Chains.parse(matches["peptide"], matches["sequence"]), len(matches)
    rows, charge = rows_of(spectra, matches), matches["charge"].to_numpy(np.int64)
    gap = (spectra.index["precursor_mz"].to_numpy()[rows] - PROTON) * charge - chains.masses()
    ions = fragment_ions(chains, charge, search.ions)
    heavier = replace(chains, shift=chains.shift.copy())  # at both ends, which moves every ion
    heavier.shift[chains.offsets[:-1]] += gap
    heavier.shift[chains.offsets[1:] - 1] += gap
    finder = PeakFinder(spectra, search.fragment_tolerance)
    plain, moved = (
        np.sqrt(finder.match(own, rows).intensity)
        for own in (ions, fragment_ions(heavier, charge, search.ions))
    )
    # Beside a fragment that is there, the moved one may be a mere isotope peak.
    gain, longest = np.where(plain > 0, -plain, moved), int(chains.lengths.max(initial=1))
    # Each step of the site towards the C-terminus moves the bond's y ions, and frees its b ions.
    steps = np.bincount(
        ions.row * longest + ions.bond, np.where(ions.is_y, gain, -gain), count * longest
    )
    at_first = np.bincount(ions.row, gain * ~ions.is_y, count)
    best = at_first + steps.reshape(count, longest).cumsum(axis=1).max(axis=1)
    return best > CLEARLY_MORE * np.bincount(ions.row, plain, count)
