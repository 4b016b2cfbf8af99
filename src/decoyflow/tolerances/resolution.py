"""Whether fragments were measured in an ion trap, told without any peptide."""

import numpy as np

from decoyflow.chemistry.masses import RESIDUE_MASSES
from decoyflow.spectra.acquisition import ION_TRAP
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Ints

_RESIDUES = np.array([RESIDUE_MASSES[letter] for letter in "GASPVTLNDEFY"])
_SPECTRA, _PEAKS, _FEWEST_GAPS = 400, 20, 100
_NEAR_DA, _FAR_DA = 0.04, 0.16
# Of the gaps within `_FAR_DA`, a quarter are near by chance. Real ion traps give 0.27 to 0.36, and
# Orbitraps and time-of-flight analysers 0.75 or more.
_SHARP = 0.5
_MIXED = 0.1


def coarsest(spectra: Spectra) -> Ints:
    """The rows that decide the tolerance: in a run that has two analysers, the ion trap's."""
    in_trap = np.flatnonzero(spectra.index["analyzer"] == ION_TRAP)
    return in_trap if len(in_trap) >= _MIXED * len(spectra) else np.arange(len(spectra))


def are_coarse(spectra: Spectra) -> bool | None:
    """Whether strong peaks lie a residue apart only roughly. None if nothing tells.

    The file's own word counts only where peaks are too few, since converters get it wrong.
    """
    rows = coarsest(spectra)
    misses = [np.empty(0)]
    for row in rows[:: len(rows) // _SPECTRA + 1]:
        mz, intensity = spectra.peaks(row)
        strong = mz[np.argsort(-intensity, kind="stable")[:_PEAKS]]
        gaps = (strong[:, None] - strong).ravel()
        miss = np.abs(gaps[(gaps > 56) & (gaps < 164), None] - _RESIDUES)
        misses.append(miss[miss < _FAR_DA])
    if len(found := np.concatenate(misses)) >= _FEWEST_GAPS:
        return bool(np.mean(found < _NEAR_DA) < _SHARP)
    stated = set(spectra.index["analyzer"].iloc[rows]) - {""}
    return ION_TRAP in stated if stated else None
