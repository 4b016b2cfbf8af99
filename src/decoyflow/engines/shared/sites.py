"""The search's modifications, one site at a time.

A residue or a terminus carries at most one modification: a variable one takes the place of a
fixed one. Engines that add the two are given the difference.
"""

from dataclasses import dataclass

from decoyflow.chemistry.modifications import Modification, parse_modification
from decoyflow.config.search import SearchSettings
from decoyflow.io.errors import DecoyflowError


@dataclass(frozen=True)
class Site:
    """A modification on one `residue`, or on a bare terminus if that is empty."""

    modification: Modification
    residue: str

    @property
    def mass(self) -> float:
        return self.modification.mass

    @property
    def position(self) -> str:
        return self.modification.position

    @property
    def end(self) -> str:
        """The terminus that it is bound to: "N", "C" or ""."""
        return "" if self.position == "anywhere" else self.position.removeprefix("protein ")[0]

    @property
    def on_protein(self) -> bool:
        return self.position.startswith("protein")

    def overlaps(self, other: "Site") -> bool:
        return self.residue == other.residue and {self.end, other.end} != {"N", "C"}

    def __str__(self) -> str:
        return f"'{self.modification}'"


def _sites(texts: tuple[str, ...]) -> list[Site]:
    modifications = map(parse_modification, texts)
    sites = (Site(each, residue) for each in modifications for residue in each.residues or [""])
    return list(dict.fromkeys(sites))


class Sites:
    """The fixed and the variable sites of a search."""

    def __init__(self, search: SearchSettings) -> None:
        self.fixed = _sites(search.fixed_modifications)
        allowed = search.max_variable_modifications > 0
        self.variable = _sites(search.variable_modifications) if allowed else []
        for index, site in enumerate(self.fixed):
            for other in self.fixed[:index]:
                if site.overlaps(other):
                    raise DecoyflowError(
                        f"The fixed modifications {other} and {site} claim the same site. "
                        "Remove one, or make both variable."
                    )
            if site in self.variable:
                raise DecoyflowError(
                    f"The modification {site} is both fixed and variable. Keep one of the two."
                )

    def displaced(self, site: Site) -> Site | None:
        """The fixed site whose place the variable `site` takes."""
        return next((fixed for fixed in self.fixed if fixed.overlaps(site)), None)

    def added_mass(self, site: Site) -> float:
        """The mass of a variable `site` for an engine that adds it to the fixed one."""
        fixed = self.displaced(site)
        if fixed and fixed.position not in ("anywhere", f"{site.end}-term", site.position):
            raise DecoyflowError(
                f"The variable {site} would replace the fixed {fixed} on only some of its sites, "
                "which this engine cannot express. Make both variable, or use the engine sage."
            )
        return site.mass - (fixed.mass if fixed else 0.0)
