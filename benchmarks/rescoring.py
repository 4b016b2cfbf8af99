"""The learned methods' yield and speed.

python -m benchmarks.rescoring real      the PINs under $DECOYFLOW_TEST_DATA, five seeds
python -m benchmarks.rescoring speed     CPU and memory on a million rows
"""

import argparse
import os
import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.simulation.psms import simulate_psms
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.methods import cutoffs, mixture, rescore
from decoyflow.readers.load import load_results
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values
from decoyflow.stats.hashing import hash_text, spectrum_keys

METHODS = {"tdc": None, "cutoffs": cutoffs, "mixture": mixture, "rescore": rescore}
# The file, whether precursors are split, and the best peer's peptides at 1%.
PINS = {
    "percolatorTab": ("percolator_yeast/percolatorTab.pin.gz", True, 943),
    "phospho_rep1": ("mokapot_phospho/phospho_rep1.pin.gz", False, 19_736),
    "scope2_FP97AA": ("mokapot_scope2/scope2_FP97AA.pin.gz", False, 2_820),
}
MIMIC_RATIO = 9


def spectrum_winners(table, score, seed):
    frame = table.frame
    keys = spectrum_keys(frame["run"], frame["spectrum"])
    return compete(keys, score, frame["is_decoy"].to_numpy(), hash_text(frame["peptide"]), seed)


def rank(method, table, seed, notes=None):
    """The winners' rows, their scores, and whether the method gave way to the engine's score."""
    score = table.frame["score"].to_numpy()
    rows = spectrum_winners(table, score, seed)
    if method is None:
        return rows, score[rows], False
    seen = table if method is rescore else table.with_frame(table.frame.take(rows))
    try:
        model = method.fit(seen, features=None, seed=seed, notes=notes or Notes(quiet=True))
    except CannotFit:
        return rows, score[rows], True
    score = method.apply(model, seen)
    if method is rescore:
        rows = spectrum_winners(table, score, seed)
        score = score[rows]
    return rows, score, False


def accepted(table, rows, score, level, seed, *, peptides):
    """The rows of the accepted targets, by (D + 1) / T."""
    is_decoy = table.frame["is_decoy"].to_numpy()
    if peptides:
        keys = hash_text(table.frame["peptide"].take(rows))
        best = compete(keys, score, is_decoy[rows], keys, seed)
        rows, score = rows[best], score[best]
    return rows[(q_values(score, is_decoy[rows]) <= level) & ~is_decoy[rows]]


def load_pin(folder, name):
    path, split, _ = PINS[name]
    settings = ReadingSettings(split_precursors=split)
    return load_results([folder / "psms" / path], settings, Notes(quiet=True))[0]


def real(seeds=5):
    for name, (_, _, peer) in PINS.items():
        table = load_pin(Path(os.environ["DECOYFLOW_TEST_DATA"]), name)
        print(f"{name}: {len(table.frame):,} rows, best peer {peer:,}")
        for label, method in METHODS.items():
            start, notes = time.process_time(), Notes(quiet=True)
            ranked = [rank(method, table, seed, notes)[:2] for seed in range(seeds)]
            seconds = (time.process_time() - start) / seeds
            found = [accepted(table, *r, 0.01, s, peptides=True) for s, r in enumerate(ranked)]
            counts = [len(rows) for rows in found]
            print(
                f"  {label:8} median {np.median(counts):.0f} ({np.median(counts) / peer - 1:+.1%})"
                f" {counts}, {seconds:.2f} CPU s; {', '.join(sorted(notes.codes()))}"
            )


def speed():
    table, _ = simulate_psms(spectra=1_000_000, seed=1, proteins=20_000, informative=6, useless=13)
    # Correct matches stand out on both sides of this feature, so that trees are grown.
    curved = table.frame["informative_1"] * np.sign(table.frame["useless_1"])
    table = table.with_frame(table.frame.assign(informative_1=curved))
    for label, method in list(METHODS.items())[1:]:
        sample = table.with_frame(table.frame.iloc[: method.SAMPLE_ROWS])
        start = time.process_time()
        model = method.fit(sample, features=None, seed=1, notes=Notes(quiet=True))
        fitted = time.process_time()
        method.apply(model, table)
        applied = time.process_time()
        tracemalloc.start()
        method.apply(method.fit(sample, features=None, seed=1, notes=Notes(quiet=True)), table)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        trees = [len(fold["trees"]) for fold in model.get("folds", [])] or ""
        print(
            f"{label:8} fit {fitted - start:.2f} + apply {applied - fitted:.2f} CPU s, "
            f"{peak:.0f} MB of arrays at most",
            trees and f"(trees: {trees})",
        )


if __name__ == "__main__":
    parts = {"real": real, "speed": speed}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int)
    arguments = parser.parse_args()
    parts[arguments.part](*([arguments.seeds] if arguments.seeds else []))
