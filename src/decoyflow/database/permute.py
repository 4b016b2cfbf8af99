"""Reversing or shuffling the residues within each piece of a digest."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from decoyflow.chemistry.enzymes import Enzyme
from decoyflow.config.search import Digestion
from decoyflow.database.digest import cuts, peptide_hashes, pieces, starts_with_initial_methionine
from decoyflow.database.residues import (
    BLOCK,
    BREAK,
    METHIONINE,
    Hasher,
    Text,
    among,
    blocks,
    distinct,
    within,
    without_methionine,
)
from decoyflow.stats.arrays import Bools, Hashes, Ints
from decoyflow.stats.hashing import mix

_DRAWS = 200
# Pieces too short to be searched alone get few draws, as they often have no free permutation.
_SHORT_DRAWS = 6
# Nearly every shorter piece occurs in a proteome, so these need only differ from their original.
_SHORTEST_CHECKED = 5
# A sort key is: piece within its batch (17 bits), chance (26), position within the batch (21).
_PIECE_SHIFT, _POSITION_BITS = 47, 21

# How good a draw is. Each piece keeps its best.
_UNCHANGED, _A_TARGET, _ANOTHERS_TWIN, _FREE = range(4)


@dataclass(frozen=True)
class _Pieces:
    starts: Ints
    ends: Ints
    hashes: Hashes
    initial: Bools  # starts with the methionine that opens a protein

    @classmethod
    def of(cls, text: Text, rule: Enzyme | None) -> "_Pieces":
        parts = []
        for offset, block in blocks(text):
            starts, ends = pieces(block, rule)
            initial = starts_with_initial_methionine(block, starts)
            parts.append((starts + offset, ends + offset, Hasher(block)(starts, ends), initial))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def forms(self) -> list[Hashes]:
        return [self.hashes, without_methionine(self.hashes[self.initial])]


def permute_pieces(
    text: Text, digestion: Digestion, *, reverse: bool, salt: int, avoid: Text | None = None
) -> tuple[Text, int]:
    """`text` with each piece permuted, and the number of searchable pieces that stay targets.

    No cleavage site is made or lost, and an initial methionine stays. A draw depends only on
    `salt` and the piece's sequence. It is repeated while the result is a piece of `text` or
    `avoid`, or already the twin of another piece. With no cleavage rule, a piece is a protein.
    """
    rule = digestion.rule
    found = _Pieces.of(text, rule)
    targets = _target_hashes(text, found, avoid, digestion)
    # A piece that opens any protein keeps its methionine everywhere, so it has only one twin.
    pinned = text[found.starts] == METHIONINE
    pinned[pinned] = within(found.hashes[pinned], distinct([found.hashes[found.initial]]))
    keys = np.where(pinned, without_methionine(found.hashes), found.hashes)
    movable = _movable(text, rule)
    movable[found.starts[pinned]] = False

    lengths = found.ends - found.starts
    searched = lengths >= digestion.min_length
    checked = searched | (lengths >= _SHORTEST_CHECKED)
    result, grade = text.copy(), np.full(len(lengths), _UNCHANGED, dtype=np.int8)
    drawn = text.copy()
    taken = [np.empty(0, dtype=np.uint64)] * 2  # by the first draw, and by the later ones
    rows = np.flatnonzero(lengths > 1)
    for draw in range(_DRAWS):
        if draw == _SHORT_DRAWS:
            rows = rows[searched[rows]]
        if not len(rows):
            break
        starts, ends = found.starts[rows], found.ends[rows]
        chance = None if reverse and draw == 0 else mix(mix(keys[rows], salt), draw)
        hashes, can_move = _draw(text, drawn, movable, starts, ends, chance)
        changed = (hashes != found.hashes[rows]) & _keeps_sites(text, drawn, starts, ends, rule)
        new = np.where(changed, _FREE, _UNCHANGED)

        check = np.flatnonzero(changed & checked[rows])
        check = check[np.argsort(hashes[check])]
        is_target = within(hashes[check], targets)
        clip = np.flatnonzero(pinned[rows[check]] & (lengths[rows[check]] > digestion.min_length))
        is_target[clip] |= within(without_methionine(hashes[check[clip]]), targets)
        new[check[is_target]] = _A_TARGET
        check = check[~is_target & searched[rows[check]]]
        lost = _claimed(hashes[check], found.hashes[rows[check]], taken)
        new[check[lost]] = _ANOTHERS_TWIN
        taken[min(draw, 1)] = distinct([taken[min(draw, 1)], hashes[check[~lost]]])

        better = new > grade[rows]
        grade[rows[better]] = new[better]
        if draw == 0:
            result[:] = drawn
            _copy(text, result, starts[~better], ends[~better])
        else:
            _copy(drawn, result, starts[better], ends[better])
        rows = rows[(new < _FREE) & can_move]
    stuck = searched & (lengths <= digestion.max_length) & (grade <= _A_TARGET)
    return result, len(distinct([found.hashes[stuck]]))


def _target_hashes(text: Text, found: _Pieces, avoid: Text | None, digestion: Digestion) -> Hashes:
    rule, parts = digestion.rule, found.forms()
    if avoid is not None:
        parts += _Pieces.of(avoid, rule).forms()
    if rule is not None and set(rule.residues + rule.blockers) & set("IL"):
        # A piece that holds I can equal a peptide with a missed cleavage at L.
        full = digestion.model_copy(update={"specificity": "full"})
        for source in (text,) if avoid is None else (text, avoid):
            parts += peptide_hashes(source, full, clipped=True)
    return distinct(parts)


def _movable(text: Text, rule: Enzyme | None) -> Bools:
    """All but the cleavage residues and the blockers that shield them."""
    if rule is None:
        return text != BREAK
    fixed, uncut = among(text, rule.residues), ~cuts(text, rule)[1:]
    for cut in rule.cuts:
        own, other = (np.s_[:-1], np.s_[1:]) if cut.after else (np.s_[1:], np.s_[:-1])
        fixed[other] |= among(text[own], cut.residues) & among(text[other], cut.blockers) & uncut
    return ~fixed


def _keeps_sites(text: Text, drawn: Text, starts: Ints, ends: Ints, rule: Enzyme | None) -> Bools:
    """False where a blocker has moved next to the site that borders the piece."""
    keeps = np.ones(len(starts), dtype=bool)
    for cut in rule.cuts if rule else ():
        edge = starts if cut.after else ends - 1
        keeps &= ~among(drawn[edge], cut.blockers) | among(text[edge], cut.blockers)
    return keeps


def _positions(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Every position of the stretches, and where each stretch starts in that list."""
    offsets = np.cumsum(lengths) - lengths
    return np.repeat(starts - offsets, lengths) + np.arange(lengths.sum()), offsets


def _copy(source: Text, destination: Text, starts: Ints, ends: Ints) -> None:
    positions, _ = _positions(starts, ends - starts)
    destination[positions] = source[positions]


def _draw(
    text: Text, drawn: Text, movable: Bools, starts: Ints, ends: Ints, chance: Hashes | None
) -> tuple[Hashes, Bools]:
    """Write the pieces into `drawn`, shuffled by `chance` or else reversed.

    Returns each result's hash, and whether the piece has two residues that can move.
    """
    lengths = ends - starts
    hashes, can_move = np.empty(len(starts), np.uint64), np.empty(len(starts), bool)
    edges = np.flatnonzero(np.diff(np.cumsum(lengths) // BLOCK, prepend=-1, append=-1))
    for first, last in pairwise(edges.tolist()):
        positions, offsets = _positions(starts[first:last], lengths[first:last])
        residues, free = text.take(positions), np.flatnonzero(movable.take(positions))
        before = np.searchsorted(free, offsets)
        counts = np.diff(before, append=len(free))
        index = np.arange(len(free))
        if chance is None:
            order = np.repeat(2 * before + counts - 1, counts) - index
        else:
            rank = (index - np.repeat(before, counts)).view(np.uint64)
            keys = mix(np.repeat(chance[first:last], counts), rank)
            keys >>= np.uint64(64 - _PIECE_SHIFT + _POSITION_BITS)
            keys <<= np.uint64(_POSITION_BITS)
            keys |= index.view(np.uint64)
            keys |= np.repeat(np.arange(last - first, dtype=np.uint64) << _PIECE_SHIFT, counts)
            keys.sort()
            order = (keys & np.uint64(2**_POSITION_BITS - 1)).view(np.int64)
        residues[free] = residues.take(free.take(order))
        drawn[positions] = residues
        hashes[first:last] = Hasher(residues)(offsets, offsets + lengths[first:last])
        can_move[first:last] = counts > 1
    return hashes, can_move


def _claimed(twins: Hashes, originals: Hashes, taken: list[Hashes]) -> Bools:
    """Which of the sorted `twins` belong to another piece: an earlier one, or the least hash."""
    if not len(twins):
        return np.zeros(0, dtype=bool)
    firsts = np.flatnonzero(np.r_[True, twins[1:] != twins[:-1]])
    owners = np.repeat(np.minimum.reduceat(originals, firsts), np.diff(firsts, append=len(twins)))
    return (originals != owners) | within(twins, taken[0]) | within(twins, taken[1])
