"""What `accepted/` and the exports of the tables are written from."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from decoyflow.columnar.psms import Origin
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.notes import Notes
from decoyflow.proteins.infer import ProteinResult
from decoyflow.proteins.outcome import Outcome
from decoyflow.results import tables


@dataclass(frozen=True)
class Headline:
    """The finished tables in chunks, and a few small facts. Writers use nothing else."""

    _outcome: Outcome

    def frames(self, level: str) -> Iterator[pd.DataFrame] | None:
        """The table "psms", "peptides", "peptide_runs" or "proteins" in chunks, if there is one.

        The best rows come first. Each call is a new pass, and gives one chunk at least.
        """
        outcome = self._outcome
        if level == "psms":
            return tables.psm_frames(outcome)
        if not outcome.peptides or not self.proteins:
            return None
        if level == "peptides":
            return tables.peptide_frames(outcome)
        if level == "peptide_runs":
            return tables.peptide_run_frames(outcome)
        return iter([tables.protein_frame(self.proteins.table)])

    @cached_property
    def counts(self) -> dict[str, int]:
        """How many are accepted at each level that the results have, as in summary.json."""
        counts = {name: int(own.accepted[0]) for name, own in self._outcome.totals.items()}
        return counts | ({"proteins": len(self.proteins.counts)} if self.proteins else {})

    @property
    def experiment(self) -> Experiment:
        return self._outcome.experiment

    @property
    def origin(self) -> Origin:
        return self._outcome.matches.origin

    @property
    def runs(self) -> pd.DataFrame:
        """run, sample, fraction and search, sorted by run."""
        return self._outcome.matches.runs

    @property
    def method(self) -> str:
        """The one that ran, which may be the fallback of the one asked for."""
        return self._outcome.used

    @property
    def protein_method(self) -> str:
        """The one that ran, or "" without proteins."""
        return next(iter(self._outcome.proteins), "")

    @property
    def proteins(self) -> ProteinResult | None:
        return self._outcome.proteins.get(self.protein_method)

    @property
    def notes(self) -> Notes:
        """What a writer adds here reaches summary.json."""
        return self._outcome.notes
