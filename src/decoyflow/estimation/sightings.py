"""The runs in which each peptide has PSMs: the one table that grows as runs × peptides."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from decoyflow.columnar import spool, writing
from decoyflow.columnar.sorting import falling
from decoyflow.columnar.spool import Spool
from decoyflow.estimation.matches import Matches
from decoyflow.stats.arrays import Bools, Ints


class Seen(NamedTuple):
    """The PSMs of some consecutive `peptides`, by peptide and run."""

    peptides: slice
    peptide: Ints  # counted from the first of them
    run: Ints
    passes: Bools


class Sightings:
    """For the peptides with these `codes`, in their order, in pieces of a bounded size."""

    def __init__(self, psms: Spool, codes: Ints, matches: Matches, level: float) -> None:
        self._width = 2 * len(matches.runs)
        place = np.full(len(matches.forms), -1, dtype=np.int32)
        place[codes] = np.arange(len(codes))
        counts = np.zeros(len(codes), dtype=np.int64)

        def keys() -> Iterator[pd.DataFrame]:
            """Peptide, run and acceptance as one number, so that one sort groups them all."""
            for code, run, q_value in psms.arrays("code", "run", "q_value"):
                peptide = place[code].astype(np.int64)
                key = (peptide * self._width + 2 * run + (q_value <= level))[peptide >= 0]
                np.add.at(counts, peptide[peptide >= 0], 1)
                yield pd.DataFrame({"key": -key}, copy=False)

        self._keys = falling(keys(), "key")
        self._starts = np.append(0, np.cumsum(counts))

    def __iter__(self) -> Iterator[Seen]:
        """At least one piece."""
        starts, low, count = self._starts, 0, len(self._starts) - 1
        while True:
            fitting = int(starts.searchsorted(starts[low] + spool.BLOCK_ROWS, "right")) - 1
            high = min(max(fitting, low + 1), low + writing.CHUNK_ROWS, count)
            pieces = self._keys[starts[low] : starts[high]].arrays("key")
            keys = -np.concatenate([key for (key,) in pieces])
            peptide, rest = np.divmod(keys - low * self._width, max(self._width, 1))
            yield Seen(slice(low, high), peptide, rest >> 1, rest & 1 == 1)
            if (low := high) == count:
                return
