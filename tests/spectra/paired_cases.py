"""Simulated spectra, and finished results for them whose score knows little."""

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON
from decoyflow.columnar.psms import COLUMNS
from decoyflow.demo.experiment import simulate_experiment

_ALKYLATED = "C[Carbamidomethyl]"


def simulated(count, seed=3):
    """Each run's spectra, and its matches: the true peptide, and its reversal as a decoy.

    A third of the spectra get a false target instead, the same residues in another order. `row` is
    the match's spectrum. Peptides with an oxidation are left out.
    """
    _, runs, truth = simulate_experiment(seed=seed, spectra=count, proteins=150)
    rng, frames = np.random.default_rng(seed), {}
    for run, spectra in runs.items():
        own = truth[truth["run"] == run].reset_index(drop=True)
        mz = spectra.index["precursor_mz"]
        targets = own.assign(
            row=own.index,
            proteins="P" + own["source"],
            is_decoy=False,
            exp_mass=(mz - PROTON) * own["charge"],
            rt_seconds=spectra.index["rt_seconds"],
        )[~own["peptide"].str.contains("Oxidation")]
        is_true = targets["row"] % 3 > 0
        mixed = targets["sequence"].map(
            lambda own: "".join(rng.permutation(list(own[:-1]))) + own[-1]
        )
        sequence = targets["sequence"].where(is_true, mixed)
        targets = targets.assign(sequence=sequence, peptide=sequence.str.replace("C", _ALKYLATED))
        turned = sequence.str[-2::-1] + sequence.str[-1]
        decoys = targets.assign(
            sequence=turned,
            peptide=turned.str.replace("C", _ALKYLATED),
            proteins="DECOY_" + targets["proteins"],
            is_decoy=True,
        )
        both = pd.concat([targets, decoys], ignore_index=True)
        both["score"] = rng.normal(2.5 * (~both["is_decoy"] & (both["row"] % 3 > 0)), 1)
        frames[run] = both[[*COLUMNS, "exp_mass", "rt_seconds", "row"]]
    return runs, frames
