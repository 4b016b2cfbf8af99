"""What SQT and .out files share: modifications declared in a header, and ranked hits."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from decoyflow.chemistry.elements import RESIDUE_MASSES
from decoyflow.chemistry.proforma import Shift, normalize
from decoyflow.chemistry.recognition import common_at
from decoyflow.readers.declared import Declaration, declare
from decoyflow.readers.fixed_shifts import Fixed
from decoyflow.stats.arrays import Floats

# Headers give average masses, or monoisotopic ones as someone typed them.
_TOLERANCE = 0.02
_MARKED = re.compile(r"([A-Z]+|[nc]t)\s?([^\w\s=+(.-]?)[ =]+([+-]\d+\.?\d*)")


@dataclass
class Declared:
    """The modifications that a header declares."""

    average: bool = False
    symbols: dict[str, Shift] = field(default_factory=dict)
    totals: dict[str, float] = field(default_factory=dict)
    variable: list[Fixed] = field(default_factory=list)

    def add_variable(self, text: str) -> None:
        """From "STY#=+79.98" or "(M* +15.995) (nt] +42.0)"."""
        for residues, mark, mass in _MARKED.findall(text):
            for residue in [""] if residues.islower() else residues:
                shift = (residue and _named(residue, float(mass))) or float(mass)
                self.variable.append(Fixed(shift, residue, "" if residue else residues[0]))
                if mark:
                    self.symbols[residue + mark] = shift

    def add_fixed(self, text: str) -> None:
        """From "C=160.038": a residue's whole mass. A terminus has a difference."""
        for site, mass in re.findall(
            r"(?<![\w-])([A-Z]|[NC]term-pep|[NC]term)=\+?(\d+\.?\d*)", text
        ):
            self.totals[site] = float(mass)

    def peptides(self, written: pd.Series) -> dict[str, pd.Series]:
        """The peptide and sequence of each hit."""
        fixed = {
            site if len(site) == 1 else f"{site[0]}-term": self._shift(site, total)
            for site, total in self.totals.items()
        }
        peptide, sequence = normalize(written, symbols=self.symbols, fixed=fixed)
        return {"peptide": peptide, "sequence": sequence}

    def declaration(self) -> Declaration:
        fixed = (
            Fixed(
                self._shift(site, total), *((site, "") if len(site) == 1 else ("", site[0].lower()))
            )
            for site, total in self.totals.items()
        )
        return declare(fixed, self.variable)

    def _shift(self, site: str, total: float) -> Shift:
        if site not in RESIDUE_MASSES:
            return total
        shift = total - RESIDUE_MASSES[site]
        if self.average and not _named(site, shift):
            from pyteomics import mass

            shift = total - mass.calculate_mass(composition=mass.std_aa_comp[site], average=True)
        return _named(site, shift) or round(shift, 4)


def _named(residue: str, shift: float) -> str | None:
    for entry in common_at(residue):
        if min(abs(entry.mass - shift), abs(entry.average_mass - shift)) <= _TOLERANCE:
            return entry.name
    return None


def lead_over_next(xcorr: Floats, search: np.ndarray) -> Floats:
    """ΔCn of each hit: (its XCorr − the next one's) / its XCorr, and 0 for a search's last hit.

    SEQUEST itself prints the distance from the best hit, which is 0 just where it matters.
    """
    order = np.lexsort((-xcorr, search))
    ranked, lead = xcorr[order], np.zeros(len(xcorr))
    has_next = np.flatnonzero((search[order][1:] == search[order][:-1]) & (ranked[:-1] > 0))
    lead[order[has_next]] = 1 - ranked[has_next + 1] / ranked[has_next]
    return lead
