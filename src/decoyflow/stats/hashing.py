"""Chance that follows the seed and a row's content, never its position."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.stats.arrays import Hashes, Ints

FOLDS = 3
_BLOCK = 2**14
_FEW = 16
_STEP, _FIRST, _SECOND = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB
_I_AS_L = bytes.maketrans(b"I", b"L")
_FIRST_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)


def hash_text(text: pd.Series, *, i_as_l: bool = False) -> Hashes:
    """A 64-bit hash of each string, read eight bytes at a time from Arrow's buffers.

    Stored models depend on it through their folds, so it must never change.
    """
    keys = np.empty(len(text), dtype=np.uint64)
    strings = pa.chunked_array(pa.array(text, type=pa.large_string()))
    done = 0
    for chunk in strings.chunks:
        for start in range(0, len(chunk), _BLOCK):
            block = chunk.slice(start, _BLOCK)
            keys[done : done + len(block)] = _hash_block(block, i_as_l)
            done += len(block)
    return keys


def _hash_block(block: pa.Array, i_as_l: bool) -> Hashes:
    _, offset_buffer, data = block.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(block) + 1, 8 * block.offset)
    padded = bytes(memoryview(data or b"")[offsets[0] : offsets[-1]]) + bytes(8)
    padded = padded.translate(_I_AS_L) if i_as_l else padded
    words: Hashes = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    at, left = offsets[:-1] - offsets[0], np.diff(offsets)
    keys = live = mix(left.astype(np.uint64), 0)
    rows: Ints = np.arange(len(block))
    while len(rows) > _FEW:
        word, shortest = words[at], left.min()
        if shortest < 8:
            word &= _FIRST_BYTES.take(left, mode="clip")
        word ^= live
        word += np.uint64(_STEP)
        live = _scramble(word)
        if shortest <= 8:
            keys[rows if len(rows) < len(keys) else slice(None)] = live
            more = np.flatnonzero(left > 8)
            rows, at, left, live = rows[more], at[more], left[more], live[more]
        at += 8
        left -= 8
    for row, key, start, length in zip(*(a.tolist() for a in (rows, live, at, left)), strict=True):
        keys[row] = _hash_rest(key, padded[start : start + length])
    return keys


def _hash_rest(key: int, text: bytes) -> int:
    """The same steps for one string: for a few long ones, arrays cost far more."""
    for start in range(0, len(text) or 1, 8):
        key = ((key ^ int.from_bytes(text[start : start + 8], "little")) + _STEP) % 2**64
        key = (key ^ key >> 30) * _FIRST % 2**64
        key = (key ^ key >> 27) * _SECOND % 2**64
        key ^= key >> 31
    return key


def mix(keys: Hashes, salt: int | Hashes) -> Hashes:
    """New keys, independent for each `salt` (the SplitMix64 finalizer)."""
    salts = np.array([salt % 2**64], dtype=np.uint64) if isinstance(salt, int) else salt
    return _scramble(keys + (salts + np.uint64(1)) * np.uint64(_STEP))


def _scramble(keys: Hashes) -> Hashes:
    """In place."""
    shifted = keys >> np.uint64(30)
    keys ^= shifted
    keys *= np.uint64(_FIRST)
    keys ^= np.right_shift(keys, np.uint64(27), out=shifted)
    keys *= np.uint64(_SECOND)
    keys ^= np.right_shift(keys, np.uint64(31), out=shifted)
    return keys


def spectrum_keys(run: pd.Series, spectrum: pd.Series) -> Hashes:
    """One key for each (run, spectrum)."""
    names = pa.chunked_array(pa.array(run, type=pa.large_string())).combine_chunks()
    stretches = pc.run_end_encode(names)  # a run's rows mostly lie together
    of_run = hash_text(pd.Series(stretches.values, dtype="str"))
    return mix(hash_text(spectrum), np.repeat(of_run, np.diff(stretches.run_ends, prepend=0)))


def sequence_keys(sequence: pd.Series) -> Hashes:
    """One key for each unmodified sequence, I and L being the same residue."""
    return hash_text(sequence, i_as_l=True)


def folds(keys: Hashes, seed: int, count: int = FOLDS) -> Ints:
    """The fold of each key. Every cross-fitted model splits `sequence_keys` with this."""
    return (mix(keys, seed) % np.uint64(count)).astype(np.int8)
