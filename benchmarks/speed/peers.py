"""The other tools' commands. Each is installed on first use, in an environment of its own."""

import subprocess
import sys
from pathlib import Path

from benchmarks.measuring import WORK

_PINS = {
    "ristretto": ["ristretto-ms==0.4.0"],
    # It fails under later releases of these libraries.
    "mokapot": [
        *("mokapot==0.10.0", "numpy<2", "pandas<2.2"),
        *("scikit-learn==1.5.2", "triqler==0.7.3"),
    ],
}

_SHUFFLE = """
import gzip, io, sys
from pyteomics import fasta

with gzip.open(sys.argv[1], "rt") as packed, open("decoys.fasta", "w") as out:
    fasta.write_decoy_db(io.StringIO(packed.read()), out, mode="shuffle")
"""


def _programs(name):
    folder = WORK / "peers" / name
    done = folder / "installed.txt"
    if not done.exists() or done.read_text().split() != _PINS[name]:
        if not (folder / "bin" / "pip").exists():
            subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run([folder / "bin" / "pip", "install", "--quiet", *_PINS[name]], check=True)
        done.write_text("\n".join(_PINS[name]))
    return folder / "bin"


def ristretto(pin):
    return _programs("ristretto") / "python", Path(__file__).with_name("run_ristretto.py"), pin


def mokapot(pin):
    return _programs("mokapot") / "mokapot", pin, "--max_workers", "1", "--seed", "1"


def read_csv(pin):
    return sys.executable, "-c", r"import pandas, sys; pandas.read_csv(sys.argv[1], sep='\t')", pin


def protein_shuffle(fasta):
    return sys.executable, "-c", _SHUFFLE, fasta
