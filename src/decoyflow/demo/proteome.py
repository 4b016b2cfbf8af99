"""A made-up proteome with protein families, and its tryptic peptides."""

import re

import numpy as np
import pandas as pd

from decoyflow.chemistry.enzymes import ENZYMES

_RESIDUES = np.frombuffer(b"ACDEFGHIKLMNPQRSTVWY", np.uint8)
# Roughly the make-up of a eukaryote's proteins, in parts per hundred.
_SHARES = np.array([7, 2, 5, 7, 4, 7, 2, 5, 6, 10, 2, 4, 5, 4, 6, 8, 5, 7, 1, 3]) / 100
_FAMILY_SHARE = 0.15


def simulate_proteome(proteins: int, rng: np.random.Generator, prefix: str = "SIM") -> pd.DataFrame:
    """Columns `id`, `description` and `sequence`.

    Residues are drawn independently. 15% of the proteins derive from another: two in three are
    homologs with 3 to 15% of their residues redrawn, and the rest are shortened isoforms.
    """
    ids = [f"{prefix}{number:05d}" for number in range(1, proteins + 1)]
    founders = proteins - int(_FAMILY_SHARE * proteins)
    lengths = np.clip(rng.lognormal(np.log(280), 0.5, founders), 60, 2000).astype(int)
    chains = np.split(rng.choice(_RESIDUES, lengths.sum(), p=_SHARES), np.cumsum(lengths)[:-1])
    for chain in chains:
        chain[0] = ord("M")
    descriptions = ["simulated protein"] * founders
    for parent in rng.integers(max(founders // 4, 1), size=proteins - founders):
        chain = chains[parent].copy()
        if rng.random() < 2 / 3:
            redrawn = rng.random(len(chain)) < rng.uniform(0.03, 0.15)
            chain[redrawn] = rng.choice(_RESIDUES, redrawn.sum(), p=_SHARES)
            descriptions.append(f"simulated homolog of {ids[parent]}")
        else:
            chain = chain[: int(len(chain) * rng.uniform(0.5, 0.9))]
            descriptions.append(f"simulated short isoform of {ids[parent]}")
        chains.append(chain)
    sequences = [chain.tobytes().decode() for chain in chains]
    return pd.DataFrame({"id": ids, "description": descriptions, "sequence": sequences})


def tryptic_peptides(sequences: pd.Series) -> pd.DataFrame:
    """Each peptide of 7 to 30 residues: its `protein` (a row), `sequence` and `missed` (0 or 1)."""
    sites = re.compile(ENZYMES["trypsin"].site_pattern)
    found = []
    for protein, sequence in enumerate(sequences.tolist()):
        pieces = [piece for piece in sites.split(sequence) if piece]
        joined = map(str.__add__, pieces, pieces[1:])
        for missed, peptides in enumerate((pieces, joined)):
            found += [(protein, peptide, missed) for peptide in peptides if 7 <= len(peptide) <= 30]
    return pd.DataFrame(found, columns=["protein", "sequence", "missed"])
