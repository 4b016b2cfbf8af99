"""Many sequences as one array of bytes, and hashes of its stretches.

A packed text is ``*FIRST*SECOND*``. The ``*`` between two proteins and a ``*`` inside one are
the same thing, a break that no peptide spans.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from decoyflow.stats.arrays import Bools, Hashes, Ints
from decoyflow.stats.hashing import mix

Text = NDArray[np.uint8]

BREAK = ord("*")
METHIONINE = ord("M")
# Work is done in blocks of about this many residues, which stay in the processor's cache.
BLOCK = 2**15

_BASE = 0xD6E8FEB86659FD93
_INVERSE = pow(_BASE, -1, 2**64)
_VALUES = mix(np.arange(256, dtype=np.uint64), 0)
_VALUES[ord("I")] = _VALUES[ord("L")]


def pack(sequences: pd.Series | list[str]) -> Text:
    listed = sequences if isinstance(sequences, list) else sequences.tolist()
    return np.frombuffer("*".join(["", *listed, ""]).encode("ascii", "replace"), np.uint8)


def extents(sequences: pd.Series) -> tuple[Ints, Ints]:
    """Where each sequence starts and ends in `pack(sequences)`."""
    lengths = sequences.str.len().to_numpy(np.int64)
    ends = np.cumsum(lengths + 1)
    return ends - lengths, ends


def unpack(text: Text, starts: Ints, ends: Ints) -> list[str]:
    whole = text.tobytes().decode("ascii")
    return [whole[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


def among(text: Text, letters: str) -> Bools:
    """Which residues are one of `letters`."""
    found = np.zeros(len(text), dtype=bool)
    for letter in letters.encode():
        found |= text == letter
    return found


def blocks(text: Text) -> Iterator[tuple[int, Text]]:
    """Smaller packed texts that make up `text`, each with its offset."""
    breaks = np.flatnonzero(text == BREAK)
    first = breaks[np.flatnonzero(np.diff(breaks // BLOCK, prepend=-1))]
    edges = np.union1d(first, breaks[-1:]).tolist()
    for start, end in pairwise(edges):
        yield start, text[start : end + 1]


def covered(size: int, starts: Ints, ends: Ints) -> Bools:
    """Which of `size` positions lie in any of the half-open stretches."""
    steps = np.bincount(starts, minlength=size + 1) - np.bincount(ends, minlength=size + 1)
    return np.cumsum(steps[:size]) > 0


@cache
def _powers(base: int, bits: int) -> Hashes:
    factors = np.full(2**bits, base, dtype=np.uint64)
    factors[0] = 1
    return np.cumprod(factors, out=factors)


class Hasher:
    """Σ value(residue i) · base^i modulo 2^64 for any stretch of a text, I and L being equal."""

    def __init__(self, text: Text) -> None:
        bits = len(text).bit_length()
        self._inverses = _powers(_INVERSE, bits)
        self._sums = np.zeros(len(text) + 1, dtype=np.uint64)
        np.cumsum(_VALUES.take(text) * _powers(_BASE, bits)[: len(text)], out=self._sums[1:])

    def __call__(self, starts: Ints, ends: Ints) -> Hashes:
        return (self._sums.take(ends) - self._sums.take(starts)) * self._inverses.take(starts)


def without_methionine(hashes: Hashes) -> Hashes:
    """From the hashes of peptides that start with M, those of the rest of each."""
    return (hashes - _VALUES[METHIONINE]) * np.uint64(_INVERSE)


def compositions(text: Text, starts: Ints) -> Hashes:
    """A hash, blind to order, of the stretch from each start to the next."""
    return np.add.reduceat(_VALUES.take(text), starts)


def distinct(parts: Iterable[Hashes]) -> Hashes:
    """The sorted set of the hashes in `parts`."""
    hashes = np.concatenate([np.empty(0, dtype=np.uint64), *parts])
    hashes.sort()
    first = np.ones(len(hashes), dtype=bool)
    first[1:] = hashes[1:] != hashes[:-1]
    return hashes.compress(first)


def count_common(one: Hashes, other: Hashes) -> int:
    """How many hashes two sorted sets share."""
    merged = np.concatenate([one, other])
    merged.sort(kind="stable")
    return int(np.count_nonzero(merged[1:] == merged[:-1]))


def within(hashes: Hashes, members: Hashes) -> Bools:
    """Which `hashes` are in the sorted set `members`. Fastest when they are sorted too."""
    if not len(members):
        return np.zeros(len(hashes), dtype=bool)
    return members.take(np.searchsorted(members, hashes), mode="clip") == hashes
