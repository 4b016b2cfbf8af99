"""The fragment ions of many peptides at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON, RESIDUE_MASSES, WATER
from decoyflow.chemistry.proforma import parse
from decoyflow.config.search import BY_IONS
from decoyflow.spectra.model import gather, offsets_of
from decoyflow.stats.arrays import Bools, Floats, Ints

LETTERS = 26
_MASS_OF_CODE = np.array([RESIDUE_MASSES.get(chr(65 + code), np.nan) for code in range(LETTERS)])
# Each series' number, and the mass that it adds to its residues. z is the radical z• = y − NH₂.
_NUMBERS = {"b": 0, "y": 1, "c": 4, "z": 5}
_ADDED = np.array([0.0, WATER] * 2 + [17.026549, WATER - 16.018724] * 2)
_DOUBLE = 2  # added to the number of a doubly charged series
_MASS_UNIT = 2.0**-24  # whole multiples add up exactly, so sums do not depend on row order


def codes_of(letters: str) -> Ints:
    """A = 0, ..., Z = 25."""
    return np.frombuffer(letters.encode("ascii", "replace"), np.uint8).astype(np.int16) - 65


@dataclass(frozen=True)
class Chains:
    """Peptides laid end to end: peptide i is the residues ``offsets[i]:offsets[i + 1]``."""

    offsets: Ints
    code: Ints
    shift: Floats  # each residue's modifications in Da, with those of the termini folded in

    @classmethod
    def parse(cls, peptide: pd.Series, sequence: pd.Series) -> Self:
        """From ProForma peptides and their residues. Each distinct form is parsed once."""
        lengths = sequence.str.len().to_numpy(dtype=np.int64)
        offsets = offsets_of(lengths)
        code = codes_of("".join(sequence.tolist()))
        code[(code < 0) | (code >= LETTERS)] = ord("X") - 65
        rows = np.flatnonzero((peptide != sequence).to_numpy())
        form, forms = pd.factorize(peptide.iloc[rows])
        parsed = [parse(text)[1] for text in forms.tolist()]
        sites = np.array([site for shifts in parsed for site in shifts], float).reshape(-1, 2)
        picked, spans = gather(offsets_of(np.array([len(p) for p in parsed], np.int64)), form)
        rows = np.repeat(rows, np.diff(spans))
        at = offsets[rows] + np.clip(sites[picked, 0].astype(np.int64), 1, lengths[rows]) - 1
        return cls(offsets, code, np.bincount(at, sites[picked, 1], len(code)).astype(float))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def owner(self) -> Ints:
        """The peptide of each residue."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def take(self, rows: Ints) -> Self:
        residues, offsets = gather(self.offsets, rows)
        return type(self)(offsets, self.code[residues], self.shift[residues])

    def residue_masses(self) -> Floats:
        """NaN for a residue, such as X, that has none."""
        return _MASS_OF_CODE[self.code] + self.shift

    def masses(self) -> Floats:
        """Each peptide's neutral mass."""
        return np.bincount(self.owner, self.residue_masses(), len(self)) + WATER


@dataclass(frozen=True)
class Ions:
    """Fragment ions, in order of peptide, then series, then bond."""

    row: Ints  # the peptide
    series: Ints  # 0 to 7: b, y, b²⁺, y²⁺, c, z, c²⁺, z²⁺
    bond: Ints  # the number of residues before the broken bond
    after: Ints  # the residue after the bond, as an index into the chains
    mz: Floats

    @property
    def is_y(self) -> Bools:
        """True of z ions too, which hold the same residues."""
        return (self.series & 1).astype(bool)

    @property
    def charge(self) -> Ints:
        return 1 + (self.series & _DOUBLE > 0)


def fragment_ions(chains: Chains, charge: Ints, kinds: tuple[str, ...] = BY_IONS) -> Ions:
    """Singly charged ions of these `kinds`, and doubly charged ones too from 3+ and up.

    A residue without a mass makes the m/z of the ions that hold it NaN.
    """
    bonds = np.maximum(chains.lengths - 1, 0)
    numbers = np.array([_NUMBERS[kind] + double for double in (0, _DOUBLE) for kind in kinds])
    series_count = np.where(charge >= 3, 2, 1) * len(kinds)
    series_row = np.repeat(np.arange(len(chains)), series_count)
    series = numbers[np.arange(len(series_row)) - offsets_of(series_count)[series_row]]
    sizes = bonds[series_row]
    row, series = np.repeat(series_row, sizes), np.repeat(series.astype(np.int8), sizes)
    bond = np.arange(len(row)) - np.repeat(offsets_of(sizes)[:-1] - 1, sizes)
    after = chains.offsets[row] + bond

    is_y = series & 1
    end = chains.offsets[row + is_y]
    masses = chains.residue_masses()
    running = offsets_of(np.rint(np.nan_to_num(masses) / _MASS_UNIT).astype(np.int64))
    neutral = np.abs(running[after] - running[end]) * _MASS_UNIT + _ADDED[series]
    if np.isnan(masses).any():
        unknown = offsets_of(np.isnan(masses).astype(np.int64))
        neutral[unknown[after] != unknown[end]] = np.nan
    return Ions(row, series, bond, after, neutral / (1 + (series & _DOUBLE > 0)) + PROTON)
