"""Memory and CPU of every job, as the runs over one proteome grow tenfold.

    python -m benchmarks.scale [--fdr] [RUNS...]

A run is a PIN of 100,000 PSMs with 20 features. The proteome has a million peptides, and as many
decoys. Needs Linux, and about 100 MB of disk for each run.
"""

import argparse
import re
import shutil
import subprocess
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.measuring import DECOYFLOW, WORK
from benchmarks.simulation.pool import Pool
from benchmarks.simulation.psms import simulate_psms
from benchmarks.simulation.scenario import Scenario
from decoyflow.columnar.text import arrow_text, text_bytes
from decoyflow.io.files import atomic, read_json

PSMS, PROTEINS, SEED = 100_000, 20_000, 1
_KNOBS = {"proteins": PROTEINS, "informative": 6, "useless": 10, "feature_shift": 0.6}
_KNOBS |= {"separation": 6.0}


def _joined(*columns):
    cells = (pa.scalar(c) if isinstance(c, str) else pa.array(c) for c in columns)
    cells = [own.cast(pa.large_string()) for own in cells]
    return pc.binary_join_element_wise(*cells, pa.scalar("\t", pa.large_string()))


def many_runs(count):
    """Each run draws its PSMs from one simulated million, and moves their scores a little.

    Every wrong match gets a fresh peptide, so that these come to cover the whole database.
    """
    paths = [WORK / "proteome" / f"r{number:05}.pin" for number in range(count)]
    if all(path.exists() for path in paths):
        return paths
    table, truth = simulate_psms(spectra=10 * PSMS, seed=SEED, **_KNOBS)
    pool = Pool.draw(np.random.default_rng(SEED), 50 * PROTEINS, PROTEINS, Scenario().shared, 0)
    frame, codes = table.frame, np.arange(2 * pool.entries)
    names = _joined(
        arrow_text("K." + pool.sequences(codes) + ".A"),
        arrow_text(pool.protein_lists(codes).str.replace(";", "\t") + "\n"),
    )
    charges = {f"Charge{z}": (frame["charge"] == z).astype(int) for z in (2, 3)}
    others = frame[table.features].round(5).assign(**charges)
    features = _joined(*(column.to_numpy() for _, column in others.items()))
    header = "\t".join(["SpecId", "Label", "ScanNr", "score", *others, "Peptide", "Proteins\n"])
    scans = pd.Series(np.arange(PSMS) + 1, dtype="int64[pyarrow]").astype("str")
    for number, path in enumerate(paths):
        if not path.exists():
            rng = np.random.default_rng([SEED, number])
            rows = rng.choice(len(frame), PSMS, replace=False)
            fresh, correct = rng.integers(len(codes), size=PSMS), truth["correct"].to_numpy()[rows]
            code = np.where(correct, 2 * truth["pair"].to_numpy()[rows], fresh)
            score = frame["score"].to_numpy()[rows] + rng.normal(0, 0.1, PSMS)
            ids = arrow_text(path.stem + "_" + scans), 1 - 2 * (code % 2), arrow_text(scans)
            lines = _joined(*ids, score.round(5), features.take(rows), names.take(code))
            with atomic(path) as partial:
                partial.write_bytes(header.encode() + text_bytes(lines)[0].tobytes())
    return paths


def watched(command, out):
    """The CPU seconds in all, and each rule's largest peak in MB and its longest wall time.

    The kernel keeps a process's peak, so a look now and then misses only its last moment.
    """
    before, rules, peaks, times = psutil.Process().cpu_times(), {}, defaultdict(float), {}
    with subprocess.Popen(
        map(str, command), stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT
    ) as process:
        parent = psutil.Process(process.pid)
        while process.poll() is None:
            time.sleep(0.25)
            with suppress(psutil.Error):
                for own in (parent, *parent.children(recursive=True)):
                    _look(own, out, rules, peaks, times)
    if process.returncode:
        raise SystemExit(f"The run failed. See {out / 'logs'}.")
    after = psutil.Process().cpu_times()
    cpu = sum(after[2:4]) - sum(before[2:4])
    return cpu, {rule: (peak, times[rule]) for rule, peak in peaks.items()}


def _look(process, out, rules, peaks, times):
    with suppress(psutil.Error, OSError, TypeError):
        if process.cmdline()[-1:] and not process.cmdline()[-1].endswith(".py"):
            rules[process] = "the command itself"
        elif rules.get(process, "the command itself") == "the command itself":
            files = (Path(file.path) for file in process.open_files())
            logs = [f.relative_to(out / "logs") for f in files if f.is_relative_to(out / "logs")]
            if not logs:
                return
            rules[process] = logs[0].parts[0].removesuffix(".log")
        rule, status = rules[process], Path(f"/proc/{process.pid}/status").read_text()
        peaks[rule] = max(peaks[rule], int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024)
        times[rule] = max(times.get(rule, 0), time.time() - process.create_time())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", type=int, default=[50, 500])
    parser.add_argument("--fdr", action="store_true", help="in one process, not as a workflow")
    given = parser.parse_args()
    words = ["fdr"] if given.fdr else ["run", "--cores", 2, "--no-compare", "--results"]
    for count in given.runs:
        files, out = many_runs(count), WORK / "scale"
        shutil.rmtree(out, ignore_errors=True)
        start = time.perf_counter()
        cpu, jobs = watched([*DECOYFLOW, *words, *files, "--out", out], out)
        print(f"{count} runs: {cpu:,.0f} CPU s, {cpu / count:.2f} a run;", end=" ")
        print(f"{time.perf_counter() - start:,.0f} s;", read_json(out / "summary.json")["accepted"])
        for rule, (megabytes, seconds) in jobs.items():
            print(f"    {rule:20}{megabytes:7,.0f} MB {seconds:7,.1f} s", flush=True)


if __name__ == "__main__":
    main()
