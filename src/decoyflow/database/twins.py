"""Pairing a decoy or entrapment peptide with the peptide that it was made from."""

import numpy as np
import pandas as pd

from decoyflow.config.database import GIVEN
from decoyflow.config.search import Digestion
from decoyflow.database.decoys import PEPTIDE_KINDS
from decoyflow.database.digest import cuts, peptide_spans
from decoyflow.database.model import Database
from decoyflow.database.residues import (
    BREAK,
    Hasher,
    Text,
    blocks,
    compositions,
    distinct,
    extents,
    pack,
    unpack,
)
from decoyflow.stats.arrays import Hashes, Ints
from decoyflow.stats.hashing import mix, sequence_keys

# Proteins that came in a FASTA count as twins when this share of them is verified,
_MIN_VERIFIED = 0.9
# and the original peptides have, on average, no more twins than this.
_MAX_TWINS_PER_PEPTIDE = 1.01
_BATCH_ROWS = 5_000


def twin_sequences(database: Database, sequence: pd.Series, proteins: pd.Series) -> pd.Series:
    """The sequence that each decoy or shuffled-entrapment peptide was made from, else "".

    `proteins` holds each peptide's ids, joined by ";". A peptide of any target has no twin, and
    neither has one with an end that the enzyme does not make. The twin of an entrapment's decoy
    is the entrapment peptide.
    """
    table, digestion = database.proteins, database.digestion
    twins = np.full(len(sequence), "", dtype=object)
    decoys, entrapment = table["is_decoy"], table["is_entrapment"]
    if database.kind == GIVEN:
        decoys = are_peptide_twins(table, decoys, digestion)
    elif database.kind not in PEPTIDE_KINDS:
        decoys = decoys & False
    if database.entrapment != "shuffled" or digestion.specificity == "unspecific":
        entrapment = entrapment & False
    if len(sequence) and (decoys.any() or entrapment.any()):
        role = _roles(table, proteins)
        for code, made in ((1, entrapment), (2, decoys)):
            rows = np.flatnonzero(role == code)
            derived, originals = _aligned(table, made)
            if len(rows) and len(derived):
                twins[rows] = _look_up(sequence.iloc[rows], derived, originals, digestion)
    return pd.Series(twins, index=sequence.index, dtype="str")


def are_peptide_twins(proteins: pd.DataFrame, rows: pd.Series, digestion: Digestion) -> pd.Series:
    """Those of `rows` that are their twin protein with each piece permuted in place.

    None is, unless nearly all are and a repeated peptide has the same twin each time.
    """
    verified = pd.Series(False, index=proteins.index)
    derived, originals = _aligned(proteins, rows)
    if digestion.specificity == "unspecific" or len(derived) < max(1, _MIN_VERIFIED * rows.sum()):
        return verified
    made, source = pack(derived), pack(originals)
    wrong = np.zeros(len(made), dtype=bool)
    peptides, pairs = [], []
    for offset, block in blocks(source):
        here = slice(offset, offset + len(block))
        sites = cuts(block, digestion.rule)
        bounds = np.flatnonzero(sites)
        differs = compositions(block, bounds) != compositions(made[here], bounds)
        wrong[here] |= sites != cuts(made[here], digestion.rule)
        wrong[here][bounds[differs]] = True
        long = np.diff(bounds) >= digestion.min_length
        starts, ends = bounds[:-1][long], bounds[1:][long]
        peptides.append(Hasher(block)(starts, ends))
        pairs.append(mix(peptides[-1], Hasher(made[here])(starts, ends)))
    right = ~np.logical_or.reduceat(wrong, extents(derived)[0])
    one_each = len(distinct(pairs)) <= _MAX_TWINS_PER_PEPTIDE * len(distinct(peptides))
    if one_each and right.sum() >= _MIN_VERIFIED * rows.sum():
        verified[derived.index[right]] = True
    return verified


def _aligned(proteins: pd.DataFrame, rows: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The sequences of those `rows` that have a twin protein of their length, and the twins'."""
    derived = proteins["sequence"][rows]
    at = pd.Index(proteins["id"]).get_indexer(pd.Index(proteins["twin"][rows]))
    originals = proteins["sequence"].iloc[at]
    alike = (at >= 0) & (derived.str.len().to_numpy() == originals.str.len().to_numpy())
    return derived[alike], originals[alike]


def _roles(table: pd.DataFrame, proteins: pd.Series) -> Ints:
    """0 for a list with any target or unknown id, else 1 with any entrapment, else 2."""
    codes, lists = pd.factorize(proteins.fillna(""))
    ids = pd.Series(lists).str.split(";").explode()
    by_protein = np.r_[table["is_entrapment"] + 2 * table["is_decoy"], 0]
    roles = by_protein[pd.Index(table["id"]).get_indexer(pd.Index(ids))]
    return np.minimum.reduceat(roles, np.flatnonzero(~ids.index.duplicated()))[codes]


def _look_up(
    peptides: pd.Series, derived: pd.Series, originals: pd.Series, digestion: Digestion
) -> np.ndarray:
    """What `originals` hold at the place where each peptide is first cut from `derived`."""
    hashes, missed = [], 0
    for first in range(0, len(peptides), _BATCH_ROWS):
        batch = peptides.iloc[first : first + _BATCH_ROWS]
        text, (starts, ends) = pack(batch), extents(batch)
        hashes.append(Hasher(text)(starts, ends))
        sites = np.cumsum(cuts(text, digestion.rule))
        missed = max(missed, int((sites[ends - 1] - sites[starts]).max()))
    codes, wanted = pd.factorize(np.concatenate(hashes))
    lengths = peptides.str.len().to_numpy()
    # A finished search may have had wider limits than the database states.
    wide = digestion.model_copy(
        update={
            "specificity": "full" if digestion.rule else "uncut",
            "missed_cleavages": max(missed, digestion.missed_cleavages),
            "min_length": int(lengths.min()),
            "max_length": int(lengths.max()),
        }
    )
    index, made = pd.Index(wanted), pack(derived)
    places = np.full(len(wanted), len(made))
    for offset, block in blocks(made):
        spans = map(np.concatenate, zip(*peptide_spans(block, wide, clipped=True), strict=True))
        starts, ends = spans
        found = index.get_indexer(pd.Index(Hasher(block)(starts, ends)))
        np.minimum.at(places, found[found >= 0], starts[found >= 0] + offset)
    starts = places[codes]
    return np.array(unpack(pack(originals), starts, starts + lengths), dtype=object)


def pair_keys(peptide: pd.Series, sequence: pd.Series, twin: pd.Series) -> Hashes:
    """Keys that are equal for a modified peptide and the corresponding form of its twin.

    A modification is placed by its residue and that residue's ordinal, so the second M of a twin
    stands for the second M of the original. I and L are one residue. To pair targets with
    decoys, pass "" as the twin of entrapment peptides, which are targets there.
    """
    keys = sequence_keys(twin.where(twin != "", sequence.to_numpy()))
    modified = np.flatnonzero(peptide.str.contains("[", regex=False))
    for first in range(0, len(modified), _BATCH_ROWS):
        rows = modified[first : first + _BATCH_ROWS]
        batch = peptide.iloc[rows]
        keys[rows] += _modification_keys(pack(batch), extents(batch)[0])
    return keys


def _modification_keys(text: Text, starts: Ints) -> Hashes:
    """For each ProForma peptide, the sum of the hashes of its (modification, site, ordinal)."""
    opening, closing = text == ord("["), text == ord("]")
    depth = np.cumsum(opening.view(np.int8) - closing.view(np.int8))
    opens = np.flatnonzero(opening & (depth == 1))
    names = Hasher(text)(opens + 1, np.flatnonzero(closing & (depth == 0)))
    # The last letter outside brackets is the site: a residue, "*" (N-term) or "-" (C-term).
    outside = np.flatnonzero((depth == 0) & ~closing)
    letters = np.where(text[outside] == ord("I"), ord("L"), text[outside])
    site = np.searchsorted(outside, opens) - 1
    row = np.searchsorted(starts, opens, "right") - 1
    origin = np.searchsorted(outside, starts[row]) - 1
    places = letters[site].astype(np.uint64)
    for letter in set(places.tolist()) - {BREAK, ord("-")}:
        here, seen = letters[site] == letter, np.cumsum(letters == letter, dtype=np.uint64)
        places[here] += (seen[site[here]] - seen[origin[here]]) << np.uint64(8)
    keys = np.zeros(len(starts), dtype=np.uint64)
    np.add.at(keys, row, mix(names, places))
    return keys
