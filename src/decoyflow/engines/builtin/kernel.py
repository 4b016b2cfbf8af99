"""The compiled loop: drawing twins, and scoring them and their targets by cross-correlation.

All compiled code is in this file, since numba renews its cache only when this file changes.
An *order* lists a peptide's positions as a twin has them; row 0 of a table of orders is the
target's own. Nothing that scores or keeps a match knows which row it has.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from decoyflow.engines.builtin.peptides import Peptides
from decoyflow.stats.arrays import Floats, Hashes, Ints

# What a residue is to the enzyme and to terminal modifications. A position that is sensitive to
# one of these keeps its residue if that has it, and otherwise takes none that has it.
SITE, BLOCKER, FIRST, LAST = 1, 2, 4, 8
FULL_PEAK = 255
BOND_VALUES = np.arange(-16, 64) / 16  # in full peaks
_FINE = 8  # the bits of the background below one step of a peak's height
_BOND_STEP = (FULL_PEAK << _FINE) // 16
_FRACTION = 8  # the bits of a mass below one bin
_WINDOWS = 10
_TAPER = 0.75  # the share of its height that a peak loses towards the edge of the tolerance
_BACKGROUND_DA = 75.0
_NULL_PEPTIDES, _NULL_SHUFFLES = 40, 10
_DRAWS_PER_TWIN = 10
_U = np.uint64


class Rules(NamedTuple):
    twins: int  # of each sequence
    seed: np.uint64
    letter_keys: Hashes
    roles: Ints  # by letter
    cuts_after: bool
    tolerance_da: float  # a fragment matches within the sum of the two
    tolerance_share: float
    bin_da: float
    series: Ints  # rows of what an N- and a C-terminal ion add to their residues, in `units`
    proton: float


class Batch(NamedTuple):
    """Queries, and for each the slices of `Peptides.by_mass` that are its candidates."""

    mz: Floats
    intensity: Floats
    peaks: Ints  # rows of first and end
    charge: Ints
    heaviest: Floats  # no fragment weighs more
    slices: Ints  # query, window, first and end


class Found(NamedTuple):
    """Each query's best matches, best first, and its null."""

    xcorr: Floats  # -inf where there is no match
    form: Ints
    twin: Ints
    order: Ints
    candidates: Ints  # with their twins
    null: Ints  # how many bonds of further shuffles have each of `BOND_VALUES`


def units(mass: Floats, bin_da: float) -> Ints:
    return (mass * (1 << _FRACTION) / bin_da).astype(np.int64)


def _compiled(function: Callable[..., Any]) -> Any:
    """Cached beside this file, else in the user's cache folder, else not at all."""
    try:
        return numba.njit(function, nogil=True, cache=True, error_model="numpy")
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


@_compiled
def _mixed(key: np.uint64) -> np.uint64:
    key = (key ^ key >> _U(30)) * _U(0xBF58476D1CE4E5B9)
    key = (key ^ key >> _U(27)) * _U(0x94D049BB133111EB)
    return key ^ key >> _U(31)


@_compiled
def _paint(batch: Batch, query: int, rules: Rules, bins: Ints, background: Ints) -> int:
    """Write a spectrum into `bins`, and its local mean into `background`; give the bins used.

    Intensities are square-rooted, and scaled to `FULL_PEAK` in each of ten m/z windows.
    """
    first, end = batch.peaks[query, 0], batch.peaks[query, 1]
    while end > first and batch.mz[end - 1] > batch.heaviest[query]:
        end -= 1
    width = (batch.mz[end - 1] if end > first else 0.0) / _WINDOWS + 1e-6
    tallest = np.zeros(_WINDOWS)
    for peak in range(first, end):
        window = max(int(batch.mz[peak] / width), 0)
        tallest[window] = max(tallest[window], batch.intensity[peak])
    shift, used = cell_bits(rules.bin_da), 0
    sums = np.zeros(len(background) + 1)
    for peak in range(first, end):
        mz = batch.mz[peak]
        height = int(FULL_PEAK * np.sqrt(batch.intensity[peak] / tallest[max(int(mz / width), 0)]))
        reach = max((rules.tolerance_da + rules.tolerance_share * mz) / rules.bin_da, 0.5)
        used = min(int(mz / rules.bin_da + reach + 0.5), len(bins) - 1)
        for at in range(max(int(mz / rules.bin_da - reach + 0.5), 0), used):
            own = int(height * (1 - _TAPER * ((at + 0.5 - mz / rules.bin_da) / reach) ** 2))
            if own > bins[at]:
                sums[(at >> shift) + 1] += own - bins[at]
                bins[at] = own
    for cell in range(len(background)):
        sums[cell + 1] += sums[cell]
    cells = int(_BACKGROUND_DA / rules.bin_da) >> shift
    for cell in range(len(background)):
        near = sums[min(cell + cells + 1, len(background))] - sums[max(cell - cells, 0)]
        background[cell] = int(near * (1 << _FINE) / ((2 * cells + 1) << shift))
    return max(used, 0)


@_compiled
def cell_bits(bin_da: float) -> int:
    """The background has one cell of 2 to 4 Da for every 2^this bins."""
    bits = 0
    while bin_da * (1 << bits) < 2.0:
        bits += 1
    return bits


@_compiled
def _weigh(peptides: Peptides, form: int, masses: Floats) -> int:
    """Fill `masses` with the mass in each slot of a form, and give its length."""
    sequence = peptides.sequence[form]
    start, length = peptides.start[sequence], int(peptides.length[sequence])
    masses[0] = peptides.end_mass[peptides.ends[sequence], 0]
    masses[length + 1] = peptides.end_mass[peptides.ends[sequence], 1]
    for at in range(length):
        masses[at + 1] = peptides.residue_mass[peptides.text[start + at]]
    while peptides.parent[form] >= 0:
        masses[peptides.slot[form]] += peptides.added[form]
        form = peptides.parent[form]
    return length


@_compiled
def weigh_all(peptides: Peptides, forms: Ints, masses: Floats) -> None:
    for row in range(len(forms)):
        _weigh(peptides, forms[row], masses[row])


@_compiled
def _score(
    masses: Floats,
    length: int,
    orders: Ints,
    doubly: bool,
    rules: Rules,
    bins: Ints,
    background: Ints,
    steps: Ints,
    scores: Floats,
    tally: Ints,
) -> None:
    """The cross-correlation of each of `orders`: the sum of what the ions of each bond match.

    Unless it is empty, `tally` counts the bonds by their value, on the scale `BOND_VALUES`.
    """
    unit = (1 << _FRACTION) / rules.bin_da
    whole = 0
    for at in range(length):
        steps[at] = int(masses[at + 1] * unit + 0.5)
        whole += steps[at]
    proton, last, shift = int(rules.proton * unit), _U(len(bins) - 1), _U(cell_bits(rules.bin_da))
    n_term, c_term = int(masses[0] * unit), int(masses[length + 1] * unit) + whole
    for row in range(len(orders)):
        total = before = 0
        for at in range(length - 1):
            before += steps[orders[row, _U(at)]]
            value = 0
            for pair in range(len(rules.series)):
                left = n_term + before + rules.series[pair, 0] + proton
                right = c_term - before + rules.series[pair, 1] + proton
                for ion in left, right:
                    place = min(_U(ion >> _FRACTION), last)
                    value += (np.int64(bins[place]) << _FINE) - background[place >> shift]
                    if doubly:
                        place = min(_U(ion + proton >> _FRACTION + 1), last)
                        value += (np.int64(bins[place]) << _FINE) - background[place >> shift]
            total += value
            if len(tally):
                tally[
                    min(max((value + _BOND_STEP // 2) // _BOND_STEP + 16, 0), len(tally) - 1)
                ] += 1
        scores[row] = total / (FULL_PEAK << _FINE)


@_compiled
def _shuffle(
    letters: Ints, key: np.uint64, rules: Rules, orders: Ints, taken: Hashes, scratch: Ints
) -> bool:
    """Fill `orders` with shuffles that keep every site, and say if there were enough.

    Each is entered in the hash set `taken`, and must be new to it, unless that has no room at all.
    """
    length, free, barred, order = len(letters), scratch[0], scratch[1], scratch[2]
    count = 0
    for at in range(length):
        beside = at - 1 if rules.cuts_after else at + 1
        sensitive = SITE | FIRST * (at == 0) | LAST * (at == length - 1)
        if beside < 0 or beside == length or rules.roles[letters[beside]] & SITE:
            sensitive |= BLOCKER
        order[at], barred[at] = at, sensitive
        if rules.roles[letters[at]] & sensitive:
            barred[at] = 0
        else:
            free[count] = at
            count += 1
    state, row, mask = _mixed(key), 0, _U(len(taken) - 1)
    for _ in range(_DRAWS_PER_TWIN * len(orders) + 50):
        for place in range(count - 1, 0, -1):
            state = state * _U(6364136223846793005) + _U(1442695040888963407)
            one, other = free[_U(place)], free[(state >> _U(32)) * _U(place + 1) >> _U(32)]
            order[one], order[other] = order[other], order[one]
        faults, name = 0, _U(0)
        for at in range(length):
            letter = letters[order[_U(at)]]
            orders[row, _U(at)] = order[_U(at)]
            faults |= rules.roles[letter] & barred[_U(at)]
            name = name * _U(0xD6E8FEB86659FD93) + rules.letter_keys[letter]
        if len(taken):
            if faults:
                continue
            name = _mixed(name) | _U(1)
            slot = name >> _U(32) & mask
            while taken[slot] and taken[slot] != name:
                slot = slot + _U(1) & mask
            if taken[slot]:
                continue
            taken[slot] = name
        row += 1
        if row == len(orders):
            return True
    return False


@_compiled
def _name(letters: Ints, order: Ints, rules: Rules) -> np.uint64:
    """A hash of the letters in that order, I and L being alike; never 0."""
    name = _U(0)
    for at in range(len(letters)):
        name = name * _U(0xD6E8FEB86659FD93) + rules.letter_keys[letters[order[at]]]
    return _mixed(name) | _U(1)


@_compiled
def _letters(peptides: Peptides, sequence: int) -> Ints:
    start = peptides.start[sequence]
    return peptides.text[start : start + peptides.length[sequence]]


@_compiled
def draw_twins(peptides: Peptides, sequence: int, rules: Rules, scratch: Ints) -> tuple:
    """The twins of all sequences of one composition: the first of them, their orders, and which
    have a full set.

    They are drawn together, so that no twin equals a target or any other twin. Otherwise a target
    would face fewer rivals than are counted, and win too often by chance.
    """
    first, end, key = sequence, sequence + 1, peptides.key
    while first and key[first - 1] >> _U(32) == key[sequence] >> _U(32):
        first -= 1
    while end < len(key) and key[end] >> _U(32) == key[sequence] >> _U(32):
        end += 1
    size = 4
    while size < 3 * (end - first) * (rules.twins + 1):
        size *= 2
    taken, mask = np.zeros(size, np.uint64), _U(size - 1)
    orders = np.empty((end - first, rules.twins + 1, scratch.shape[1]), np.uint8)
    complete = np.empty(end - first, np.bool_)
    for member in range(end - first):
        letters = _letters(peptides, first + member)
        for at in range(len(letters)):
            orders[member, 0, at] = at
        name = _name(letters, orders[member, 0], rules)
        slot = name >> _U(32) & mask
        while taken[slot]:
            slot = slot + _U(1) & mask
        taken[slot] = name
    for member in range(end - first):
        letters, seed = _letters(peptides, first + member), key[first + member] + rules.seed
        complete[member] = _shuffle(letters, seed, rules, orders[member, 1:], taken, scratch)
    return first, orders, complete


@_compiled
def _keep(found: Found, query: int, xcorr: float, form: int, twin: int, order: Ints) -> None:
    place = found.xcorr.shape[1] - 1
    if xcorr <= found.xcorr[query, place]:
        return
    while place and xcorr > found.xcorr[query, place - 1]:
        found.xcorr[query, place] = found.xcorr[query, place - 1]
        found.form[query, place] = found.form[query, place - 1]
        found.twin[query, place] = found.twin[query, place - 1]
        for at in range(len(order)):
            found.order[query, place, at] = found.order[query, place - 1, at]
        place -= 1
    found.xcorr[query, place], found.form[query, place] = xcorr, form
    found.twin[query, place] = twin
    for at in range(len(order)):
        found.order[query, place, at] = order[at]


@_compiled
def search(
    peptides: Peptides, rules: Rules, batch: Batch, queries: Ints, found: Found, met: Ints
) -> None:
    """Fill the rows `queries` of `found`. `met` marks sequences: 1 searched, 2 short of twins."""
    longest, size = found.order.shape[2], 2
    for query in queries:
        size = max(size, int((batch.heaviest[query] + 2 * _BACKGROUND_DA) / rules.bin_da))
    bins = np.zeros(size, np.uint8)
    background = np.zeros((size >> cell_bits(rules.bin_da)) + 1, np.int32)
    masses, steps = np.zeros(longest + 2), np.zeros(longest, np.int64)
    scratch, anything = np.zeros((3, longest), np.uint8), np.zeros(0, np.uint64)
    scores, uncounted = np.zeros(max(rules.twins + 1, _NULL_SHUFFLES)), np.zeros(0, np.int32)
    shuffles = np.zeros((_NULL_SHUFFLES, longest), np.uint8)
    first, orders, complete = 0, np.empty((1, 1, longest), np.uint8), np.zeros(0, np.bool_)
    for at in range(longest):
        orders[0, 0, at] = at

    for query in queries:
        slices, doubly, total = batch.slices[query], batch.charge[query] > 2, 0
        for window in range(len(slices)):
            total += slices[window, 1] - slices[window, 0]
        if not total:
            continue
        used = _paint(batch, query, rules, bins, background)
        seen = sampled = 0
        for window in range(len(slices)):
            for place in range(slices[window, 0], slices[window, 1]):
                form = peptides.by_mass[place]
                sequence, member = peptides.sequence[form], 0
                length, letters = _weigh(peptides, form, masses), _letters(peptides, sequence)
                # The null: further shuffles of evenly spaced candidates, which do not compete.
                seen += 1
                while sampled * total < seen * _NULL_PEPTIDES:
                    key = ~peptides.key[sequence] + _U(sampled)
                    _shuffle(letters, key, rules, shuffles, anything, scratch)
                    _score(
                        masses,
                        length,
                        shuffles,
                        doubly,
                        rules,
                        bins,
                        background,
                        steps,
                        scores,
                        found.null[query],
                    )
                    sampled += 1
                if rules.twins:
                    if not first <= sequence < first + len(complete):
                        first, orders, complete = draw_twins(peptides, sequence, rules, scratch)
                    member = sequence - first
                    met[sequence] = 1 if complete[member] else 2
                    if not complete[member]:
                        continue
                own = orders[member]
                found.candidates[query] += len(own)
                _score(
                    masses, length, own, doubly, rules, bins, background, steps, scores, uncounted
                )
                for twin in range(len(own)):
                    if scores[twin] + 1e-6 > found.xcorr[query, -1]:
                        # A tie goes by lot, in which a target has the chance of any one twin.
                        name = _name(letters, own[twin], rules)
                        lot = _mixed(name + rules.seed + _U(form)) / 2.0**64
                        _keep(found, query, scores[twin] + 1e-6 * lot, form, twin, own[twin])
        for at in range(used):
            bins[_U(at)] = 0
