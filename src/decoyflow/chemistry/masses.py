"""Monoisotopic masses of peptides, in Da. B, X, Z and unknown modifications give NaN."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.chemistry.elements import NEUTRON, PROTON, RESIDUE_MASSES, WATER
from decoyflow.chemistry.proforma import parse, strip, tag_mass
from decoyflow.stats.arrays import Floats

__all__ = ["NEUTRON", "PROTON", "RESIDUE_MASSES", "WATER", "peptide_masses", "residue_masses"]

_BY_BYTE = np.array([RESIDUE_MASSES.get(chr(byte), np.nan) for byte in range(256)])
_BATCH = 200_000


def residue_masses(peptide: str) -> Floats:
    """Each residue's mass with its modifications; a terminus's count for its residue. No water."""
    sequence, shifts = parse(peptide)
    masses = _BY_BYTE[np.frombuffer(sequence.encode("ascii", "replace"), np.uint8)]
    for position, mass in shifts:
        masses[min(max(position, 1), len(sequence)) - 1] += mass
    return masses


def _masses(peptides: pd.Series) -> Floats:
    sequences = strip(peptides)
    lengths = sequences.str.len().to_numpy()
    letters = np.frombuffer("".join(sequences.tolist()).encode("ascii", "replace"), np.uint8)
    rows = np.arange(len(peptides))
    masses = WATER + np.bincount(np.repeat(rows, lengths), _BY_BYTE[letters], len(rows))
    # With both brackets alike, every second part of a peptide is a tag.
    parts = pc.split_pattern(pa.array(peptides.str.replace("]", "[").tolist(), pa.string()), "[")
    owner = pc.list_parent_indices(parts).to_numpy()
    is_tag = (np.arange(len(owner)) - parts.offsets.to_numpy()[owner]) % 2 == 1
    tags = parts.flatten().filter(is_tag).dictionary_encode()
    shifts = np.array([tag_mass(tag) for tag in tags.dictionary.to_pylist()], float)
    masses += np.bincount(owner[is_tag], shifts[tags.indices.to_numpy()], len(rows))
    return np.where(lengths > 0, masses, np.nan)


def peptide_masses(peptides: pd.Series) -> Floats:
    """The neutral mass of each peptide in the canonical spelling."""
    codes, distinct = pd.factorize(peptides.astype("str").fillna(""))
    starts = range(0, len(distinct), _BATCH)
    batches = [_masses(pd.Series(distinct[start : start + _BATCH])) for start in starts]
    return np.concatenate([np.empty(0), *batches])[codes]
