"""Calibration and speed of the nulls: python -m benchmarks.nulls [tails|real|speed]

`real` needs DECOYFLOW_TEST_DATA, and draws nulls.png in the folder given by --out.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.simulation.scenario import NULL_SHAPES, null_quantile
from decoyflow.audit.nulls import check_balance, check_uniformity
from decoyflow.io.notes import Notes
from decoyflow.stats.charge_nulls import fit_charge_nulls, held_out_log_p
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values, typical_repeats
from decoyflow.stats.gld import fit_null, model_fdr
from decoyflow.stats.hashing import folds, hash_text, mix

PINS = {
    "mokapot_phospho/phospho_rep1.pin.gz": "NegLog10CombinePValue",
    "mokapot_scope2/scope2_FP97AA.pin.gz": "NegLog10CombinePValue",
    "percolator_yeast/percolatorTab.pin.gz": "Xcorr",
}


def draw(shape, rng, size):
    return null_quantile(shape, rng.exponential(size=size))


def tails(args):
    nominal = np.array([1e-2, 1e-3, 1e-4, 1e-5])
    print(f"true / nominal tail at {nominal}, mean of {args.seeds} fits")
    truth = np.geomspace(0.5, 1e-14, 3000)
    for decoys in (10_000, 1000):
        for shape in NULL_SHAPES:
            rng, grid = np.random.default_rng(0), null_quantile(shape, -np.log1p(-truth))
            fits = [fit_null(draw(shape, rng, decoys)) for _ in range(args.seeds)]
            true = [np.interp(-np.log(nominal), -fit.log_p(grid), truth) for fit in fits]
            print(f"{decoys:6} {shape:12}", np.round(np.mean(true, axis=0) / nominal, 2))


def _pin_winners(path, score_name):
    """Score, label, charge and fold of each scan's best match."""
    frame = pd.read_csv(
        path, sep="\t", usecols=lambda name: name != "Proteins", index_col=False, dtype=str
    )
    frame = frame[frame["SpecId"] != "DefaultDirection"]
    score, is_decoy = frame[score_name].to_numpy(float), (frame["Label"] == "-1").to_numpy()
    charge = frame.filter(regex=r"^Charge\d").to_numpy(float).argmax(axis=1) + 1
    peptide = hash_text(frame["Peptide"].str[2:-2])
    rows = compete(
        hash_text(frame["ScanNr"]), score, is_decoy, mix(peptide, charge.astype("u8")), 1
    )
    return score[rows], is_decoy[rows], charge[rows], peptide[rows]


def real(args):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(15, 10), layout="constrained")
    for (name, score_name), axes in zip(PINS.items(), figure.subplots(3, 4), strict=True):
        path = Path(os.environ["DECOYFLOW_TEST_DATA"]) / "psms" / name
        score, is_decoy, charge, peptide = _pin_winners(path, score_name)
        notes, decoys = Notes(quiet=True), (score[is_decoy], charge[is_decoy])
        nulls = fit_charge_nulls(*decoys, charge, notes)
        result = check_uniformity(held_out_log_p(*decoys, folds(peptide[is_decoy], 1)), decoys[1])
        q, hit_rate = model_fdr(nulls.log_p(score, charge), is_decoy)
        counted, accepted = q_values(score, is_decoy), (q <= 0.01) & ~is_decoy
        burden = typical_repeats(peptide, score, is_decoy, np.sum(counted[is_decoy] <= 0.01))
        balance = check_balance(score, is_decoy)
        print(f"{name}: {result['verdict']}; {balance['verdict']} ({balance['ratio']:.2f})")
        print(
            f"  at 1%: {accepted.sum()} PSMs, decoy hit rate {hit_rate[accepted].max():.4f};",
            end="",
        )
        print(f" counted {np.sum(counted[~is_decoy] <= 0.01)}; repeats {burden:.1f}", notes.codes())
        for part in [result["all"], *result["charges"]]:
            tail = ", ".join(f"{t['observed']}/{t['expected']:.1f}" for t in part["tail"])
            gap, label = max(part["excess"], part["deficit"]), part.get("charge", "all")
            print(f"  {label:>3} n={part['decoys']} gap {gap:.3f} tail {tail} {part['verdict']}")
            for ax in axes[2:] if part["decoys"] >= 100 else ():
                ax.plot(*part["points"].values(), ".", label=f"charge {label}")
        for z, ax in zip((2, 3), axes, strict=False):
            edges = ax.hist(decoys[0][decoys[1] == z], 80, density=True, color="silver")[1]
            grid = np.linspace(edges[0], edges[-1], 500)
            ax.plot(grid, nulls.null_for(z).density(grid))
            ax.set(title=f"{path.parent.name}, charge {z}", xlabel=score_name, ylabel="density")
        for ax, scale in zip(axes[2:], ("linear", "log"), strict=True):
            ax.plot([1e-5, 1], [1e-5, 1], "k", lw=0.5)
            ax.set(xscale=scale, yscale=scale, xlabel="rank / n", ylabel="held-out p")
        axes[2].legend()
    figure.savefig(args.out / "nulls.png", dpi=90)


def speed(args):
    rng = np.random.default_rng(0)
    score, is_decoy = rng.gumbel(size=10**6), rng.random(10**6) < 0.3
    null = fit_null(score[is_decoy])
    log_p = null.log_p(score)
    for name, work in {
        "q_values, 1M rows": lambda: q_values(score, is_decoy),
        "fit_null, 10,000 decoys": lambda: fit_null(score[:10_000]),
        "fit_null, 1M decoys": lambda: fit_null(score),
        "log_p, 1M rows": lambda: null.log_p(score),
        "model_fdr, 1M rows": lambda: model_fdr(log_p, is_decoy),
    }.items():
        start = time.process_time()
        work()
        print(f"{name:26}{time.process_time() - start:.3f} CPU s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tails, real, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--out", type=Path, default=Path())
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
