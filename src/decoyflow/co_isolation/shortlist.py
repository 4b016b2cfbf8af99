"""The best of the many thousand peptides in each isolation window, found quickly.

They are ranked by `builtin`'s cross-correlation, but with one background for the whole spectrum.
Windows overlap, so each peptide's ions are worked out once for all the spectra that may hold it.
Nothing here knows a decoy from a target.
"""

import numpy as np

from decoyflow.engines.builtin import kernel
from decoyflow.engines.builtin.peptides import Peptides
from decoyflow.spectra.model import offsets_of
from decoyflow.stats.arrays import Floats, Ints

_FORMS_AT_ONCE = 60_000  # and a window's worth more
_MARGIN_DA = 150.0  # of empty bins, above the heaviest ion


def shortlist(
    peptides: Peptides, rules: kernel.Rules, batch: kernel.Batch, queries: Ints, slices: Ints
) -> None:
    """Fill the rows `queries` of `slices` with each one's best candidates, one to a slice."""
    first, end = batch.slices[queries, 0].T
    forms = peptides.by_mass[first.min() : end.max()]
    lengths = peptides.length[peptides.sequence[forms]].astype(np.int64)
    masses = np.zeros((len(forms), lengths.max(initial=0) + 2))
    kernel.weigh_all(peptides, forms, masses)
    size = int((batch.heaviest[queries].max() + _MARGIN_DA) / rules.bin_da)
    offsets = offsets_of(2 * len(rules.series) * (lengths - 1))
    series = rules.series / kernel.units(np.ones(1), rules.bin_da)[0] + rules.proton
    places = _places(masses, lengths, series, rules.bin_da, size - 1, offsets[-1])

    shift, proton = kernel.cell_bits(rules.bin_da), round(rules.proton / rules.bin_da)
    bins, background = np.zeros(size, np.uint8), np.zeros((size >> shift) + 1, np.int32)
    for query, start, stop in zip(queries, first - first.min(), end - first.min(), strict=True):
        used = kernel._paint(batch, query, rules, bins, background)
        own, doubly = offsets[start : stop + 1], batch.charge[query] > 2
        sums, ions = _matched(places, own, bins, proton * doubly), np.diff(own)
        scores = sums - ions * (sums.sum() / max(ions.sum(), 1))
        count = min(slices.shape[1], len(scores))
        best = np.sort(np.argpartition(-scores, count - 1)[:count]) + start + first.min()
        slices[query, :count] = best[:, None] + (0, 1)
        bins[:used] = 0


def neighbours(batch: kernel.Batch) -> list[Ints]:
    """The queries that have candidates, in groups that have many in common."""
    first, end = batch.slices[:, 0].T
    queries = np.flatnonzero(end > first)
    block = first[queries] // _FORMS_AT_ONCE
    return [queries[block == number] for number in np.unique(block)]


@kernel._compiled
def _places(
    masses: Floats, lengths: Ints, series: Floats, bin_da: float, last: int, count: int
) -> Ints:
    """The bin of every singly charged ion, peptide after peptide."""
    places, done = np.empty(count, np.uint32), 0
    for row in range(len(lengths)):
        whole, before = 0.0, masses[row, 0]
        for slot in range(lengths[row] + 2):
            whole += masses[row, slot]
        for slot in range(1, lengths[row]):
            before += masses[row, slot]
            for pair in range(len(series)):
                for ion in before + series[pair, 0], whole - before + series[pair, 1]:
                    places[done] = min(max(int(ion / bin_da), 0), last)
                    done += 1
    return places


@kernel._compiled
def _matched(places: Ints, offsets: Ints, bins: Ints, proton: int) -> Ints:
    """What each peptide's ions match. With `proton`, in bins, doubly charged ones count too."""
    sums, added, one = np.empty(len(offsets) - 1, np.int64), np.uint64(proton), np.uint64(1)
    for row in range(len(sums)):
        total, first, end = 0, np.uint64(offsets[row]), np.uint64(offsets[row + 1])
        for ion in range(first, end):
            total += bins[places[ion]]
        if proton:
            for ion in range(first, end):
                total += bins[places[ion] + added >> one]
        sums[row] = total
    return sums
