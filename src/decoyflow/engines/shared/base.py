"""What every engine offers to the planner and to the search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from decoyflow.config.engines import EngineOptions
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import BY_IONS, SearchSettings, parse_tolerance
from decoyflow.engines.shared import extra
from decoyflow.engines.shared.size import Forms
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes

if TYPE_CHECKING:
    import pandas as pd

    from decoyflow.columnar.psms import PsmTable
    from decoyflow.engines.shared.queries import Queries


@dataclass(frozen=True)
class Task:
    """One FASTA to search. It lies in `folder`, which the engine may fill as it likes."""

    search: SearchSettings
    fasta: Path
    folder: Path
    threads: int
    memory_mb: int
    notes: Notes
    decoys: int = 1  # above 1, the engine draws that many twins of each peptide, from `seed`
    seed: int = 1
    clips_other_residues: bool = False  # some decoys lose a first residue that is not M


PEPTIDE_COLUMNS = {
    "peptide": "str",
    "sequence": "str",
    "variable_modifications": "float64",
    "proteins": "str",  # entry names
}
TWIN = "twin"  # the column that numbers a drawn decoy among its target's twins; 0 for the target
# Takes one run's queries. The frame that comes back has the columns query (a row of the queries),
# those above, score, and the features.
Searcher = Callable[["Queries"], "PsmTable"]


class Engine(ABC):
    """A search engine, driven by the one set of search settings."""

    batch = False  # gains from searching many runs in one job
    conda_env: str | None = None  # the path of its environment file
    max_charge = 20
    max_cuts: int | None = 1  # how many of an enzyme's `cuts` it can make together
    ion_sets: tuple[tuple[str, ...], ...] = (BY_IONS,)  # the values of `ions` that it can search
    spare_matches = 2  # asked for beyond matches_per_spectrum, so that the last has a runner-up
    score: tuple[str, str]  # the main score's name and transform
    format: str | None = None  # of its result file, if it writes one
    # Whether matches outside the precursor window or the modification settings are removed.
    held_to_settings = True
    cuts_elsewhere = False  # whether matches must be checked against the enzyme's rule
    passing: extra.Passing | None = None  # which parameters of its own it can be given
    draws_decoys = False  # whether it honours `Task.decoys`

    def __init__(self, name: str, options: EngineOptions) -> None:
        self.name, self.options = name, options

    @abstractmethod
    def version(self) -> str:
        """The engine's version. An error says how to get an engine that is missing."""

    @abstractmethod
    def mappings(self, search: SearchSettings) -> list[str]:
        """A sentence for each setting that is not taken as it stands. Refuses what cannot be."""

    @abstractmethod
    def open(self, task: Task) -> Searcher:
        """Do the work that all runs share, such as building an index."""

    def retuned(self, searcher: Searcher, task: Task) -> Searcher | None:
        """`searcher` with the tolerances and ions of `task`, if that spares opening another."""
        return None

    def final_scores(self, frame: pd.DataFrame, search: SearchSettings) -> pd.Series:
        """The scores of a run's matches, once those of all shards and parts are known."""
        return frame["score"]

    def check(self, search: SearchSettings, notes: Notes) -> None:
        """Raise if the engine cannot honour `search`; note each setting that it maps."""
        forms = Forms(search)
        if self.held_to_settings:
            forms.check_settings()
        if max(search.charges) > self.max_charge:
            self.refuse(f"charges above {self.max_charge}")
        if search.rule and self.max_cuts and len(search.rule.cuts) > self.max_cuts:
            rules = " and ".join(map(str, search.rule.cuts))
            self.refuse_enzyme(search, f"it takes {self.max_cuts} of the rules {rules} at a time")
        if search.ions not in self.ion_sets:
            source = ", as the spectra state" * search.ions_from_spectra
            self.refuse(f"the ions {', '.join(search.ions)} (search.ions{source})")
        if given := self.options.extra:
            if not self.passing:
                extra.refuse(self.name, next(iter(given)), "is unknown: it takes none. Remove it.")
            self.passing.check(self.name, given)
        for sentence in self.mappings(search):
            notes.info("engine-mapping", f"{self.name}: {sentence}")
        if given:
            notes.info("engine-extra", f"{self.name} is also given {extra.described(given)}.")

    def check_version(self, search: SearchSettings) -> None:  # noqa: B027
        """Raise if the installed version cannot honour `search`. This may start the program."""

    def refuse(self, what: str) -> NoReturn:
        raise DecoyflowError(
            f"The engine {self.name} cannot search with {what}. "
            "Change that setting, or choose another engine."
        )

    def refuse_enzyme(self, search: SearchSettings, reason: str) -> NoReturn:
        raise DecoyflowError(
            f"The engine {self.name} cannot search with {search.enzyme}, as {reason}. "
            "Choose the engine builtin or xtandem, which take any enzyme, or change search.enzyme."
        )

    def refuse_blockers_in_front(self, search: SearchSettings) -> None:
        if search.rule and any(cut.blockers and not cut.after for cut in search.rule.cuts):
            self.refuse_enzyme(search, "only the residue after a bond can block its cut")

    def memory_mb(self, residues: int, search: SearchSettings) -> int:
        """The memory to reserve for a database of `residues`, decoys included."""
        return self.options.memory_mb or self.needed_mb(residues, search)

    def needed_mb(self, residues: int, search: SearchSettings) -> int:
        return 2000

    def shard_residues(self, memory_mb: int, search: SearchSettings) -> int | None:
        """The most residues to search at once, or None if the database is never split."""
        return None

    @property
    def reading(self) -> ReadingSettings:
        return ReadingSettings(score=self.score[0])

    @property
    def modules(self) -> tuple[str, ...]:
        """The registries' entries whose code decides this engine's results."""
        return (type(self).__module__,)


def isotope_mapping(search: SearchSettings, searched: range) -> list[str]:
    """The mapping of an engine that can only try the isotope errors `searched`."""
    extra = sorted(set(searched) - set(search.isotope_errors))
    if not extra:
        return []
    return [f"isotope errors {extra} are tried too, and their matches removed after the search."]


def fragment_daltons(search: SearchSettings) -> float:
    """The fragment tolerance in Da; one in ppm is taken at m/z 1000."""
    width, unit = parse_tolerance(search.fragment_tolerance)
    return width / 1000 if unit == "ppm" else width


def is_low_resolution(search: SearchSettings) -> bool:
    """Whether the fragment tolerance is that of an ion trap."""
    return fragment_daltons(search) >= 0.2
