"""Features that `rescore` works out itself. None looks at a label or at another row.

A match's lead over the spectrum's other rows is left out on purpose. After separate searches it
tells false targets from decoys: a false target can hide the correct match, and a decoy cannot.
"""

from typing import TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.chemistry.masses import NEUTRON
from decoyflow.columnar.psms import PsmTable
from decoyflow.methods.shared.features import column
from decoyflow.stats.arrays import Floats

_MOST_MODIFICATIONS = 6
_CHARGES = (1, 2, 3, 4)


class Recipe(TypedDict):
    """The modifications that are counted, and the typical precursor error of good matches."""

    modifications: list[str]
    ppm_centre: float


def learn_recipe(table: PsmTable) -> Recipe:
    """The commonest modifications, and the median error of the best-scoring tenth of the rows."""
    peptides = table.frame["peptide"]
    modified = peptides[peptides.str.contains("[", regex=False)].iloc[:20_000]
    counts = modified.str.findall(r"\[[^\[\]]*\]").explode().dropna().value_counts()
    common = sorted(counts.index, key=lambda name: (-counts[name], name))[:_MOST_MODIFICATIONS]
    score, ppm = column(table, "score"), _precursor_errors(table)[1]
    ppm = ppm[(score >= np.quantile(score, 0.9)) & np.isfinite(ppm)]
    return Recipe(modifications=common, ppm_centre=float(np.median(ppm)) if len(ppm) else 0.0)


def derive(table: PsmTable, recipe: Recipe) -> dict[str, Floats]:
    """Every derived feature, by name."""
    sequence, peptide = (pa.array(table.frame[name]) for name in ("sequence", "peptide"))
    charge = table.frame["charge"].to_numpy()
    cleavable = _count(sequence, "K") + _count(sequence, "R")
    is_tryptic = pc.or_(pc.ends_with(sequence, "K"), pc.ends_with(sequence, "R"))
    isotope, ppm = _precursor_errors(table)
    features = {
        "length": _numbers(pc.binary_length(sequence)),
        "inner_kr": cleavable - _numbers(is_tryptic),
        "mobile_protons": charge - cleavable - _count(sequence, "H"),
        "isotope_error": np.clip(isotope, -4, 4).astype(np.float32),
        "ppm": ppm - recipe["ppm_centre"],
        "abs_ppm": np.abs(ppm - recipe["ppm_centre"]),
        **{f"charge_{z}": (charge == z).view(np.int8) for z in _CHARGES},
        **{f"count{name}": _count(peptide, name) for name in recipe["modifications"]},
    }
    return {f"derived:{name}": values for name, values in features.items()}


def _numbers(array: pa.Array) -> Floats:
    return np.asarray(array).astype(np.float32)


def _count(text: pa.Array, part: str) -> Floats:
    return _numbers(pc.count_substring(text, part))


def _precursor_errors(table: PsmTable) -> tuple[Floats, Floats]:
    """The mass error in whole isotope steps, and what remains in ppm; NaN without masses."""
    calculated = column(table, "calc_mass")
    with np.errstate(invalid="ignore", divide="ignore"):
        error = column(table, "exp_mass") - calculated
        isotope = np.round(error / NEUTRON)
        return isotope, (error - isotope * NEUTRON) / calculated * 1e6
