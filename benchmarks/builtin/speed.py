"""CPU, memory and rescored peptides of builtin and Sage, and builtin with 50 decoys a target.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.builtin.speed [ENGINE...]

Each search is a fresh process, and its figures include starting Python and building the index.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.builtin.cases import CASES, HUMAN, Case, concluded, searched
from benchmarks.measuring import measure
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.database import MANY
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database

SEEDS = (1, 2, 3)
LARGE = 30_000


def search_once(folder, engine, search, decoys, threads):
    folder, search = Path(folder), SearchSettings.model_validate_json(search)
    database = Database.read(folder / "database")
    runs = {"run": folder / "spectra"}
    searched(engine, runs, database, search, int(decoys), 1, int(threads))["run"].write(
        folder / "table"
    )


def cost(folder, engine, search, decoys=1, threads=1):
    command = "-m", "benchmarks.builtin.speed", "--once", folder, engine, search.model_dump_json()
    return measure(sys.executable, *command, decoys, threads)


def beside_sage(folder, engines):
    for name, case in CASES.items():
        spectra, database = case.spectra(), case.database("peptide-reversed")
        spectra.write(folder / "spectra")
        database.write(folder / "database")
        for engine in engines:
            costs = [cost(folder, engine, case.search)]
            while len(costs) < 3 and costs[0].cpu < 10:
                costs.append(cost(folder, engine, case.search))
            least = min(costs, key=lambda each: each.cpu)
            table, peptides = PsmTable.read(folder / "table"), []
            for seed in SEEDS:
                [outcome] = concluded(table, spectra, database, case.search, seed)
                peptides.append(int(outcome.accepted(outcome.peptides).sum()))
            print(f"{name}, {engine}: {least}; peptides at 1%, by seed: {peptides}", flush=True)


def against_human(folder):
    """The HeLa spectra, repeated, with the default 2 missed cleavages."""
    hela = CASES["HeLa"]
    case = Case(hela.file, HUMAN, hela.search.model_copy(update={"missed_cleavages": 2}))
    spectra = case.spectra()
    spectra.write(folder / "spectra")
    case.database("peptide-reversed").write(folder / "database")
    print(f"HeLa, 2 missed cleavages: {cost(folder, 'builtin', case.search)}", flush=True)
    many = spectra.take(np.arange(LARGE) % len(spectra))
    many.index["spectrum"] = [str(number) for number in range(LARGE)]
    many.write(folder / "spectra")
    case.database(MANY).write(folder / "database")
    print(f"{LARGE:,} spectra, 50 decoys, 2 threads: {cost(folder, 'builtin', case.search, 50, 2)}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--once"]:
        search_once(*sys.argv[2:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            beside_sage(Path(scratch), sys.argv[1:] or ["builtin", "sage"])
            against_human(Path(scratch))
