"""Letters and digits in a peptide whose meaning depends on the program that wrote it."""

import re

import numpy as np
import pandas as pd

from decoyflow.chemistry import unimod
from decoyflow.chemistry.masses import peptide_masses
from decoyflow.chemistry.notation import ENCLOSED
from decoyflow.chemistry.recognition import common_at
from decoyflow.stats.arrays import Bools, Floats

# What `proforma.normalize` makes of a residue in lower case.
MODIFIED = "[INFO:modified]"
_CHARGE = r"([A-Z\])])\d{1,2}(\.[A-Z_*-]?|)$"
_PREFIX = re.compile(rf"{ENCLOSED}|(?<![a-z])([a-z]{{1,3}})([A-Z])")
# In Da: a proton and two isotope peaks. No other reading of a letter comes this close.
_NEAR = 3.5
_CARBAMIDOMETHYL = 57.0215


def without_charges(peptides: pd.Series) -> pd.Series:
    """FragPipe writes the charge behind the last residue, of every peptide: K.PEPTIDEK2.A."""
    if peptides.empty or not re.search(_CHARGE, peptides.iloc[0]):
        return peptides
    bare = peptides.str.replace(_CHARGE, r"\1\2", regex=True)
    return bare if (bare != peptides).all() else peptides


def read_prefixes(peptides: pd.Series) -> pd.Series:
    """`peptides` with a modification that precedes its residue (pS, oxM) in brackets behind it."""

    def moved(found: re.Match[str]) -> str:
        entry = unimod.find("ph" if found[1] == "p" else found[1]) if found[1] else None
        return f"{found[2]}[{entry.tag}]" if entry and entry in common_at(found[2]) else found[0]

    lower = peptides[peptides.str.contains("[a-z][A-Z]")]
    read = {peptide: _PREFIX.sub(moved, peptide) for peptide in lower.unique()}
    return peptides.mask(peptides.isin(read), lower.map(read)) if read else peptides


def has_mass(peptides: pd.Series, mass: Floats) -> Bools:
    """Which canonical peptides weigh about `mass`. Their cysteines may be alkylated unsaid."""
    excess = mass - peptide_masses(peptides)
    unsaid = _CARBAMIDOMETHYL * peptides.str.count(r"C(?:[A-Z]|$)").to_numpy()
    return np.minimum(abs(excess), abs(excess - unsaid)) < _NEAR
