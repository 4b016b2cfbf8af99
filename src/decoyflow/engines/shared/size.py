"""How many modified peptide forms a search holds, estimated as if residues were independent."""

from collections.abc import Mapping
from math import comb, inf, prod

from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.sites import Sites
from decoyflow.io.errors import DecoyflowError

LONGEST = 200  # residues: longer peptides are not counted
_MOST_OF_A_PEPTIDE = 1e4  # on average; three phosphates and oxidations give about 25
_MOST_IN_A_STRETCH = 1e8  # no shard splits a protein, and these take over 100 GB in Sage's index
_MOST_IN_A_DATABASE = 1e11
# Rounded up from Swiss-Prot's composition; other residues count as 6%.
_SHARES = {"L": 0.1, "A": 0.085, "S": 0.08, "M": 0.025, "C": 0.02, "W": 0.015, "Y": 0.03}


class Forms:
    """`density` is a sequence's number of variable modification sites per residue."""

    def __init__(self, search: SearchSettings) -> None:
        self._search = search
        variable = Sites(search).variable
        # A residue stands here once for each of its modifications.
        self.modifiable = "".join(site.residue for site in variable if not site.end)
        self.typical_density = sum(_SHARES.get(residue, 0.06) for residue in self.modifiable)
        self._terminal = sum(
            _SHARES.get(site.residue, 0.06 if site.residue else 1)
            * (0.05 if site.on_protein else 1)
            for site in variable
            if site.end
        )

    def by_length(self, density: float, stretch: float = inf) -> dict[int, float]:
        """The forms of each length that start at one residue of a `stretch` of that density."""
        search, found = self._search, {}
        for length in range(search.min_length, min(search.max_length, LONGEST) + 1):
            starts = 1 / length if search.specificity == "uncut" else 1.0
            if search.rule:
                cut = sum(_SHARES.get(residue, 0.06) for residue in search.rule.residues)
                starts = cut**2 if search.specificity == "full" else 2 * cut
                starts *= sum(
                    comb(length - 1, missed) * cut**missed * (1 - cut) ** (length - 1 - missed)
                    for missed in range(min(search.missed_cleavages, length - 1) + 1)
                )
            forms = (1 + self._terminal) * sum(
                comb(length, count)
                * prod(
                    max(density - taken / stretch, 0) / (1 - taken / stretch)
                    for taken in range(count)
                )
                for count in range(min(search.max_variable_modifications, length) + 1)
            )
            found[length] = starts * forms
        return found

    def modified(self, density: float, stretch: int) -> float:
        """The forms with a modified residue, in a `stretch` of that density."""
        lengths = self.by_length(density, stretch)
        count = stretch * (sum(lengths.values()) - sum(self.by_length(0.0).values()))
        # An uncut entry has one length, not every length.
        return count / max(len(lengths), 1) if self._search.specificity == "uncut" else count

    def check_settings(self) -> None:
        """Refuse what the settings alone decide."""
        forms, peptides = (sum(self.by_length(d).values()) for d in (self.typical_density, 0.0))
        self._check(peptides and forms / peptides, _MOST_OF_A_PEPTIDE, "of the average peptide")

    def check_database(self, stretches: Mapping[float, float], length: int) -> None:
        """`stretches` has, by density, how many stretches of `length` residues there are."""
        each = {density: self.modified(density, length) for density in stretches}
        total = sum(each[density] * stretches[density] for density in stretches)
        self._check(total, _MOST_IN_A_DATABASE, "in the database")
        densest = f"in the database's {length} consecutive residues with the most sites"
        self._check(max(each.values(), default=0), _MOST_IN_A_STRETCH, densest)

    def _check(self, count: float, limit: float, where: str) -> None:
        search = self._search
        if count > limit and not search.allow_large:
            raise DecoyflowError(
                "The variable modifications make the search too large to finish: about "
                f"{count:.1e} modified forms {where}, where the limit is {limit:.0e}. "
                f"Lower search.max_variable_modifications (now {search.max_variable_modifications})"
                f" or search.max_length (now {search.max_length}), or remove some of "
                f"search.variable_modifications ({', '.join(search.variable_modifications)}). "
                "To try it all the same, set search.allow_large to true."
            )
