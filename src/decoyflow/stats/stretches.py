"""Exact error rates along a sorted list that is read a piece at a time."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.fdr import Counts, Formula, RunningSum

# Gives the scores and labels anew at each call, best first.
Pieces = Callable[[], Iterable[tuple[Floats, Bools] | list[np.ndarray]]]


def along(
    pieces: Pieces, total: tuple[int, int], formula: Formula, *, least: bool = True
) -> Iterator[Floats]:
    """For each piece, its rows' q-values; or, without `least`, the formula at their own scores.

    `total` counts the targets and the decoys. Where the list is cut does not matter.
    """

    def values(counts: Counts, is_open: bool, below: float) -> Floats:
        found = np.append(formula(counts) if len(counts.score) else [], [below] * is_open)
        if least:
            np.fmin.accumulate(found[::-1], out=found[::-1])
            np.minimum(found, 1.0, out=found)
        return found

    firsts: list[float] = []
    for number, (counts, is_open, sizes) in enumerate(_stretches(pieces(), total)):
        if is_open and not firsts:
            firsts = [values(*own[:2], np.nan)[0] for own in _stretches(pieces(), total)]
            for at in reversed(range(len(firsts) - 1)):
                if np.isnan(firsts[at]) or (least and firsts[at + 1] < firsts[at]):
                    firsts[at] = firsts[at + 1]
        found = values(counts, is_open, firsts[number + 1] if is_open else np.nan)
        yield np.repeat(found, sizes)


def _stretches(
    pieces: Iterable[tuple[Floats, Bools] | list[np.ndarray]], total: tuple[int, int]
) -> Iterator[tuple[Counts, bool, Ints]]:
    """Each piece's thresholds, whether another follows them, and its rows at each of these.

    A piece's lowest score may go on in the next, so it is counted there, as the first threshold.
    """
    rows = decoys = 0
    before, running = (0, 0), RunningSum()
    carried: Floats = np.zeros(0)
    for score, is_decoy in pieces:
        scores = np.concatenate([carried, score])
        last = np.flatnonzero(np.append(scores[1:] != scores[:-1], True)[: len(scores)])
        ends = last + (1 - len(carried))
        above = np.append(0, np.cumsum(is_decoy, dtype=np.int64))[ends] + decoys
        targets = ends + rows - above
        rows, decoys = rows + len(score), decoys + int(np.count_nonzero(is_decoy))
        is_open = rows < sum(total)
        at = slice(len(last) - is_open)
        counts = Counts(scores[last[at]], targets[at], above[at], total, before, running)
        yield counts, is_open, np.diff(ends, prepend=0)
        if len(counts.score):
            before = int(counts.targets[-1]), int(counts.decoys[-1])
        carried = scores[-1:]
