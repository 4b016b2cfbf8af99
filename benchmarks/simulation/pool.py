"""A made-up database for simulated PSM tables, held as numbers and spelled only on demand.

Entry e is a searchable target peptide: the originals come first, then the entrapments, entry e
standing in for original e % peptides. Peptide 2e is the entry itself and 2e + 1 is its decoy.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from decoyflow.stats.arrays import Bools, Ints
from decoyflow.stats.hashing import mix

_LETTERS = np.frombuffer(b"ADEFGHLMNQSTVWY", dtype=np.uint8)
_DIGITS = 7  # residues that spell the entry's number, so that no two entries share a sequence
_SHORTEST, _LONGEST = _DIGITS + 2, 19  # without the final K or R


@dataclass(frozen=True)
class Pool:
    """`home` is each original peptide's protein; `other` is a second one, or the same again."""

    home: Ints
    other: Ints
    proteins: int
    entries: int

    @classmethod
    def draw(
        cls, rng: np.random.Generator, peptides: int, proteins: int, shared: float, ratio: float
    ) -> Self:
        """Proteins of log-normal length. Peptides are shared within families of four."""
        lengths = rng.lognormal(0.0, 0.7, proteins)
        home = np.repeat(np.arange(proteins), rng.multinomial(peptides, lengths / lengths.sum()))
        relative = np.minimum(home ^ rng.integers(1, 4, peptides), proteins - 1)
        other = np.where(rng.random(peptides) < shared, relative, home)
        return cls(home, other, proteins, peptides + round(ratio * peptides))

    @property
    def peptides(self) -> int:
        return len(self.home)

    def protein_of(self, entry: Ints) -> Ints:
        """The home protein's number, entrapment proteins following the originals."""
        return self.home[entry % self.peptides] + entry // self.peptides * self.proteins

    def sequences(self, peptide: Ints) -> pd.Series:
        """Tryptic sequences. A decoy is its target reversed, with the last residue in place."""
        entry = (peptide // 2).astype(np.uint64)
        length = _SHORTEST + (mix(entry % self.peptides, 0) % (_LONGEST - _SHORTEST + 1))
        length = length.astype(np.int64)
        base, rows = len(_LETTERS), np.arange(len(peptide))
        number, filler = entry * np.uint64(104_395_303) % base**_DIGITS, mix(entry, 1)
        codes = np.zeros((len(peptide), _LONGEST + 1), dtype=np.uint8)
        for place in range(_LONGEST):
            if 1 <= place <= _DIGITS:
                number, codes[:, place] = np.divmod(number, base)
            else:
                filler, codes[:, place] = np.divmod(filler, base)
        # The two ends draw on different letters, so no reversed sequence is a target.
        codes[:, 0] %= 7
        codes[rows, length - 1] = 7 + codes[rows, length - 1] % 8
        for size in range(_SHORTEST, _LONGEST + 1):
            flip = (length == size) & (peptide % 2 == 1)
            codes[flip, :size] = codes[flip, size - 1 :: -1]
        letters = _LETTERS[codes] * (np.arange(_LONGEST + 1) < length[:, None])
        letters[rows, length] = np.where(entry % self.peptides % 2, ord("K"), ord("R"))
        return _text(letters.view(f"S{_LONGEST + 1}").ravel())

    def protein_lists(self, peptide: Ints, only: Bools | None = None) -> pd.Series:
        """Each peptide's sorted, joined protein ids; with `only`, those originals alone."""
        copy, original = np.divmod(peptide // 2, self.peptides)
        copies = -(-self.entries // self.peptides)
        variant = 2 * copy + peptide % 2
        names = _text(
            [
                _protein_name(number, variant // 2, bool(variant % 2))
                for variant in range(2 * copies)
                for number in range(self.proteins)
            ]
            + [""]
        )
        ends = np.sort([self.home[original], self.other[original]], axis=0)
        ids = ends + variant * self.proteins
        ids[1, ends[0] == ends[1]] = -1
        if only is not None:
            ids[~only[ends] | (variant > 0)] = -1
        first, second = (names.take(column).reset_index(drop=True) for column in ids)
        return (first + ";" + second).str.strip(";")


def _protein_name(number: int, copy: int, is_decoy: bool) -> str:
    name = f"{'ENTRAP_' * (copy > 0)}P{number:06d}{f'_{copy}' * (copy > 1)}"
    return "DECOY_" * is_decoy + name


def _text(values: object) -> pd.Series:
    import pyarrow as pa

    return pd.Series(pa.array(values).cast(pa.large_string()), dtype="str")
