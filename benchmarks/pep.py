"""Calibration and speed of the PEPs: python benchmarks/pep.py [simulated|qvality|speed]

`qvality` needs DECOYFLOW_TEST_DATA.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from nulls import LEVELS, SCENARIOS, false_shares, percent

from decoyflow.notes import Notes
from decoyflow.simulate.psms import simulate_psms
from decoyflow.stats.fdr import list_q_values, mixmax_q_values
from decoyflow.stats.pep import fit_pep, pep_q_values, q_distance
from decoyflow.stats.pi0 import estimate_pi0

PEP_EDGES = [0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]


def simulated(args):
    print(f"false share (%) at {LEVELS}; worst gap in a PEP bin of 1,000 or more, over all seeds")
    for spectra, seeds in ((50_000, args.seeds // 8), (6000, args.seeds), (600, args.seeds)):
        for name, knobs in SCENARIOS.items():
            shares, rows = [], []
            for seed in range(seeds):
                table, truth = simulate_psms(
                    spectra=spectra, seed=seed, proteins=200, informative=0, **knobs
                )
                score, is_decoy = (table.frame[c].to_numpy() for c in ("score", "is_decoy"))
                correct = truth["correct"].to_numpy()
                pep = fit_pep(score, is_decoy, competed=True, notes=Notes(quiet=True))(score)
                shares.append(false_shares(pep_q_values(score, pep, is_decoy), is_decoy, correct))
                rows.append(pd.DataFrame({"pep": pep, "gap": ~correct - pep})[~is_decoy])
            pooled = pd.concat(rows)
            bins = pooled.groupby(np.digitize(pooled["pep"], PEP_EDGES))["gap"]
            gaps = bins.mean()[bins.size() >= 1000]
            worst = gaps.abs().idxmax()
            start = [0, *PEP_EDGES][worst]
            print(f"{spectra:5} {name:20}", percent(shares), f" {gaps[worst]:+.3f} from {start}")


def _fit_lists(target, decoy):
    score = np.concatenate([target, decoy])
    is_decoy = np.arange(len(score)) >= len(target)
    pi0 = estimate_pi0(target, decoy, seed=1)
    curve = fit_pep(score, is_decoy, competed=False, pi0=pi0, notes=Notes(quiet=True))
    q = pep_q_values(score, curve(score), is_decoy)
    return pi0, curve, q_distance(q, list_q_values(target, decoy, pi0), is_decoy)


def qvality(args):
    data = Path(os.environ["DECOYFLOW_TEST_DATA"])
    target, decoy = (np.loadtxt(data / f"psms/qvality/{n}.xcorr") for n in ("target", "null"))
    peer = pd.read_csv(data / "reference/qvality_xcorr_default.tsv.gz", sep="\t")

    def from_peer(curve):
        return np.sqrt(np.mean((curve(peer["Score"].to_numpy()) - peer["PEP"]) ** 2))

    pi0, curve, distance = _fit_lists(target, decoy)
    accepted = np.sum(mixmax_q_values(target, decoy, pi0)[: len(target)] <= 0.01)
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
    parts = {part.__name__: part for part in (simulated, qvality, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=100)
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
