"""Decoys for the human proteome, as whole processes, beside pyteomics' plain protein shuffle.

DECOYFLOW_TEST_DATA=... python benchmarks/decoys.py [KIND...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

REPEATS = 3

OURS = """
import sys
from pathlib import Path
from decoyflow.database.build import build_database
from decoyflow.notes import Notes
from decoyflow.settings.database import DatabaseSettings
from decoyflow.settings.search import Digestion

database = build_database(
    sys.argv[1], kind=sys.argv[3], digestion=Digestion(), settings=DatabaseSettings(),
    seed=1, notes=Notes(quiet=True),
)
database.write_fasta(Path(sys.argv[2]))
print("ratio {decoy_ratio:.3f}, overlap {overlap:.2%}".format(**database.stats))
"""

PYTEOMICS = """
import gzip, io, sys
from pyteomics import fasta

with gzip.open(sys.argv[1], "rt") as packed, open(sys.argv[2], "w") as out:
    fasta.write_decoy_db(io.StringIO(packed.read()), out, mode="shuffle")
"""


def measure(*command: str | Path) -> tuple[float, float, str]:
    """CPU seconds, peak megabytes and output of one process."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return usage.ru_utime + usage.ru_stime, megabytes, output.strip()


def human_proteome() -> Path:
    return Path(os.environ["DECOYFLOW_TEST_DATA"]) / "fasta/human/human_sp_target.fasta.gz"


def main() -> None:
    jobs = {"pyteomics": PYTEOMICS} | dict.fromkeys(sys.argv[1:] or ["peptide-shuffled"], OURS)
    with tempfile.TemporaryDirectory() as folder:
        for name, script in jobs.items():
            command = (sys.executable, "-c", script, human_proteome(), f"{folder}/out.fasta", name)
            seconds, megabytes, counts = min(measure(*command) for _ in range(REPEATS))
            print(f"{name:18}{seconds:6.2f} CPU s{megabytes:6.0f} MB  {counts}", flush=True)


if __name__ == "__main__":
    main()
