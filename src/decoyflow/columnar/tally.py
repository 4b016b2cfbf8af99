"""A value for each distinct key, gathered from pieces in memory that follows the keys alone."""

from collections.abc import Iterable

import numpy as np

from decoyflow.columnar import spool
from decoyflow.columnar.links import run_starts
from decoyflow.stats.arrays import Ints


class Tally:
    """Joins the values of a key with `join`. Without values, it counts."""

    def __init__(self, join: np.ufunc = np.add) -> None:
        self._join = join
        self._pieces: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, keys: np.ndarray, values: np.ndarray | None = None) -> None:
        if values is None:
            keys, values = np.unique(keys, return_counts=True)
        self._pieces.append((keys, values))
        done, *waiting = (len(own) for own, _ in self._pieces)
        if sum(waiting) > max(done // 4, spool.BLOCK_ROWS):
            self.result()

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct keys in order, and their values."""
        keys, values = map(np.concatenate, zip(*self._pieces, strict=True))
        self._pieces.clear()
        order = np.argsort(keys, stable=True)  # quick where the keys come in sorted stretches
        keys, values = keys[order], values[order]
        del order
        starts = np.flatnonzero(run_starts(keys))
        self._pieces.append((keys[starts], self._join.reduceat(values, starts)))
        return self._pieces[0]


def counted(pieces: Iterable[np.ndarray]) -> tuple[np.ndarray, Ints]:
    """The distinct keys of one piece or more, and how often each occurs."""
    tally = Tally()
    for keys in pieces:
        tally.add(keys)
    return tally.result()
