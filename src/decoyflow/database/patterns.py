"""The stretches that a calibration database must not hold, and an exact search for them."""

from typing import NamedTuple

import numpy as np

from decoyflow.chemistry.enzymes import ENZYMES
from decoyflow.database.digest import pieces, starts_with_initial_methionine
from decoyflow.database.residues import BREAK, Text
from decoyflow.stats.arrays import Bools, Ints

# A to Z are 1 to 26, with I as L; anything else is 0, which no pattern holds.
_CODES = np.zeros(256, dtype=np.int32)
_CODES[ord("A") : ord("Z") + 1] = np.arange(1, 27)
_CODES[ord("I")] = _CODES[ord("L")]
_LETTERS = 27
# Down to this depth, a node's number is its letters read as digits.
_ROOT_DEPTH = 4


def exclusion_spans(text: Text, min_length: int) -> tuple[Ints, Ints]:
    """One stretch per piece, cut after every K and R, that every peptide ending there holds.

    It is the piece, less an initial methionine, or the `min_length` residues that end where a
    shorter piece ends. A piece that ends too near the protein's start has none.
    """
    starts, ends = pieces(text, ENZYMES["trypsin/P"])
    opening = np.maximum.accumulate(np.where(text[starts - 1] == BREAK, starts, 0))
    starts = np.minimum(starts + starts_with_initial_methionine(text, starts), ends - min_length)
    return starts[starts >= opening], ends[starts >= opening]


class _Level(NamedTuple):
    """The step from one depth of the trie to the next. Children are numbered in letter order."""

    letters: Ints  # per node, a bit for each letter that leads to a child
    first_child: Ints  # per node
    complete: Bools  # per child, whether a pattern ends there


class Patterns:
    """A trie of stretches, read from their ends. Deeper levels are built when first reached."""

    def __init__(self, text: Text, starts: Ints, ends: Ints) -> None:
        lengths = ends - starts
        self.longest = int(lengths.max(initial=0))
        self._text = text
        self._root_depth = int(lengths.min(initial=_ROOT_DEPTH + 1)) - 1
        nodes = np.zeros(len(ends), dtype=np.int64)
        for back in range(1, self._root_depth + 1):
            nodes = nodes * _LETTERS + _CODES[text[ends - back]]
        self._levels: list[_Level] = []
        self._unbuilt = (nodes, ends, lengths)

    def _level(self, depth: int) -> _Level:
        if depth - self._root_depth == len(self._levels):
            nodes, ends, lengths = self._unbuilt
            size = len(self._levels[-1].complete) if self._levels else _LETTERS**depth
            steps = nodes * _LETTERS + _CODES[self._text[ends - depth - 1]]
            steps, children = np.unique(steps, return_inverse=True)
            letters = np.zeros(size, dtype=np.int32)
            np.add.at(letters, steps // _LETTERS, (1 << steps % _LETTERS).astype(np.int32))
            counts = np.bitwise_count(letters)
            complete = np.zeros(len(steps), dtype=bool)
            complete[children[lengths == depth + 1]] = True
            self._levels.append(
                _Level(letters, np.cumsum(counts, dtype=np.int32) - counts, complete)
            )
            longer = lengths > depth + 1
            self._unbuilt = (children[longer], ends[longer], lengths[longer])
        return self._levels[depth - self._root_depth]

    def find(self, residues: Text) -> tuple[Ints, Ints]:
        """The start and end of every occurrence of every pattern, overlapping ones included."""
        depth, padding = self._root_depth, self._root_depth + 1
        codes = np.r_[np.zeros(padding, dtype=np.int32), _CODES.take(residues)]
        nodes = np.zeros(len(residues), dtype=np.int32)
        for back in range(depth):
            nodes *= _LETTERS
            nodes += codes[padding - back : len(codes) - back]
        # Most positions fail the first step, so it is taken on whole arrays.
        possible = self._level(depth).letters.take(nodes) >> codes[1 : len(residues) + 1]
        last = np.flatnonzero((possible & 1).astype(bool))
        nodes = nodes.take(last)
        starts, ends = [last[:0]], [last[:0]]
        while len(last) and depth < self.longest:
            level = self._level(depth)
            letters, bit = level.letters.take(nodes), 1 << codes.take(last + (padding - depth))
            alive = np.flatnonzero((letters & bit) != 0)
            earlier = np.bitwise_count((letters & (bit - 1)).take(alive))
            last, nodes = last.take(alive), level.first_child.take(nodes.take(alive)) + earlier
            depth += 1
            ends.append(last.compress(level.complete.take(nodes)) + 1)
            starts.append(ends[-1] - depth)
        return np.concatenate(starts), np.concatenate(ends)
