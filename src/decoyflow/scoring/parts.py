"""The unit of per-run work, and the variants that an analysis computes from it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from decoyflow.columnar.precursors import as_split_precursors
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.registry.methods import FALLBACK, METHODS, chosen

COMBINED = "combined"
SECOND = "co-isolated"


class Model(TypedDict):
    columns: list[str]  # the features that there were to learn from
    model: Any  # what the method's `fit` returned


class Fit(TypedDict):
    sets: dict[str, Model]  # by search set, and by its `second_set`; each kind whole or absent
    notes: list[dict[str, str]]


Models = dict[str, dict[str, Fit]]  # by engine and method


@dataclass(frozen=True)
class Part:
    """Every candidate of some spectra, by engine. No spectrum is in two parts."""

    tables: dict[str, PsmTable]
    search_set: str = DEFAULT_SET
    second: PsmTable | None = None  # co-isolated peptides, if asked for; shared by all engines

    @property
    def has_decoys(self) -> bool:
        return any(table.frame["is_decoy"].any() for table in self.tables.values())

    def variants(self, engines: Sequence[str], seed: int, notes: Notes) -> dict[str, PsmTable]:
        """The tables to analyse: and their combination, if there are several `engines`."""
        if len(engines) < 2 or not self.tables:
            return self.tables
        from decoyflow.scoring.combine import combine

        return {COMBINED: combine(self.tables, engines, seed=seed, notes=notes)} | self.tables


def second_set(search_set: str) -> str:
    """The name under which second matches have a model of their own."""
    return f"{search_set}, {SECOND}"


def variant_names(engines: Sequence[str]) -> list[str]:
    """The engines to analyse, the headline first."""
    return [COMBINED, *engines] if len(engines) > 1 else list(engines)


def headline_candidates(
    parts: Iterable[Part], engines: Sequence[str], seed: int, notes: Notes
) -> Iterator[PsmTable]:
    """As an export takes them, part by part."""
    headline = variant_names(engines)[0]
    for part in parts:
        if headline in (own := part.variants(engines, seed, notes)):
            yield own[headline]
        if part.second and len(part.second.frame):
            yield as_split_precursors(part.second)


def method_names(settings: AnalysisSettings, origin: Origin) -> list[str]:
    """The methods to compute for results of this origin, the chosen one first."""
    first = chosen(settings.method)
    apart = origin.separate or not origin.can_compete
    if not METHODS[first].competes and not apart:
        raise DecoyflowError(
            f"The method {first} needs targets and decoys that were searched apart, and these "
            f"competed. Give the decoy search with --decoy-results, or use --method {FALLBACK}."
        )
    others = [
        name
        for name, method in (METHODS.items() if settings.compare else ())
        if name != first
        and (method.competes or apart)
        and (method.ranks_by != "model" or origin.has_peptides)
    ]
    return [first, *others]
