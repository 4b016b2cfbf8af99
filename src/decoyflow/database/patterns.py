"""The stretches that a calibration database must not hold, and an exact search for them."""

import numpy as np
import pandas as pd

from decoyflow.chemistry.enzymes import Enzyme
from decoyflow.database.digest import pieces, starts_with_initial_methionine
from decoyflow.database.residues import BREAK, Text
from decoyflow.stats.arrays import Ints

# A to Z are 1 to 26, with I as L; anything else is 0, which no pattern holds.
_CODES = np.zeros(256, dtype=np.int32)
_CODES[ord("A") : ord("Z") + 1] = np.arange(1, 27)
_CODES[ord("I")] = _CODES[ord("L")]
_LETTERS = 32
# The first residues of a search are looked up in a table, the rest by hashing.
_TABLE_DEPTH = 4


def exclusion_spans(text: Text, min_length: int) -> tuple[Ints, Ints]:
    """One stretch per piece, cut after every K and R, that every peptide ending there holds.

    It is the piece, less an initial methionine, or the `min_length` residues that end where a
    shorter piece ends. A piece that ends too near the protein's start has none.
    """
    starts, ends = pieces(text, Enzyme("KR"))
    opening = np.maximum.accumulate(np.where(text[starts - 1] == BREAK, starts, 0))
    starts = np.minimum(starts + starts_with_initial_methionine(text, starts), ends - min_length)
    return starts[starts >= opening], ends[starts >= opening]


class Patterns:
    """A trie of stretches, read from their ends. Deeper levels are built when first reached."""

    def __init__(self, text: Text, starts: Ints, ends: Ints) -> None:
        lengths = ends - starts
        self.longest = int(lengths.max(initial=0))
        self._depth = int(lengths.min(initial=_TABLE_DEPTH))
        self._text = text
        words = np.zeros(len(ends), dtype=np.int64)
        for back in range(1, self._depth + 1):
            words = words * _LETTERS + _CODES[text[ends - back]]
        self._opens = np.zeros(_LETTERS**self._depth, dtype=bool)
        self._opens[words] = True
        # Per level: its nodes as parent · 32 + letter, and which of them complete a pattern.
        self._levels: list[tuple[pd.Index, np.ndarray]] = []
        self._unbuilt = (words, ends, lengths)

    def _level(self, depth: int) -> tuple[pd.Index, np.ndarray]:
        if depth - self._depth == len(self._levels):
            words, ends, lengths = self._unbuilt
            nodes, distinct = pd.factorize(words)
            complete = np.zeros(len(distinct), dtype=bool)
            complete[nodes[lengths == depth]] = True
            self._levels.append((pd.Index(distinct), complete))
            nodes, ends, lengths = (column[lengths > depth] for column in (nodes, ends, lengths))
            self._unbuilt = (nodes * _LETTERS + _CODES[self._text[ends - depth - 1]], ends, lengths)
        return self._levels[depth - self._depth]

    def find(self, residues: Text) -> tuple[Ints, Ints]:
        """The start and end of every occurrence of every pattern, overlapping ones included."""
        depth = self._depth
        codes = np.r_[np.zeros(depth, dtype=np.int32), _CODES.take(residues)]
        words = np.zeros(len(residues), dtype=np.int32)
        for back in range(depth):
            words *= _LETTERS
            words += codes[depth - back : len(codes) - back]
        last = np.flatnonzero(self._opens.take(words))
        keys = words.take(last).astype(np.int64)
        starts, ends = [last[:0]], [last[:0]]
        while len(last) and depth <= self.longest:
            index, complete = self._level(depth)
            nodes = index.get_indexer(pd.Index(keys))
            last, nodes = last[nodes >= 0], nodes[nodes >= 0]
            ends.append(last[complete[nodes]] + 1)
            starts.append(ends[-1] - depth)
            keys = nodes * _LETTERS + codes.take(last + self._depth - depth)
            depth += 1
        return np.concatenate(starts), np.concatenate(ends)
