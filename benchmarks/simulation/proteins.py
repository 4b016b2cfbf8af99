"""An experiment with known proteins: families, isoforms, and any number of fractions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links, spans
from decoyflow.stats.arrays import Ints
from decoyflow.stats.fdr import q_values

_TAG = "DECOY_"
_MEDIAN_PEPTIDES = 25
_GENES_PER_FAMILY = 4


@dataclass(frozen=True)
class SimulatedProteins:
    """The three tables that `infer_proteins` takes, and the ids of the proteins in the sample."""

    peptides: pd.DataFrame
    psms: pd.DataFrame
    runs: pd.DataFrame
    present: frozenset[str]

    def is_false(self, proteins: pd.Series) -> pd.Series:
        """Whether none of each ``;``-joined list of proteins is in the sample."""
        return proteins.map(lambda names: self.present.isdisjoint(names.split(";"))).astype(bool)


def simulate_proteins(
    *,
    genes: int = 4000,
    present_share: float = 0.4,
    fractions: int = 1,
    samples: int = 1,
    spectra_per_run: int = 8000,
    correct_share: float = 0.4,
    family_share: float = 0.0,
    isoforms: float = 0.0,
    separation: float = 3.5,
    seed: int,
) -> SimulatedProteins:
    """The winning match of each spectrum, in `samples` × `fractions` runs.

    A gene has a log-normal number of peptides. `family_share` of the genes come in families of
    four, and share 30% of their peptides with all or some of the family. A gene has a Poisson
    number of further `isoforms`, each with 80% of its peptides and 10% new ones. `present_share`
    of the genes are expressed, with log-normal abundance, each as one of its forms at random.

    A spectrum is correct with probability `correct_share`: it comes from a peptide that elutes in
    its fraction, and scores N(`separation`, 1). Any other matches a uniformly drawn target or
    decoy peptide and scores N(0, 1). The decoy database mirrors the target's structure.
    """
    rng = np.random.default_rng(seed)
    contents, gene = _proteome(rng, genes, family_share, isoforms)
    proteins, size = contents.shape
    ids = pd.Series([f"G{g:06d}-{number}" for number, g in enumerate(gene)], dtype="str")
    shuffled = rng.permutation(proteins)
    one_form = shuffled[np.unique(gene[shuffled], return_index=True)[1]]
    present = one_form[rng.random(genes) < present_share]
    which, peptide = contents.follow(present)
    abundance = np.bincount(peptide, rng.lognormal(0, 1.5, len(present))[which], size)
    signal = abundance * rng.lognormal(0, 1, size)
    elutes_in = rng.integers(fractions, size=size)

    run = np.repeat(np.arange(samples * fractions), spectra_per_run)
    form = rng.integers(2 * size, size=len(run))  # decoy peptides follow the targets
    correct = rng.random(len(run)) < correct_share
    for fraction in range(fractions):
        eluting = np.flatnonzero((elutes_in == fraction) & (signal > 0))
        rows = np.arange(len(run)).reshape(samples, fractions, -1)[:, fraction].ravel()
        correct[rows] &= len(eluting) > 0
        if len(rows := rows[correct[rows]]):
            form[rows] = rng.choice(eluting, len(rows), p=signal[eluting] / signal[eluting].sum())
    score = rng.normal(separation * correct, 1.0)

    holders = contents.flipped()
    lists = pd.concat([holders.joined(ids), holders.joined(_TAG + ids)], ignore_index=True)
    peptides, psms = _tables(form, score, lists)
    psms.insert(1, "run", run)
    psms.insert(2, "charge", rng.choice([2, 3], len(run), p=[0.7, 0.3]).astype(np.int16))
    runs = pd.DataFrame(
        [(f"S{s + 1}F{f + 1}", f"S{s + 1}", str(f + 1)) for s, f in np.ndindex(samples, fractions)],
        columns=["run", "sample", "fraction"],
    )
    return SimulatedProteins(peptides, psms, runs, frozenset(ids.iloc[present]))


def _proteome(
    rng: np.random.Generator, genes: int, family_share: float, isoforms: float
) -> tuple[Links, Ints]:
    """The peptides of each protein, and its gene."""
    sizes = np.ceil(rng.lognormal(np.log(_MEDIAN_PEPTIDES), 0.7, genes)).astype(int)
    starts = np.cumsum(sizes) - sizes
    owner, peptide = spans(starts, sizes)
    founder = owner - owner % _GENES_PER_FAMILY
    place = peptide - starts[owner]
    conserved = (owner < family_share * genes) & (place < 0.6 * sizes[founder])
    conserved &= rng.random(len(owner)) < 0.5
    canonical = Links.of(
        owner, np.where(conserved, starts[founder] + place, peptide), (genes, len(owner))
    )
    parent = np.repeat(np.arange(genes), rng.poisson(isoforms, genes))
    isoform, inherited = canonical.follow(parent)
    kept = rng.random(len(isoform)) < 0.8
    novel = np.repeat(np.arange(len(parent)), np.ceil(0.1 * sizes[parent]).astype(int))
    protein = np.concatenate([canonical.left, genes + isoform[kept], genes + novel])
    peptide = np.concatenate([canonical.right, inherited[kept], len(owner) + np.arange(len(novel))])
    distinct, peptide = np.unique(peptide, return_inverse=True)
    contents = Links.of(protein, peptide, (genes + len(parent), len(distinct)))
    return contents, np.append(np.arange(genes), parent)


def _tables(form: Ints, score: np.ndarray, lists: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    from scipy.special import log_ndtr

    seen = np.bincount(form, minlength=len(lists)) > 0
    peptide, forms = (np.cumsum(seen) - 1)[form], np.flatnonzero(seen)
    is_decoy = forms >= len(lists) // 2
    best = np.full(len(forms), -np.inf)
    np.maximum.at(best, peptide, score)
    digits = forms[:, None] // 16 ** np.arange(8) % 16
    letters = np.frombuffer(b"ACDEFGHLMNQSTVWY", np.uint8)[digits]
    sequence = pd.Series(letters.view("S8").ravel().astype(str), dtype="str") + "K"
    peptides = pd.DataFrame(
        {
            "peptide": sequence,
            "sequence": sequence,
            "proteins": lists.array.take(forms),
            "is_decoy": is_decoy,
            "score": best,
            "q_value": q_values(best, is_decoy),
        }
    )
    psms = pd.DataFrame(
        {
            "peptide": peptide,
            "score": score,
            "log_p": log_ndtr(-score),
            "q_value": q_values(score, is_decoy[peptide]),
        }
    )
    return peptides, psms
