"""Calibration and speed of the PEPs: python -m benchmarks.pep [qvality|speed]

`qvality` needs DECOYFLOW_TEST_DATA.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.io.notes import Notes
from decoyflow.stats.counts import at_rows
from decoyflow.stats.fdr import list_fdr, mixmax_fdr
from decoyflow.stats.pep import fit_pep, mean_pep
from decoyflow.stats.pi0 import estimate_pi0


def _fit_lists(target, decoy):
    score = np.concatenate([target, decoy])
    is_decoy = np.arange(len(score)) >= len(target)
    pi0 = estimate_pi0(target, decoy, seed=1)
    curve = fit_pep(score, is_decoy, competed=False, pi0=pi0, notes=Notes(quiet=True))
    q = at_rows(score, is_decoy, lambda own: mean_pep(own, curve))
    gap = (q - at_rows(score, is_decoy, lambda own: list_fdr(own, pi0)))[~is_decoy]
    return pi0, curve, np.sqrt(np.mean(gap**2))


def qvality(args):
    data = Path(os.environ["DECOYFLOW_TEST_DATA"])
    target, decoy = (np.loadtxt(data / f"psms/qvality/{n}.xcorr") for n in ("target", "null"))
    peer = pd.read_csv(data / "reference/qvality_xcorr_default.tsv.gz", sep="\t")

    def from_peer(curve):
        return np.sqrt(np.mean((curve(peer["Score"].to_numpy()) - peer["PEP"]) ** 2))

    pi0, curve, distance = _fit_lists(target, decoy)
    is_decoy = np.arange(len(target) + len(decoy)) >= len(target)
    q = at_rows(np.append(target, decoy), is_decoy, lambda own: mixmax_fdr(own, pi0))
    accepted = np.sum(q[~is_decoy] <= 0.01)
    print(f"pi0 {pi0:.4f}; mix-max accepts {accepted} at 1%")
    print("scores  rms from qvality's PEPs  rms between the two q-values")
    print(f"{len(target):6}  {from_peer(curve):.4f}  {distance:.4f}")
    rng = np.random.default_rng(0)
    for size in (1000, 100):
        errors = []
        for _ in range(args.seeds):
            cut = (rng.choice(scores, size, replace=False) for scores in (target, decoy))
            _, curve, distance = _fit_lists(*cut)
            errors.append((from_peer(curve), distance))
        print(f"{size:6}  " + "  ".join(f"{error:.4f}" for error in np.mean(errors, axis=0)))


def speed(args):
    for rows in (10**4, 10**6):
        rng = np.random.default_rng(0)
        kind = rng.integers(3, size=rows)
        score = rng.gumbel(size=rows) + 5 * (kind == 2)
        start = time.process_time()
        curve = fit_pep(score, kind == 0, competed=True, notes=Notes())
        fitted = time.process_time()
        curve(score)
        print(f"{rows} rows: fit {fitted - start:.3f}, apply {time.process_time() - fitted:.3f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (qvality, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
