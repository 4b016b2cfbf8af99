"""Tolerances that are left to `auto`, and what was measured for them."""

from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import Field

from decoyflow.config.base import Section, respell
from decoyflow.config.search import AUTO, SearchSettings, Width, parse_tolerance

SIDES = ("precursor", "fragment")
_KEYS = tuple(f"{side}_tolerance" for side in SIDES)


class Measured(Section):
    """A run's own tolerances, which replace those of `search`."""

    precursor_tolerance: Width | None = None
    fragment_tolerance: Width | None = None
    precursor_offset_ppm: float = Field(0.0, gt=-1e4, lt=1e4)
    """Measured less true m/z. It is taken off before the search."""
    fragment_offset_ppm: float = Field(0.0, gt=-1e4, lt=1e4)
    peptides: int = Field(0, ge=0)
    """How many peptide ions they were measured on. 0: they were not measured."""

    @property
    def tolerances(self) -> dict[str, str]:
        return self.model_dump(include=set(_KEYS), exclude_none=True)


def automatic(search: SearchSettings) -> list[str]:
    """The sides whose tolerance is still to be measured."""
    return [side for side in SIDES if getattr(search, f"{side}_tolerance") == AUTO]


def provisional(search: SearchSettings) -> SearchSettings:
    """With the defaults in place of `auto`, for checks that come before any measurement."""
    keys = (f"{side}_tolerance" for side in automatic(search))
    return search.model_copy(update={key: SearchSettings.model_fields[key].default for key in keys})


def widest(tolerances: Iterable[dict[str, str]]) -> dict[str, str]:
    """Of several runs' tolerances, by their setting. ppm are compared with Da at m/z 1000."""

    def daltons(text: str) -> tuple[float, str]:
        width, unit = parse_tolerance(text)
        return (width / 1000 if unit == "ppm" else width), unit

    every = list(tolerances)
    found = {key: [own[key] for own in every if key in own] for key in _KEYS}
    return {key: max(widths, key=daltons) for key, widths in found.items() if widths}


def as_measured(
    settings: dict[str, Any], runs: Iterable[Mapping[str, str]], measured: dict[str, Any]
) -> dict[str, Any]:
    """Dumped settings as a lock holds them: with each run's values, and for `auto` the widest."""
    by_set: dict[str, list[dict[str, str]]] = {}
    for run in runs:
        if run["run"] in measured:
            by_set.setdefault(run["search"], []).append(Measured(**measured[run["run"]]).tolerances)
    search, sets = settings["search"], dict(settings["search_sets"])
    for name in by_set.keys() & sets.keys():
        own = widest(by_set[name])
        spelt = {
            respell(k, SearchSettings.model_fields, "setting"): v for k, v in sets[name].items()
        }
        sets[name] = spelt | own
    usual = [own for name in by_set.keys() - sets.keys() for own in by_set[name]]
    found = widest(usual or (own for each in by_set.values() for own in each))
    search = search | {key: width for key, width in found.items() if search[key] == AUTO}
    return settings | {"search": search, "search_sets": sets, "measured": measured}
