"""The cost of a whole process, and where benchmarks keep their files."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

WORK = Path(__file__).resolve().parent / "work"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
# A child starts with its parent's peak memory, so a small process does the waiting.
_WAITER = (
    "import os, subprocess as s, sys;"
    "_, status, used = os.wait4(s.Popen(sys.argv[1:], stdout=sys.stderr).pid, 0);"
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024); sys.exit(status != 0)"
)


@dataclass(frozen=True)
class Cost:
    """`cpu` adds up all child processes; `megabytes` is the peak of the largest one."""

    cpu: float
    wall: float
    megabytes: float

    def __str__(self):
        return f"{self.cpu:.2f} CPU s, {self.wall:.2f} s, {self.megabytes:,.0f} MB"


def measure(*command, repeats=1, cwd=None):
    """The run with the least CPU time, of `repeats`."""
    costs = []
    for _ in range(repeats):
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", _WAITER, *map(str, command)],
            capture_output=True,
            text=True,
            cwd=cwd,
            env=os.environ | ONE_THREAD,
        )
        if done.returncode:
            raise SystemExit(f"{command} failed:\n{done.stderr[-3000:]}")
        cpu, megabytes = map(float, done.stdout.split())
        costs.append(Cost(cpu, time.perf_counter() - start, megabytes))
    return min(costs, key=lambda cost: cost.cpu)


def data():
    """The folder of real public files."""
    if not os.environ.get("DECOYFLOW_TEST_DATA"):
        raise SystemExit("Set DECOYFLOW_TEST_DATA to the folder of real data.")
    return Path(os.environ["DECOYFLOW_TEST_DATA"]).resolve()
