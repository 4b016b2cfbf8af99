"""Each match against the peptides that differ from it in one residue of nearly the same mass.

They lie in its window or just outside, and share about half of its fragments, whether or not the
database lists them. Only the other fragments can tell which of the two is there.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, PROTON, RESIDUE_MASSES
from decoyflow.co_isolation.peaks import CLEARLY_MORE, rows_of
from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.evidence.fragments import Chains, Ions, fragment_ions
from decoyflow.evidence.matching import PeakFinder
from decoyflow.spectra.model import Spectra, gather, offsets_of
from decoyflow.stats.arrays import Bools, Floats, Ints

_RESIDUES = np.array([RESIDUE_MASSES[letter] for letter in "ADEFGHKLMNPQRSTVWY"])
_LEAST_DA, _MOST_DA = 0.5, 2.5
_CHUNK_ROWS = 1000


def yields_to_an_exchange(
    matches: pd.DataFrame, may_be_selected: Bools, spectra: Spectra, search: SearchSettings
) -> Bools:
    """Which matches have such a relative that explains clearly more.

    For a match that `may_be_selected`, a tie is enough if the relative has the selected
    precursor's mass: that was measured, and the match's own was not.
    """
    chains, charge = Chains.parse(matches["peptide"], matches["sequence"]), matches["charge"]
    rows, mass = rows_of(spectra, matches), chains.masses()
    gap = (spectra.index["precursor_mz"].to_numpy()[rows] - PROTON) * charge.to_numpy() - mass
    gaps = gap[:, None] - NEUTRON * np.array(search.isotope_errors)
    width, unit = parse_tolerance(search.precursor_tolerance)
    reach = width * mass / 1e6 if unit == "ppm" else np.full(len(mass), width)
    finder, found = PeakFinder(spectra, search.fragment_tolerance), np.zeros(len(mass), dtype=bool)
    for start in range(0, len(mass), _CHUNK_ROWS):
        chunk = np.arange(start, min(start + _CHUNK_ROWS, len(mass)))
        own = chains.take(chunk)
        ions = fragment_ions(own, charge.to_numpy(np.int64)[chunk], search.ions)
        match, shift, gain = _gains(own, ions, rows[chunk], finder)
        match = chunk[match]
        fits = (np.abs(gaps[match] - shift[:, None]) <= reach[match, None]).any(axis=1)
        found[match[(gain > CLEARLY_MORE) | (fits & may_be_selected[match] & (gain >= 0))]] = True
    return found


def _gains(
    chains: Chains, ions: Ions, spectrum: Ints, finder: PeakFinder
) -> tuple[Ints, Floats, Floats]:
    """Each exchange's match, its shift in mass, and the share by which it explains more."""
    shifts = _RESIDUES - chains.residue_masses()[:, None]
    is_near = (np.abs(shifts) > _LEAST_DA) & (np.abs(shifts) < _MOST_DA)
    is_near[chains.offsets[1:] - 1] = False  # the enzyme chose the last residue
    site, shift = np.nonzero(is_near)[0], shifts[is_near]
    match = chains.owner[site]

    ion, spans = gather(offsets_of(np.bincount(ions.row, minlength=len(chains))), match)
    exchange = np.repeat(np.arange(len(site)), np.diff(spans))
    holds_site = (ions.after[ion] <= site[exchange]) == ions.is_y[ion]
    ion, exchange = ion[holds_site], exchange[holds_site]
    held = Ions(exchange, ions.series[ion], ions.bond[ion], ions.after[ion], ions.mz[ion])
    held = replace(held, mz=held.mz + shift[exchange] / held.charge)

    plain = np.sqrt(finder.match(ions, spectrum).intensity)
    moved = np.sqrt(finder.match(held, spectrum[match]).intensity)
    # Beside a fragment that is there, the moved one may be a mere isotope peak.
    gain = np.bincount(exchange, np.where(plain[ion] > 0, -plain[ion], moved), len(site))
    return match, shift, gain / np.bincount(ions.row, plain, len(chains))[match].clip(1e-30)
