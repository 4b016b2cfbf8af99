"""What the experiment-wide step knows beside the matches."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.database import GIVEN
from decoyflow.config.run_sheet import Run
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database, ratios_agree
from decoyflow.io.notes import Notes


@dataclass(frozen=True)
class Experiment:
    """One decoy kind's analysis."""

    settings: AnalysisSettings
    engines: list[str]
    decoys: str = GIVEN
    runs: Mapping[str, Run] = field(default_factory=dict)  # what the run sheet says, by name
    databases: Mapping[str, Database] = field(default_factory=dict)  # by search set
    search: SearchSettings | None = None  # None for finished results
    spectra: Mapping[str, Path] = field(default_factory=dict)  # stored Spectra, by the run's slug
    versions: Mapping[str, str] = field(default_factory=dict)  # by engine
    # By search set, for an export that annotates spectra. Finished results have them too.
    searches: Mapping[str, SearchSettings] = field(default_factory=dict)

    @property
    def database(self) -> Database | None:
        """The first search set's. The others have the same proteins."""
        return next(iter(self.databases.values()), None)

    @property
    def has_entrapment(self) -> bool:
        built = any(database.entrapment for database in self.databases.values())
        return built or self.settings.entrapment_tag is not None

    def measured(self, ratio: Literal["decoy_ratio", "entrapment_ratio"]) -> float | None:
        """The least among the search sets, which errs towards a higher estimate of error."""
        found = (database.stats.get(ratio) for database in self.databases.values())
        return min(filter(None, found), default=None)

    def with_decoys_as_searched(self, per_target: int, notes: Notes) -> Self:
        """Without a declared decoy ratio that the database contradicts, and that hides error.

        Where the engine drew several decoys `per_target`, that is the ratio.
        """
        if per_target > 1:
            return self._with_ratio(float(per_target))
        declared, measured = self.settings.decoy_ratio, self.measured("decoy_ratio")
        if declared == 1 or not measured or ratios_agree(measured, declared):
            return self
        used = min(declared, 1.0 if ratios_agree(measured, 1) else measured)
        notes.warn(
            "decoy-ratio-contradicted",
            f"decoy_ratio is {declared:g}, but the database has {measured:.3g} decoy peptides for "
            f"each target. Decoy counts are divided by {used:.3g}, "
            + ("lest the FDR be understated." if used < declared else "so the FDR is overstated."),
            "Leave decoy_ratio out, or give the FASTA that was searched.",
        )
        return self._with_ratio(used)

    def _with_ratio(self, ratio: float) -> Self:
        return replace(self, settings=self.settings.model_copy(update={"decoy_ratio": ratio}))

    def entrapment_ratio(self, notes: Notes) -> float:
        """As measured; else as declared; else 1."""
        declared, measured = self.settings.entrapment_ratio, self.measured("entrapment_ratio")
        if declared and measured and not ratios_agree(measured, declared):
            notes.warn(
                "entrapment-ratio-contradicted",
                f"entrapment_ratio is {declared:g}, but the database has {measured:.3g} entrapment "
                f"peptides for each original. The audit uses {measured:.3g}.",
                "Leave it out, unless entrapment is to be shuffled, or the FASTA is not at hand.",
            )
        if not declared and not measured:
            notes.fallback(
                "entrapment-ratio",
                "The size of the entrapment is unknown, and is taken to equal the targets'.",
                "Give --entrapment-ratio, or the FASTA that was searched.",
            )
        return measured or declared or 1.0
