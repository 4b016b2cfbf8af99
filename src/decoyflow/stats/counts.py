"""The counts of targets and decoys along a ranked list, whole or read a piece at a time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from decoyflow.stats.arrays import Bools, Floats, Ints


class RunningSum:
    """A cumulative sum that goes on from one call to the next."""

    def __init__(self) -> None:
        self._total = 0.0

    def __call__(self, values: Floats) -> Floats:
        sums = np.cumsum(np.append(self._total, values))
        self._total = sums[-1]
        return sums[1:]


@dataclass(frozen=True)
class Counts:
    """T and D at each distinct score of a list, best first, or of one stretch of it."""

    score: Floats
    targets: Ints
    decoys: Ints
    total: tuple[int, int]  # the targets and decoys of the whole list
    before: tuple[int, int] = (0, 0)  # and those above this stretch
    running: RunningSum = field(default_factory=RunningSum)  # shared by the stretches

    @property
    def new_targets(self) -> Ints:
        return np.diff(self.targets, prepend=self.before[0])

    @property
    def new_decoys(self) -> Ints:
        return np.diff(self.decoys, prepend=self.before[1])

    def per_target(self, false: Floats) -> Floats:
        """`false` / T at each threshold, in place; 1 where there is no target."""
        np.divide(false, self.targets, out=false, where=self.targets > 0)
        false[self.targets == 0] = 1.0
        return false


Formula = Callable[[Counts], Floats]  # gives the FDR at each threshold
# Gives the scores and labels anew at each call, best first.
Pieces = Callable[[], Iterable[tuple[Floats, Bools] | list[np.ndarray]]]


def at_rows(score: Floats, is_decoy: Bools, formula: Formula, *, least: bool = True) -> Floats:
    """Every row's q-value; or, without `least`, the formula at its own score."""
    score, is_decoy = np.asarray(score), np.asarray(is_decoy, dtype=bool)
    if score.shape != is_decoy.shape:
        raise ValueError("there must be one label for each score")
    if np.isnan(score).any():
        raise ValueError("scores must not be NaN")
    order = slice(None) if (score[1:] <= score[:-1]).all() else np.argsort(score)[::-1]
    decoys, piece = int(np.count_nonzero(is_decoy)), (score[order], is_decoy[order])
    spread = np.empty(len(score))
    (spread[order],) = along(lambda: [piece], (len(score) - decoys, decoys), formula, least=least)
    return spread


def along(
    pieces: Pieces, total: tuple[int, int], formula: Formula, *, least: bool = True
) -> Iterator[Floats]:
    """For each piece, its rows' q-values; or, without `least`, the formula at their own scores.

    `total` counts the targets and the decoys. Where the list is cut does not matter.
    """

    def values(counts: Counts, is_open: bool, below: float) -> Floats:
        found = formula(counts) if len(counts.score) else np.zeros(0)
        found = np.append(found, below) if is_open else found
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
        yield found if sizes.min(initial=1) == sizes.max(initial=1) else np.repeat(found, sizes)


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
        scores = np.concatenate([carried, score]) if len(carried) else score
        last = np.flatnonzero(np.append(scores[1:] != scores[:-1], True)[: len(scores)])
        ends = last + (1 - len(carried))
        above = np.cumsum(np.append(decoys, is_decoy))[ends]
        targets = ends + rows - above
        rows, decoys = rows + len(score), decoys + int(np.count_nonzero(is_decoy))
        is_open = rows < sum(total)
        at = slice(len(last) - is_open)
        counts = Counts(scores[last[at]], targets[at], above[at], total, before, running)
        yield counts, is_open, np.diff(ends, prepend=0)
        if len(counts.score):
            before = int(counts.targets[-1]), int(counts.decoys[-1])
        carried = scores[-1:]
