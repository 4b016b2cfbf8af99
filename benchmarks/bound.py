"""How often the 95% bound covers the false share of a list accepted at 1%."""

import argparse

import numpy as np
import pandas as pd

from benchmarks.product import variants
from benchmarks.replicates import false_shares
from benchmarks.simulation.psms import simulate_psms
from decoyflow.audit.bound import false_share_bound
from decoyflow.io.notes import Notes
from decoyflow.stats.fdr import q_values, typical_repeats, warn_of_repeats

LEVEL = 0.01
# Correct and wrong peptides, decoys for each target, and the spread of log spectra per peptide.
LISTS = {
    "800 correct": (800, 800, 1.0, 0.0),
    "5,000 correct": (5000, 5000, 1.0, 0.0),
    "half a decoy": (2000, 2000, 0.5, 0.0),
    "50 decoys": (100, 3000, 50.0, 0.0),
    "uneven repeats": (2000, 2000, 1.0, 0.7),
    "heavy repeats": (2000, 2000, 1.0, 1.0),
}


def counted(rng, correct, wrong, ratio, spread):
    """The false share of bare scores, and its bound unless that is withheld."""
    is_true = np.arange(correct + wrong) < correct
    spectra = np.ceil(rng.lognormal(-spread, spread, len(is_true))).astype(int)
    peptide = np.repeat(np.arange(len(is_true)), spectra)
    is_decoy = ((rng.random(len(is_true)) < ratio / (ratio + 1)) & ~is_true)[peptide]
    score = rng.normal(4 * is_true)[peptide] + rng.normal(0, 0.3, len(peptide))
    q, notes = q_values(score, is_decoy, decoy_ratio=ratio), Notes(quiet=True)
    targets, decoys = (np.array([((q <= LEVEL) & own).sum()]) for own in (~is_decoy, is_decoy))
    repeats = typical_repeats(peptide, score, is_decoy, decoys[0])
    warn_of_repeats(repeats, decoys[0], 1, notes)
    if notes.codes() or not targets[0]:
        return np.nan, np.nan
    terms = {"winners": len(q), "level": LEVEL, "ratio": ratio, "repeats": repeats}
    false = ((q <= LEVEL) & ~is_decoy & ~is_true[peptide]).sum()
    return false / targets[0], false_share_bound(targets, decoys, **terms)


def analysed(seed):
    """The same at each level of the default analysis."""
    table, truth = simulate_psms(spectra=4000, seed=seed, present=0.5, shared=0.1)
    _, outcome, audit = next(variants(table, seed=seed))
    shares = false_shares(outcome, table, truth)
    return {level: (share, audit["bound"][level]) for level, share in shares.items()}


def show(name, pairs):
    found = pd.DataFrame(pairs, columns=["share", "bound"], dtype=float).dropna()
    covered = (found["share"] <= found["bound"]).mean()
    print(f"{name}: stated {len(found)}, median {found['bound'].median():.1%}, holds {covered:.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lists", type=int, default=1000)
    parser.add_argument("--analyses", type=int, default=40)
    options = parser.parse_args()
    for name, terms in LISTS.items() if options.lists else ():
        rng = np.random.default_rng(1)
        show(name, [counted(rng, *terms) for _ in range(options.lists)])
    found = [analysed(seed) for seed in range(1, options.analyses + 1)]
    for level in found[0] if found else ():
        show(f"whole analysis, {level}", [own[level] for own in found])


if __name__ == "__main__":
    main()
