"""Many-to-many relations between integer codes, such as peptides and their proteins."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.columnar.text import arrow_text
from decoyflow.stats.arrays import Bools, Ints


def spans(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Lay the ranges [start, start + count) end to end: each value's range, and the values."""
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (starts - (np.cumsum(counts) - counts))[which]


def run_starts(ordered: np.ndarray) -> Bools:
    """True where a value differs from the one before."""
    first = np.ones(len(ordered), dtype=bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return first


@dataclass(frozen=True)
class Links:
    """Distinct pairs (left, right) in sorted order: a sparse boolean matrix of `shape`."""

    left: Ints
    right: Ints
    shape: tuple[int, int]

    @classmethod
    def of(cls, left: Ints, right: Ints, shape: tuple[int, int]) -> Self:
        """From pairs in any order, repeats allowed."""
        width = max(shape[1], 1)
        keys = np.sort(left.astype(np.int64) * width + right)
        keys = keys[run_starts(keys)]
        rows = keys // width  # several times as fast as divmod
        return cls(rows, keys - rows * width, shape)

    def counts(self) -> Ints:
        """The number of links of each left code."""
        return np.bincount(self.left, minlength=self.shape[0])

    def where(self, keep: Bools) -> Self:
        return type(self)(self.left[keep], self.right[keep], self.shape)

    def flipped(self) -> Self:
        return self.of(self.right, self.left, (self.shape[1], self.shape[0]))

    def follow(self, codes: Ints) -> tuple[Ints, Ints]:
        """Every link of each of the left `codes`: its place in `codes`, and its right code."""
        counts = self.counts()
        which, links = spans((np.cumsum(counts) - counts)[codes], counts[codes])
        return which, self.right[links]

    def first(self) -> Ints:
        """The lowest right code of each left code, or -1."""
        first = np.full(self.shape[0], -1)
        starts = run_starts(self.left)
        first[self.left[starts]] = self.right[starts]
        return first

    @cached_property
    def _keys(self) -> Ints:
        return np.append(self.left * self.shape[1] + self.right, np.iinfo(np.int64).max)

    def holds(self, left: Ints, right: Ints) -> Bools:
        """Whether each given pair is a link."""
        wanted = left.astype(np.int64) * self.shape[1] + right
        return self._keys[np.searchsorted(self._keys, wanted)] == wanted

    def joined(self, names: pd.Series) -> pd.Series:
        """For each left code, the `names` of its right codes joined by ``;``."""
        offsets = np.append(0, np.cumsum(self.counts()))
        lists = pa.LargeListArray.from_arrays(offsets, arrow_text(names).take(self.right))
        return pd.Series(pc.binary_join(lists, pa.scalar(";", pa.large_string())), dtype="str")


def split_lists(lists: pd.Series) -> tuple[Links, pd.Series]:
    """The links from each ``;``-joined list to its names, and the distinct names, sorted."""
    parts = pc.split_pattern(arrow_text(lists), ";")
    words = parts.flatten()
    given = pc.not_equal(words, "")
    codes, names = pd.factorize(pd.Series(words.filter(given), dtype="str"), sort=True)
    rows = pc.list_parent_indices(parts).filter(given).to_numpy()
    return Links.of(rows, codes, (len(lists), len(names))), pd.Series(names, dtype="str")
