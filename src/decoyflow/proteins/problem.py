"""What every protein-level method is given, and what it hands back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links
from decoyflow.config.proteins import ProteinSettings
from decoyflow.io.notes import Notes
from decoyflow.presentation.account import Account, Plot
from decoyflow.proteins.evidence import Evidence, best_of
from decoyflow.proteins.grouping import Grouping, form_groups
from decoyflow.proteins.twins import outscored_by_twin
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.fdr import q_values

# Gives the winning matches anew at each call, in pieces: peptide and run (rows of their tables),
# q_value, charge and, for a method that `needs_ions`, log_p (a natural log).
Psms = Callable[[], Iterable[pd.DataFrame]]


@dataclass(frozen=True)
class Ranked:
    """One method's rows, known by their `heads`.

    `within(level)` marks the rows, decoys too, that the method takes at that level, and
    `lowest_level` is the least at which it takes a target. `q_value` is NaN where it has none.
    """

    grouping: Grouping
    heads: Ints
    score: Floats
    q_value: Floats
    within: Callable[[float], Bools]
    lowest_level: float
    columns: dict[str, Ints | Floats] = field(default_factory=dict)
    diagnostics: dict[str, object] = field(default_factory=dict)  # JSON-able, for its `Account`

    @classmethod
    def counted(cls, problem: "Problem", grouping: Grouping, heads: Ints, score: Floats) -> Self:
        """Rows with q-values from (D + 1) / T."""
        is_decoy = problem.evidence.protein_is_decoy[heads]
        q = q_values(score, is_decoy, decoy_ratio=problem.decoy_ratio)
        lowest = float(q[~is_decoy].min(initial=1.0))
        return cls(grouping, heads, score, q, lambda level: q <= level, lowest)

    def accepting_nothing(self) -> Self:
        q_value, none = np.maximum(self.q_value, 1.0), np.zeros(len(self.heads), dtype=bool)
        return replace(self, q_value=q_value, within=lambda _: none, lowest_level=1.0)


@dataclass(frozen=True)
class Problem:
    """The evidence and settings of one analysis, with the groupings that its methods share."""

    evidence: Evidence
    psms: Psms
    fdr: float
    decoy_ratio: float
    settings: ProteinSettings
    seed: int

    @cached_property
    def peptide_threshold(self) -> float:
        """The score at the peptide-level FDR, or at the lowest level that peptides reach."""
        return self.evidence.threshold(max(self.fdr, self.evidence.lowest_peptide_level))

    @cached_property
    def peptide_groups(self) -> Grouping:
        """The groups of the peptides that reach `peptide_threshold`."""
        evidence = self.evidence
        return form_groups(evidence.members, evidence.list_score >= self.peptide_threshold)

    @cached_property
    def grouping_threshold(self) -> float:
        """`peptide_threshold`, raised above the best group that `picked` rejects with it.

        One false peptide can put an absent isoform in the lead of its family. Decoys count that
        error only if the peptides that shape the groups are as good as those that get one
        accepted.
        """
        first = self.pick(self.peptide_groups)
        rejected = ~first.within(self.fdr)
        if rejected.all():
            return self.peptide_threshold
        above = np.nextafter(first.score[rejected].max(initial=-np.inf), np.inf)
        return max(self.peptide_threshold, float(above))

    @cached_property
    def groups(self) -> Grouping:
        """The groups of the peptides that reach `grouping_threshold`."""
        if self.grouping_threshold == self.peptide_threshold:
            return self.peptide_groups
        evidence = self.evidence
        return form_groups(evidence.members, evidence.list_score >= self.grouping_threshold)

    def best_scores(self, links: Links) -> tuple[Ints, Floats]:
        """The heads that `links` gives a list, and the best peptide score of each."""
        best = best_of(links.right, self.evidence.list_score[links.left], links.shape[1])
        heads = np.flatnonzero(np.bincount(links.right))
        return heads, best[heads]

    def pick(self, grouping: Grouping) -> Ranked:
        """Score each group by its best peptide of its own, let twins compete, and count."""
        heads, score = self.best_scores(grouping.owners)
        kept = ~outscored_by_twin(self.evidence.proteins, grouping.head, heads, score, self.seed)
        return Ranked.counted(self, grouping, heads[kept], score[kept])

    def peptides_by_group(self, floor: float = -np.inf) -> tuple[Ints, Floats]:
        """The head and score of each peptide from `floor` up that counts for one of `groups`."""
        shared = self.settings.count_shared_peptides
        chosen = np.flatnonzero(self.evidence.score >= floor)
        links = self.groups.holders if shared else self.groups.owners
        which, head = links.follow(self.evidence.list_of[chosen])
        return head, self.evidence.score[chosen[which]]


@dataclass(frozen=True)
class ProteinMethod:
    """A protein method's module holds one as `METHOD`."""

    rank: Callable[[Problem, Notes], Ranked]
    describe: Callable[[Account], str]  # its sentences in the methods text
    has_q_values: bool = True
    counts_peptides: bool = False  # the level holds among peptides, and so not among proteins
    counts_decoys: bool = False  # its rows come from `Ranked.counted`
    allows_many_decoys: bool = True
    needs_ions: bool = False  # `log_p` is to come from the null of peptide ions
    plots: tuple[Plot, ...] = ()
    table: Callable[[Account], Sequence[Sequence[str]]] | None = None  # for the page, heading first
