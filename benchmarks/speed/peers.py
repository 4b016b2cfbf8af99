"""The other tools' commands. Each is installed on first use, in an environment of its own."""

import compileall
import io
import subprocess
import sys
import tarfile
from pathlib import Path

from benchmarks.measuring import CLONE, DECOYFLOW, WORK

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


def release(revision):
    """decoyflow as git has it at `revision`, on the libraries that are installed here."""
    git = ("git", "-C", CLONE)
    commit = subprocess.check_output([*git, "rev-parse", "--verify", f"{revision}^{{commit}}"])
    folder = WORK / "releases" / commit.decode().strip()
    if not (done := folder / "installed.txt").exists():
        archive = subprocess.check_output([*git, "archive", folder.name])
        with tarfile.open(fileobj=io.BytesIO(archive)) as source:
            source.extractall(folder, filter="data")
        compileall.compile_dir(folder / "src", quiet=1)
        done.touch()
    return "env", f"PYTHONPATH={folder / 'src'}", *DECOYFLOW


def ristretto(pin):
    return _programs("ristretto") / "python", Path(__file__).with_name("run_ristretto.py"), pin


def mokapot(pin):
    return _programs("mokapot") / "mokapot", pin, "--max_workers", "1", "--seed", "1"


def read_csv(pin):
    return sys.executable, "-c", r"import pandas, sys; pandas.read_csv(sys.argv[1], sep='\t')", pin


def protein_shuffle(fasta):
    return sys.executable, "-c", _SHUFFLE, fasta
