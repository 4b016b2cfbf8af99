"""Letters, digits and names in a peptide whose meaning depends on the program that wrote it."""

import re

import numpy as np
import pandas as pd

from decoyflow.chemistry import proforma, unimod
from decoyflow.chemistry.masses import peptide_masses
from decoyflow.chemistry.notation import ENCLOSED
from decoyflow.chemistry.recognition import common_at
from decoyflow.stats.arrays import Bools, Floats

# What `proforma.normalize` makes of a residue in lower case.
_MODIFIED = "[INFO:modified]"
_CHARGE = r"([A-Z\])])\d{1,2}(\.[A-Z_*-]?|)$"
_PREFIX = re.compile(rf"{ENCLOSED}|(?<![a-z])([a-z]{{1,3}})([A-Z])")
# In Da: a proton and two isotope peaks. No other reading of a letter comes this close.
_NEAR = 3.5
_CARBAMIDOMETHYL = 57.0215
_UNKNOWN = r"\[INFO:[^\]]*\]"
_SAME = 0.01  # Da
_MOST_ROUNDS = 3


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


def read_lower_case(
    written: pd.Series, peptide: pd.Series, sequence: pd.Series, mass: pd.Series | None
) -> tuple[pd.Series, pd.Series, pd.Series]:
    """`peptide` and `sequence` again, and the rows that have a letter of doubtful meaning.

    Lower case was read as a modified residue, but the p of pS may be a phosphate. The mass tells;
    failing that, so do letters in other peptides that can only be residues.
    """
    marked = peptide.str.contains(_MODIFIED, regex=False)
    if not marked.any():
        return peptide, sequence, marked
    other, residues = proforma.normalize(read_prefixes(written.where(marked, peptide)))
    doubtful = residues != sequence
    if doubtful.any():
        if mass is not None and _has_mass(other[doubtful], mass[doubtful].to_numpy()).mean() > 0.5:
            peptide, sequence = other.where(doubtful, peptide), residues
        elif not other.str.contains(_MODIFIED, regex=False).any():
            return peptide, sequence, doubtful
    return peptide, sequence, peptide.str.contains("[BJOXZ]" + re.escape(_MODIFIED))


def _has_mass(peptides: pd.Series, mass: Floats) -> Bools:
    """Which canonical peptides weigh about `mass`. Their cysteines may be alkylated unsaid."""
    excess = mass - peptide_masses(peptides)
    unsaid = _CARBAMIDOMETHYL * peptides.str.count(r"C(?:[A-Z]|$)").to_numpy()
    return np.minimum(abs(excess), abs(excess - unsaid)) < _NEAR


def with_masses(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame`, with each modification that has an engine's own name spelled by its mass.

    That is what `calc_mass` leaves over in the peptides that have no other unknown one, if these
    all agree. So the peptides must show all their modifications, the fixed ones too.
    """
    peptide = frame["peptide"]
    rows = peptide.str.contains("[INFO:", regex=False)
    if "calc_mass" not in frame or not rows.any():
        return frame
    stated = frame["calc_mass"][rows].groupby(peptide[rows]).median().dropna()
    written = stated.index.to_series().astype("str")
    excess = stated.to_numpy() - peptide_masses(written.str.replace(_UNKNOWN, "", regex=True))
    tags = [re.findall(_UNKNOWN, text) for text in written]
    masses: dict[str, float] = {}
    for _ in range(_MOST_ROUNDS):
        seen: dict[str, list[float]] = {}
        for own, left in zip(tags, excess, strict=True):
            unknown = [tag for tag in own if tag not in masses]
            if len(set(unknown)) == 1 and np.isfinite(left) and "INFO:unplaced" not in unknown[0]:
                left -= sum(masses.get(tag, 0) for tag in own)
                seen.setdefault(unknown[0], []).append(left / len(unknown))
        alike = {tag: found for tag, found in seen.items() if np.ptp(found) < _SAME}
        masses |= {tag: np.median(found) for tag, found in alike.items() if abs(found[0]) > _SAME}
    respelled = peptide[rows]
    for tag, mass in masses.items():
        respelled = respelled.str.replace(tag, f"[{mass:+.3f}]", regex=False)
    return frame.assign(peptide=peptide.mask(rows, proforma.normalize(respelled)[0]))
