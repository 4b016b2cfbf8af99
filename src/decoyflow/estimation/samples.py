"""Bounded parts of any number of matches. They follow the rows' content, never their order."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from decoyflow.columnar.spool import Spool
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.fdr import DECOYS_FOR_REPEATS, typical_repeats
from decoyflow.stats.hashing import hash_text, mix

MOST_ROWS = 2**20
_SALT = 0x5A3E


def spectrum_keys(rows: pd.DataFrame) -> Hashes:
    return mix(hash_text(rows["spectrum"]), rows["run"].to_numpy().astype(np.uint64))


def is_sampled(keys: Callable[[], Hashes], count: int, among: int, seed: int) -> Bools:
    """Which of `count` rows are in a seeded sample of about `MOST_ROWS` out of `among`."""
    if among <= MOST_ROWS:
        return np.ones(count, dtype=bool)
    return mix(mix(keys(), seed), _SALT) < np.uint64(2**64 * MOST_ROWS // among)


class Thinning:
    """Marks every k-th target and every k-th decoy of a sorted list, given piece by piece.

    That keeps the ratios of their counts, and so serves a fit better than a random sample.
    `scoring_version` 1 fits on every row, whatever the memory.
    """

    def __init__(self, rows: int, settings: AnalysisSettings) -> None:
        self.step = max(-(-rows // MOST_ROWS), 1) if settings.scoring_version > 1 else 1
        self._seen = [0, 0]

    def __call__(self, is_decoy: Bools) -> Ints | slice:
        if self.step == 1:
            return slice(None)
        kept = []
        for side in (0, 1):
            rows = np.flatnonzero(is_decoy == side)
            kept.append(rows[(self.step // 2 - self._seen[side]) % self.step :: self.step])
            self._seen[side] += len(rows)
        return np.sort(np.concatenate(kept))


def thinned(rows: Spool, settings: AnalysisSettings, *columns: str) -> list[np.ndarray]:
    """These columns of sorted `rows`, after `Thinning`."""
    thinning, pieces = Thinning(len(rows), settings), []
    for is_decoy, *arrays in rows.arrays("is_decoy", *columns):
        at = thinning(is_decoy)
        pieces.append([array[at] for array in arrays])
    return [np.concatenate(own) if len(own) > 1 else own[0] for own in zip(*pieces, strict=True)]


def wrong_repeats(rows: Spool, least: int = 0) -> float:
    """`typical_repeats` of ranked rows, of which only the best decoys are held."""
    codes: Ints = np.zeros(0, dtype=np.int32)
    best: Floats = np.zeros(0)
    for is_decoy, code, ranking in rows.arrays("is_decoy", "code", "ranking"):
        codes, best = np.append(codes, code[is_decoy]), np.append(best, ranking[is_decoy])
        if (excess := len(best) - max(least, DECOYS_FOR_REPEATS)) > 0:
            kept = best >= np.partition(best, excess)[excess]
            codes, best = codes[kept], best[kept]
    return typical_repeats(codes, best, np.ones(len(best), dtype=bool), least)
