"""What the experiment-wide step knows beside the matches."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.run_sheet import Run
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database

GIVEN = "given"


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

    @property
    def has_entrapment(self) -> bool:
        built = any(database.entrapment for database in self.databases.values())
        return built or self.settings.entrapment_tag is not None
