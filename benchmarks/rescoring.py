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

from benchmarks.product import headline
from benchmarks.simulation.psms import simulate_psms
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results
from decoyflow.scoring.learning import fit_models
from decoyflow.scoring.parts import Part
from decoyflow.scoring.winners import winners_of

METHODS = ("tdc", "cutoffs", "mixture", "rescore")
# The file, whether precursors are split, and the best peer's peptides at 1%.
PINS = {
    "percolatorTab": ("percolator_yeast/percolatorTab.pin.gz", True, 943),
    "phospho_rep1": ("mokapot_phospho/phospho_rep1.pin.gz", False, 19_736),
    "scope2_FP97AA": ("mokapot_scope2/scope2_FP97AA.pin.gz", False, 2_820),
}


def load_pin(folder, name):
    path, split, _ = PINS[name]
    settings = ReadingSettings(split_precursors=split)
    return load_results([folder / "psms" / path], settings, Notes(quiet=True))[0]


def real(seeds=5):
    for name, (_, _, peer) in PINS.items():
        table = load_pin(Path(os.environ["DECOYFLOW_TEST_DATA"]), name)
        print(f"{name}: {len(table.frame):,} rows, best peer {peer:,}")
        for method in METHODS:
            start = time.process_time()
            found = [headline(table, method=method, seed=seed) for seed in range(seeds)]
            seconds = (time.process_time() - start) / seeds
            counts = [int(own.accepted(own.peptides).sum()) for own in found]
            codes = {note.code for own in found for note in own.notes if note.kind != "info"}
            print(
                f"  {method:8} median {np.median(counts):.0f} ({np.median(counts) / peer - 1:+.1%})"
                f" {counts}, {seconds:.2f} CPU s; {', '.join(sorted(codes))}",
                flush=True,
            )


def speed():
    table, _ = simulate_psms(spectra=1_000_000, seed=1, proteins=20_000, informative=6, useless=13)
    # Correct matches stand out on both sides of this feature, so that trees are grown.
    curved = table.frame["informative_1"] * np.sign(table.frame["useless_1"])
    table = table.with_frame(table.frame.assign(informative_1=curved))
    part, engines = Part({table.origin.engine: table}), [table.origin.engine]
    for label in METHODS[1:]:
        settings, notes = AnalysisSettings(method=label, compare=False), Notes(quiet=True)
        start = time.process_time()
        models = fit_models([part], engines, settings)
        fitted = time.process_time()
        winners_of(part, engines, models, settings, notes)
        applied = time.process_time()
        tracemalloc.start()
        winners_of(part, engines, fit_models([part], engines, settings), settings, notes)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        (stored,) = models[engines[0]][label]["sets"].values()
        trees = [len(fold["trees"]) for fold in stored["model"].get("folds", [])] or ""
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
