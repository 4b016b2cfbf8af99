"""What a method finds: q-values and PEPs for PSMs and for peptides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from decoyflow.columnar.spool import Spool
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.groups import GROUP_COLUMNS, Groups
from decoyflow.estimation.matches import ROW, Matches
from decoyflow.estimation.nulls import Nulls
from decoyflow.estimation.samples import wrong_repeats
from decoyflow.estimation.sightings import Sightings
from decoyflow.io.notes import Notes
from decoyflow.registry.methods import chosen
from decoyflow.scoring.parts import Model
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.pep import PepCurve


class Census(NamedTuple):
    """Numbers of rows, for each value of a key. Entrapments are targets, but never accepted."""

    targets: Ints
    decoys: Ints
    passing_targets: Ints
    passing_decoys: Ints
    accepted: Ints


@dataclass(frozen=True)
class Estimates:
    """One level's rows, best first. A peptide's row is its best match.

    Beside those of the matches, the columns are `ranking`; `shown`, which is the tables' `score`;
    `group`, `q_value` and `pep`; and, where they apply, `run_q_value` and `decoy_hit_rate`.
    """

    every: Spool
    held: pd.DataFrame  # every peptide, but only the sampled PSMs. The arrays below run along it
    competed: bool  # if not, a spectrum may have both a target and a decoy, and π0 is estimated
    pi0: float | None  # the share of false matches among all targets
    pep_q_rms: float | None  # between PEP-derived and counted q-values, over the targets
    curves: dict[str, PepCurve]  # by group
    groups: Groups  # within which the FDR is held: as declared, and for PSMs, second matches apart

    def column(self, name: str) -> np.ndarray:
        return self.held[name].to_numpy()

    @property
    def rows(self) -> Ints:
        """Their places in the sample of the matches, or -1."""
        return self.column(ROW)

    @property
    def is_decoy(self) -> Bools:
        return self.column("is_decoy")

    @property
    def ranking(self) -> Floats:
        return self.column("ranking")

    @property
    def score(self) -> Floats:
        return self.column("shown")

    @property
    def q_value(self) -> Floats:
        return self.column("q_value")

    @property
    def pep(self) -> Floats:
        return self.column("pep")

    def passing(self, level: float, *columns: str) -> Iterator[list[np.ndarray]]:
        """These columns of every row within `level`, decoys too, in pieces."""
        for q_value, *arrays in self.every.arrays("q_value", *columns):
            passes = q_value <= level
            yield [array[passes] for array in arrays]

    def census(
        self,
        level: float,
        key: Callable[[pd.DataFrame], Ints] | None = None,
        size: int = 1,
        q_value: str = "q_value",
    ) -> Census:
        """`key` gives codes below `size`, from the columns that groups are made of."""
        counts = np.zeros((size, 3, 2), dtype=np.int64)
        columns = ("is_decoy", "is_entrapment", q_value, *(GROUP_COLUMNS if key else ()))
        for rows in self.every.frames(*columns):
            is_decoy, is_entrapment, q = (rows[name].to_numpy() for name in columns[:3])
            cell = 2 * is_decoy.view(np.int8) + 4 * is_entrapment.view(np.int8) + (q <= level)
            cell = cell + 6 * key(rows).astype(np.intp) if key else cell
            counts += np.bincount(cell, minlength=counts.size).reshape(counts.shape)
        real, decoys, traps = counts.transpose(1, 0, 2)
        targets = real + traps
        return Census(targets.sum(1), decoys.sum(1), targets[:, 1], decoys[:, 1], real[:, 1])


@dataclass(frozen=True)
class Estimated:
    """What one method finds in one engine's matches. `used` is `method`, or its fallback."""

    method: str
    used: str
    model: dict[str, Model]  # the learned models, by search set
    experiment: Experiment
    matches: Matches
    groups: Groups
    nulls: Nulls
    psms: Estimates
    peptides: Estimates | None  # None for plain lists of scores
    losers: tuple[Ints, Floats] | None  # forms and rankings of the peptides that lost to a twin
    notes: Notes

    @property
    def is_chosen(self) -> bool:
        return self.method == chosen(self.experiment.settings.method)

    @property
    def levels(self) -> dict[str, Estimates]:
        return {"psms": self.psms} | ({"peptides": self.peptides} if self.peptides else {})

    def accepted(self, estimates: Estimates) -> Bools:
        """The held rows that a user would publish: targets within the level, but no entrapment."""
        passing = (estimates.q_value <= self.experiment.settings.fdr) & ~estimates.is_decoy
        return passing & ~estimates.column("is_entrapment")

    @cached_property
    def totals(self) -> dict[str, Census]:
        """By level."""
        return {name: own.census(self.experiment.settings.fdr) for name, own in self.levels.items()}

    @cached_property
    def wrong_repeats(self) -> float:
        """How many PSMs a wrong peptide near the threshold typically has."""
        return wrong_repeats(self.psms.every, int(self.totals["psms"].passing_decoys[0]))

    @cached_property
    def sightings(self) -> Sightings:
        assert self.peptides
        level = self.experiment.settings.fdr
        return Sightings(self.psms.every, self.peptides.column("code"), self.matches, level)
