"""Spectra of two peptides each, and a database full of their close relatives."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from decoyflow.demo.proteome import simulate_proteome, tryptic_peptides
from decoyflow.demo.spectra import simulate_spectra
from decoyflow.spectra.model import Spectra, offsets_of

WINDOW = 3.0  # m/z
# Exchanges of a residue that move a peptide by 1 or 2 Da, and so keep it in the window.
_NEAR = {"N": "DL", "D": "NL", "Q": "E", "E": "Q", "L": "ND", "I": "ND", "V": "T", "T": "V"}


@dataclass(frozen=True)
class Mixtures:
    proteome: pd.DataFrame  # id and sequence
    spectra: Spectra
    # By spectrum: the sequences `first` and `second` ("" for none), and the `kind` of the first:
    # "listed" in the proteome, an unlisted "variant" of a listed peptide, or "foreign".
    truth: pd.DataFrame

    def write_fasta(self, path):
        path.write_text("".join(f">{a}\n{b}\n" for a, b in self.proteome.to_numpy()))


def relative(peptide, rng):
    """With one residue exchanged for one of nearly its mass, if it has such."""
    places = [at for at, residue in enumerate(peptide[:-1]) if residue in _NEAR]
    if not places:
        return peptide
    at = rng.choice(places)
    return peptide[:at] + rng.choice(list(_NEAR[peptide[at]])) + peptide[at + 1 :]


def simulate_mixtures(seed, *, spectra=3000, proteins=400, mixed=0.5, variants=0.05):
    """Each protein has an absent homolog, with a relative of every peptide. `mixed` is the share of
    spectra with a second peptide, and `variants` that whose first is an unlisted relative."""
    rng = np.random.default_rng(seed)
    present = simulate_proteome(proteins, rng)[["id", "sequence"]]
    homologs = [
        "".join(relative(piece, rng) for piece in re.split("(?<=[KR])(?!P)", sequence))
        for sequence in present["sequence"]
    ]
    proteome = pd.concat([present, present.assign(id="ABSENT" + present["id"], sequence=homologs)])
    known = set(tryptic_peptides(proteome["sequence"])["sequence"].str.replace("I", "L"))
    native, foreign = (
        _plain(own["sequence"]) for own in (present, simulate_proteome(proteins // 2, rng))
    )
    kind = rng.choice(["listed", "variant", "foreign"], spectra, p=[0.8 - variants, variants, 0.2])
    first = np.where(kind == "foreign", rng.choice(foreign, spectra), rng.choice(native, spectra))
    for row in np.flatnonzero(kind == "variant"):
        first[row] = relative(first[row], rng)
    kind[[sequence.replace("I", "L") in known for sequence in first]] = "listed"
    selected, rows = _measured(first, 0.6, rng)
    others = rng.choice(native, 4 * spectra)
    pool, pool_rows = _measured(others, 0.0, rng)
    partner = _partners(selected.index, pool.index, rng.random(spectra) < mixed)
    second = np.where(partner >= 0, others[pool_rows][partner], "")
    truth = pd.DataFrame({"first": first[rows], "second": second, "kind": kind[rows]})
    return Mixtures(
        proteome, _merged(selected, pool, partner), truth.set_axis(selected.index["spectrum"])
    )


def _plain(sequences):
    """Peptides that need no modification."""
    peptides = tryptic_peptides(sequences).query("missed == 0")["sequence"]
    return peptides[~peptides.str.contains("C")].unique().to_numpy(object)


def _measured(sequences, quality, rng):
    peptide = pd.Series(sequences, dtype="str")
    ions = pd.DataFrame({"peptide": peptide, "sequence": peptide})
    charge = 2 + (peptide.str.len() + rng.normal(0, 3, len(ions)) > 16)
    ions = ions.assign(charge=charge, quality=rng.normal(quality, 1.0, len(ions)))
    return simulate_spectra(ions, rng)


def _partners(selected, pool, is_mixed):
    """Of the pool's ions in each window, the one that elutes nearest; -1 for none."""
    partner, (mz, time) = (
        np.full(len(selected), -1),
        pool[["precursor_mz", "rt_seconds"]].to_numpy().T,
    )
    for row, (centre, now) in enumerate(selected[["precursor_mz", "rt_seconds"]].to_numpy()):
        inside = np.flatnonzero((abs(mz - centre) < WINDOW / 2) & (abs(mz - centre) > 0.02))
        if is_mixed[row] and len(inside):
            partner[row] = inside[np.argmin(abs(time[inside] - now))]
    return partner


def _merged(selected, pool, partner):
    rows = np.flatnonzero(partner >= 0)
    added = pool.take(partner[rows])
    owner = np.r_[
        np.repeat(np.arange(len(selected)), np.diff(selected.offsets)),
        np.repeat(rows, np.diff(added.offsets)),
    ]
    mz, intensity = np.r_[selected.mz, added.mz], np.r_[selected.intensity, added.intensity]
    order, centre = np.lexsort((mz, owner)), selected.index["precursor_mz"]
    return replace(
        selected,
        index=selected.index.assign(
            isolation_lower=centre - WINDOW / 2, isolation_upper=centre + WINDOW / 2
        ),
        offsets=offsets_of(np.bincount(owner, minlength=len(selected))),
        mz=mz[order],
        intensity=intensity[order],
    )
