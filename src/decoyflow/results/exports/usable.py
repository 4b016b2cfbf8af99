"""Which PSMs another program can use. Those that it cannot are counted, and named in a warning."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import peptide_masses
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.io.notes import Notes
from decoyflow.presentation.wording import listed
from decoyflow.stats.arrays import Bools, Floats

# An engine's own mass may be an average one. A label or an alkylation weighs more.
_SAME_DA = 3.5


def spelled_masses(psms: pd.DataFrame) -> Floats:
    """Each peptide's neutral mass; NaN if a mark has none, or if the engine's `calc_mass` shows
    that the spelling leaves out a modification."""
    masses = peptide_masses(psms["peptide"])
    if "calc_mass" not in psms:
        return masses
    stated = psms["calc_mass"].to_numpy(np.float64)
    return np.where((stated > 0) & (np.abs(masses - stated) > _SAME_DA), np.nan, masses)


def selected(psms: pd.DataFrame) -> pd.DataFrame:
    """Without co-isolated peptides, whose spectrum and precursor are mostly another's."""
    return psms[psms[PRECURSOR] == 1] if PRECURSOR in psms else psms


class Usable:
    def __init__(self) -> None:
        self._lacking: Counter[str] = Counter()

    def having(self, what: str, psms: pd.DataFrame, has: Bools | pd.Series) -> pd.DataFrame:
        self._lacking[what] += len(psms) - int(has.sum())
        return psms[has]

    def ions(self, psms: pd.DataFrame) -> pd.DataFrame:
        """Those whose m/z follows from their spelling and charge."""
        psms = self.having("a charge", psms, psms["charge"] > 0)
        return self.having("a known mass", psms, ~np.isnan(spelled_masses(psms)))

    def report(self, path: Path, notes: Notes) -> None:
        if lacking := [f"{n:,} without {what}" for what, n in self._lacking.items() if n]:
            notes.warn(
                "export-incomplete",
                f"{path.name} leaves out accepted PSMs: {listed(lacking)}.",
                "Give the spectra with `run --results FILE --spectra FILE`, and results that "
                "state the mass of every modification.",
            )
