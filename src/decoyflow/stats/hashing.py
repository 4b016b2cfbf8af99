"""Chance that follows the seed and a row's content, never its position."""

import numpy as np
import pandas as pd

from decoyflow.stats.arrays import Hashes, Ints

FOLDS = 3


def hash_text(text: pd.Series) -> Hashes:
    """A 64-bit SipHash of each string."""
    codes, distinct = pd.factorize(text)
    return pd.util.hash_array(np.asarray(distinct, dtype=object), categorize=False)[codes]


def mix(keys: Hashes, salt: int | Hashes) -> Hashes:
    """New keys, independent for each `salt` (the SplitMix64 finalizer)."""
    salts = np.array([salt % 2**64], dtype=np.uint64) if isinstance(salt, int) else salt
    mixed = keys + (salts + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


def spectrum_keys(run: pd.Series, spectrum: pd.Series) -> Hashes:
    """One key for each (run, spectrum)."""
    return mix(hash_text(spectrum), hash_text(run))


def sequence_keys(sequence: pd.Series) -> Hashes:
    """One key for each unmodified sequence, I and L being the same residue."""
    return hash_text(sequence.str.replace("I", "L", regex=False))


def folds(keys: Hashes, seed: int, count: int = FOLDS) -> Ints:
    """The fold of each key. Every cross-fitted model splits `sequence_keys` with this."""
    return (mix(keys, seed) % np.uint64(count)).astype(np.int8)
