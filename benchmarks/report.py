"""What the report costs: reducing an analysis to diagnostics, and drawing a results folder.

    python -m benchmarks.report --spectra 2000000 [RESULTS_FOLDER...]

Each folder's report is redrawn in place, in a process of its own.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from benchmarks.simulation.psms import simulate_psms
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.estimation.experiment import Experiment
from decoyflow.pipeline import conclude
from decoyflow.results.diagnostics.collect import FILE, Diagnostics
from decoyflow.scoring.winners import pick_winners

DRAW = (
    "import sys, pathlib, decoyflow.report.page as p; "
    "p.write_report(*[pathlib.Path(sys.argv[1])] * 2)"
)


def reduce(spectra: int) -> None:
    settings = AnalysisSettings(method="tdc", compare=False)
    table = simulate_psms(spectra=spectra, seed=1, runs=200, proteins=20_000, informative=0)[0]
    winners = pick_winners(table, {}, "default", settings)
    del table
    start = time.process_time()
    [(_, outcome, _)] = conclude(lambda _: [winners], {}, Experiment(settings, ["simulated"]))
    middle = time.process_time()
    tracemalloc.start()
    diagnostics = Diagnostics()
    diagnostics.add("simulated", outcome)
    with tempfile.TemporaryDirectory() as folder:
        diagnostics.write(Path(folder))
        size = Path(folder, FILE).stat().st_size
    print(
        f"{spectra:,} PSMs: statistics {middle - start:.1f} CPU s; diagnostics "
        f"{time.process_time() - middle:.1f} CPU s, "
        f"{tracemalloc.get_traced_memory()[1] / spectra:.0f} bytes a PSM at their peak, "
        f"{size / 1e3:.0f} kB stored"
    )
    tracemalloc.stop()


def draw(out: Path) -> None:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-c", DRAW, out], check=True)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    figures, size = len(list(out.glob("plots/*.svg"))), (out / "report.html").stat().st_size
    print(f"{out.name}: {figures} figures, {size / 1e6:.2f} MB, {seconds:.1f} CPU s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--spectra", type=int, default=0)
    arguments = parser.parse_args()
    for folder in arguments.folders:
        draw(folder)
    if arguments.spectra:
        reduce(arguments.spectra)
