"""Does a wrong peptide match as well as its shuffles do, or better?

    DECOYFLOW_TEST_DATA=... python -m benchmarks.builtin.chance

Whole runs are searched against a foreign proteome alone, less the peptides that it shares with
theirs. With 2 decoys for each target, a third of the winners are then wrong targets; with 50, too
few would be to measure. A peptide counts once, after competing with its twins.
"""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.builtin.cases import CASES, searched
from benchmarks.builtin.error import proteomes
from benchmarks.product import database_of
from decoyflow.columnar.psms import TWIN_OF
from decoyflow.config.database import MANY
from decoyflow.database.fasta import write_fasta
from decoyflow.database.model import ENTRAPMENT_PREFIX

DECOYS = 2
PAIRS = [("P. furiosus", "yeast"), ("HeLa", "S. cellulosum"), ("HeLa", "yeast")]
BEST_SHARES = (0.01, 0.05, 0.2, 1)


def winners(run, foreign, folder):
    """The best match of each peptide and its twins, best first."""
    search, others = CASES[run].search, proteomes(run, foreign)[1]
    others = others.assign(id=others["id"].str.removeprefix(ENTRAPMENT_PREFIX))
    write_fasta(folder / "db.fasta", others)
    CASES[run].spectra().write(folder / "run")
    database = database_of(folder / "db.fasta", search, kind=MANY)
    frame = searched("builtin", {"run": folder / "run"}, database, search, DECOYS)["run"].frame
    frame = frame.sort_values("score", ascending=False).drop_duplicates("spectrum")
    return frame[~frame[TWIN_OF].where(frame["is_decoy"], frame["peptide"]).duplicated()]


def excess(is_decoy):
    """Targets over the number that the decoys predict, with the standard error of that ratio."""
    decoys, targets = is_decoy.sum(), (~is_decoy).sum()
    ratio = DECOYS * targets / decoys
    return f"{ratio:.2f} ± {ratio * np.sqrt(1 / targets + 1 / decoys):.2f}"


if __name__ == "__main__":
    print("| run | against | " + " | ".join(f"best {share:.0%}" for share in BEST_SHARES) + " |")
    for pair in PAIRS:
        with tempfile.TemporaryDirectory() as scratch:
            is_decoy = winners(*pair, Path(scratch))["is_decoy"].to_numpy()
        cells = [excess(is_decoy[: round(share * len(is_decoy))]) for share in BEST_SHARES]
        print(f"| {' | '.join([*pair, *cells])} |", flush=True)
