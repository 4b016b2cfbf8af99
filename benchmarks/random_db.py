"""The calibration database less the human proteome, beside `gzip -1` on its output.

DECOYFLOW_TEST_DATA=... python -m benchmarks.random_db [RESIDUES [MIN_LENGTH]]

The first million residues are also searched for human tryptic peptides, by plain set look-ups.
"""

import gzip
import re
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import human_proteome, measure

SEARCHED_RESIDUES = 10**6
MAX_LENGTH = 40

OURS = """
import sys
from pathlib import Path
from decoyflow.database.random_db import write_random_database
from decoyflow.io.notes import Notes

summary = write_random_database(
    Path(sys.argv[2]), int(sys.argv[3]), exclude=[sys.argv[1]], min_length=int(sys.argv[4]),
    seed=1, notes=Notes(quiet=True),
)
print("kept {residues_kept:,} residues in {proteins:,} proteins".format(**summary))
"""


def survivors(database: Path, min_length: int) -> int:
    """How often a human peptide with up to two missed cleavages occurs at the file's start."""
    with gzip.open(human_proteome(), "rt") as packed:
        proteins = re.split(r">.*\n", packed.read())
    peptides = set()
    for protein in proteins:
        pieces = re.split("(?<=[KR])(?!P)", protein.replace("\n", "").replace("I", "L"))
        for count in (1, 2, 3):
            peptides.update("".join(pieces[at : at + count]) for at in range(len(pieces)))
    found = searched = 0
    with database.open() as lines:
        for line in lines:
            if not line.startswith(">") and searched < SEARCHED_RESIDUES:
                text = line.strip().replace("I", "L")
                searched += len(text)
                for length in range(min_length, MAX_LENGTH + 1):
                    starts = range(len(text) - length + 1)
                    found += sum(text[at : at + length] in peptides for at in starts)
            elif searched >= SEARCHED_RESIDUES:
                break
    return found


def main() -> None:
    residues = int(float(sys.argv[1])) if sys.argv[1:] else 10**8
    min_length = int(sys.argv[2]) if sys.argv[2:] else 5
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "random.fasta"
        ours = measure(sys.executable, "-c", OURS, human_proteome(), out, residues, min_length)
        print(f"random-db {ours}; {ours.output}", flush=True)
        baseline = measure("gzip", "-1", "--keep", out)
        print(f"gzip -1   {baseline}; ratio {ours.cpu / baseline.cpu:.2f}", flush=True)
        print(f"human peptides found: {survivors(out, min_length)}")


if __name__ == "__main__":
    main()
