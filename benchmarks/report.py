"""What the report costs: reducing an analysis, drawing a results folder, and opening the page.

    python -m benchmarks.report [--spectra 2000000] [--target FOLDER] [--open] [RESULTS_FOLDER...]

Each folder's report is redrawn in place, in a process of its own. `--target` first makes one of
10,000 proteins, 100,000 peptides and 300,000 PSMs in 20 runs, with sequences and spectra.
"""

import argparse
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from benchmarks.browser import chromium
from benchmarks.simulation.folder import simulate_matches, write_folder
from benchmarks.simulation.psms import simulate_psms
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.estimation.experiment import Experiment
from decoyflow.pipeline import conclude
from decoyflow.results.diagnostics.collect import FILE, Diagnostics
from decoyflow.scoring.winners import pick_winners

DRAW = (
    "import sys, pathlib, decoyflow.report.page as p; "
    "p.write_report(*[pathlib.Path(sys.argv[1])] * 2); "
    "print(*(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
)
# Each gives the milliseconds until the next frame has been drawn.
PAINTED = "requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now() - start)))"
STEPS = {
    "open": "const start = 0",
    "search": "const start = performance.now(), box = document.getElementById('search'); "
    "box.value = 'ADEF'; box.dispatchEvent(new Event('input'))",
    **dict.fromkeys(
        ("spectrum", "protein"),
        "const start = performance.now(); location.hash = document.querySelector(LINK).hash; "
        "await new Promise((done) => addEventListener('hashchange', done))",
    ),
}
LINKS = {"spectrum": "#found-table a", "protein": "#detail dd a"}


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
    peak_kb = int(subprocess.check_output([sys.executable, "-c", DRAW, out]))
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    figures, size = len(list(out.glob("plots/*.svg"))), (out / "report.html").stat().st_size
    print(
        f"{out.name}: {figures} figures, {size / 1e6:.2f} MB, {seconds:.1f} CPU s, "
        f"{peak_kb / 1024:.0f} MB of memory"
    )


def browse(out: Path, repeats: int = 3) -> None:
    """The medians of each step's time, and of the CPU time of the page's own thread in it."""
    times: dict[str, list[tuple[float, float]]] = {step: [] for step in STEPS}
    for _ in range(repeats):
        with chromium(str(shutil.which("chromium")), str(shutil.which("chromedriver"))) as browser:
            browser.execute_cdp_cmd("Performance.enable", {})
            browser.get((out / "report.html").resolve().as_uri())
            used = 0.0
            for step, script in STEPS.items():
                script = script.replace("LINK", repr(LINKS.get(step)))
                wall = browser.execute_async_script(f"(async () => {{ {script}; {PAINTED} }})()")
                metrics = browser.execute_cdp_cmd("Performance.getMetrics", {})["metrics"]
                before, used = used, next(m["value"] for m in metrics if m["name"] == "ThreadTime")
                times[step].append((wall / 1000, used - before))
            held = browser.execute_script(
                "return document.querySelector('#left-out tbody').textContent"
            )
    for step, found in times.items():
        wall, cpu = map(statistics.median, zip(*found, strict=True))
        print(f"  {step}: {wall:.2f} s, {cpu:.2f} CPU s")
    print(*(f"  {line}" for line in held.splitlines() if line), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--spectra", type=int, default=0)
    parser.add_argument("--target", type=Path)
    parser.add_argument("--open", action="store_true")
    arguments = parser.parse_args()
    if arguments.target:
        made = simulate_matches(proteins=10_000, peptides=100_000, psms=300_000, runs=20)
        arguments.folders.append(write_folder(arguments.target.resolve(), *made))
        del made
    for folder in arguments.folders:
        draw(folder)
        if arguments.open:
            browse(folder)
    if arguments.spectra:
        reduce(arguments.spectra)
