"""The cost of a whole process, and where benchmarks keep their files."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

DECOYFLOW = (sys.executable, "-m", "decoyflow")
CLONE = Path(__file__).resolve().parents[1]
WORK = Path(os.environ.get("DECOYFLOW_BENCHMARK_WORK") or CLONE / "benchmarks/work").resolve()
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_PEAK_UNITS_PER_MB = 2**20 if sys.platform == "darwin" else 2**10
# A child starts with its parent's peak memory, so a small process does the waiting.
_WAITER = (
    "import os, subprocess as s, sys;"
    "_, status, used = os.wait4(s.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0);"
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss); sys.exit(status != 0)"
)


@dataclass(frozen=True)
class Cost:
    """`cpu` adds up all child processes; `megabytes` is the peak of the largest one."""

    cpu: float
    wall: float
    megabytes: float
    output: str

    def __str__(self):
        return f"{self.cpu:.2f} CPU s, {self.wall:.2f} s, {self.megabytes:,.0f} MB"


def measure(*command, cwd=None):
    """Run `command` once, with Python's cache of bytecode on, as in an installed copy."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _WAITER, *map(str, command)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": ""},
    )
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stderr[-3000:]}")
    cpu, peak = map(float, done.stdout.split())
    return Cost(cpu, time.perf_counter() - start, peak / _PEAK_UNITS_PER_MB, done.stderr.strip())


def side_by_side(commands, repeats=3):
    """Each named command's cheapest run. They take turns, each time in an empty folder."""
    WORK.mkdir(parents=True, exist_ok=True)
    costs = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            with tempfile.TemporaryDirectory(dir=WORK) as folder:
                costs[name].append(measure(*command, cwd=folder))
    return {name: min(runs, key=lambda cost: cost.cpu) for name, runs in costs.items()}


def peak_megabytes():
    """Of this process, so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _PEAK_UNITS_PER_MB


def data():
    """The folder of real public files."""
    if not os.environ.get("DECOYFLOW_TEST_DATA"):
        raise SystemExit("Set DECOYFLOW_TEST_DATA to the folder of real data.")
    return Path(os.environ["DECOYFLOW_TEST_DATA"]).resolve()


def human_proteome():
    return data() / "fasta/human/human_sp_target.fasta.gz"
