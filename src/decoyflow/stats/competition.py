"""Target-decoy competition: one winner for each spectrum, peptide or pair of twins."""

from collections.abc import Callable

import numpy as np

from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.hashing import mix

_COIN_SALT = 0xC014  # keeps the coin apart from the folds, which hash the same keys


def compete(
    keys: Hashes,
    score: Floats,
    is_decoy: Bools,
    tiebreak: Hashes | Callable[[Ints], Hashes],
    seed: int,
) -> Ints:
    """The row of each key's best score, in the order of the keys' values.

    A tie between targets and decoys goes to the side that a fair coin picks, derived from the seed
    and the key. Any tie that is left goes to the greatest `tiebreak`. Keys may be hashes or codes.
    A costly `tiebreak` can be given as a function of the tied rows.
    """
    keys, score = np.asarray(keys), np.asarray(score)
    if np.isnan(score).any():
        raise ValueError("scores must not be NaN")
    if len(keys) == 0:
        return np.empty(0, dtype=np.intp)
    rows = np.argsort(keys)
    starts = _starts(keys[rows])
    if len(starts) < len(rows):
        rows = rows[_is_greatest(score[rows], starts)]
        starts = _starts(keys[rows])
    if len(starts) == len(rows):
        return rows

    winners, sizes = rows[starts], np.diff(starts, append=len(rows))
    is_tied = sizes > 1
    rows = rows[np.repeat(is_tied, sizes)]
    coin = mix(mix(keys[rows].astype(np.uint64), int(seed)), _COIN_SALT) >> np.uint64(63)
    rows = rows[_is_greatest(np.asarray(is_decoy)[rows] == coin, _starts(keys[rows]))]
    last_word = tiebreak(rows) if callable(tiebreak) else np.asarray(tiebreak)[rows]
    rows = rows[_is_greatest(last_word, _starts(keys[rows]))]
    winners[is_tied] = np.minimum.reduceat(rows, _starts(keys[rows]))
    return winners


def _starts(grouped: Hashes) -> Ints:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.concatenate(([True], grouped[1:] != grouped[:-1])))


def _is_greatest(values: np.ndarray, starts: Ints) -> Bools:
    """Which values equal the greatest of their group."""
    greatest = np.maximum.reduceat(values, starts)
    return values == np.repeat(greatest, np.diff(starts, append=len(values)))
