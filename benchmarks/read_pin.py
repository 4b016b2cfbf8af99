"""CPU time and peak memory of loading a large PIN, beside `pandas.read_csv` on the same rows.

python benchmarks/read_pin.py [--rows 1000000] [--file KEEP.pin]

pandas cannot read proteins that spill over tabs, so it is told to ignore the extra cells.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

FEATURES = 20
LOADERS = {
    "pandas.read_csv": (
        f"import pandas, sys;pandas.read_csv(sys.argv[1], sep='\\t', usecols=range({FEATURES + 7}))"
    ),
    "load_results": (
        "import sys; from pathlib import Path; from decoyflow.notes import Notes;"
        "from decoyflow.readers.load import load_results;"
        "from decoyflow.settings.reading import ReadingSettings;"
        "load_results([Path(sys.argv[1])], ReadingSettings(), Notes())"
    ),
}


def write_pin(path: Path, rows: int) -> None:
    """Two matches to a scan; 40% distinct peptides, a fifth oxidized; 8% spilled proteins."""
    import numpy as np

    rng = np.random.default_rng(1)
    letters = np.frombuffer(b"ACDEFGHILMNPQSTVWY", "S1")
    drawn = rng.choice(letters, (int(rows * 0.4), 24)).view("S24").ravel()
    peptides = [
        f"K.{text.decode()[: 7 + n % 17]}{'M[15.9949]' * (n % 5 == 0)}R.A"
        for n, text in enumerate(drawn)
    ]
    names = ["Xcorr", "deltCn", *(f"f{n}" for n in range(FEATURES - 4)), "Charge2", "Charge3"]
    header = ["SpecId", "Label", "ScanNr", "ExpMass", "CalcMass", *names, "Peptide", "Proteins"]
    numbers = "\t".join(["%.5f"] * FEATURES)
    with path.open("w") as out:
        out.write("\t".join(header) + "\n")
        for row, pick in enumerate(rng.integers(len(peptides), size=rows).tolist()):
            tag, z = "DECOY_" * (pick % 3 == 0), 2 + row // 2 % 2
            values = rng.normal(size=FEATURES)
            values[:2] += 800 + pick % 2000
            values[2] += 3 * (pick % 3 == 1)
            ids = [(pick + more) % 20_000 for more in range(1 + 2 * (pick % 12 == 1))]
            out.write(
                f"run_{row // 2}_{z}_1\t{-1 if tag else 1}\t{row // 2}\t{numbers % tuple(values)}"
                f"\t{int(z == 2)}\t{int(z == 3)}\t{peptides[pick]}\t"
                + "\t".join(f"{tag}sp|P{n:05}|G{n}_HUMAN" for n in ids)
                + "\n"
            )


def measure(code: str, path: Path) -> tuple[float, float]:
    """CPU seconds and peak MB of a whole process."""
    child = subprocess.Popen([sys.executable, "-c", code, path])
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {code}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--file", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = arguments.file or Path(folder) / "large.pin"
        if not path.exists():
            write_pin(path, arguments.rows)
        for name, code in LOADERS.items():
            seconds, megabytes = min(measure(code, path) for _ in range(2))
            print(f"{name:16} {seconds:5.2f} CPU s {megabytes:5.0f} MB")


if __name__ == "__main__":
    main()
