"""CPU, memory and rescored peptides of builtin and Sage, and builtin with 50 decoys a target.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.builtin.speed [ENGINE...]

Each search is a fresh process, and its figures include starting Python and building the index.
The very first search by builtin also compiles it, so run the benchmark again after a change.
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
from decoyflow.plan.decoys import AUTO_DECOYS

SEEDS = (1, 2, 3)
FEW, LARGE = 10, 30_000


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
            spent = cost(folder, engine, case.search)
            table, peptides = PsmTable.read(folder / "table"), []
            for seed in SEEDS:
                [outcome] = concluded(table, spectra, database, case.search, seed)
                peptides.append(int(outcome.accepted(outcome.peptides).sum()))
            print(f"{name}, {engine}: {spent}; peptides at 1%, by seed: {peptides}", flush=True)


def against_human(folder):
    """The HeLa spectra, with the default 2 missed cleavages. The cost is linear in the spectra."""
    hela = CASES["HeLa"]
    case = Case(hela.file, HUMAN, hela.search.model_copy(update={"missed_cleavages": 2}))
    spectra = case.spectra()
    case.database(MANY).write(folder / "database")
    costs = []
    for count in FEW, len(spectra):
        spectra.take(np.arange(count)).write(folder / "spectra")
        costs.append(cost(folder, "builtin", case.search, AUTO_DECOYS))
        print(f"{count:,} HeLa spectra, {AUTO_DECOYS} decoys: {costs[-1]}", flush=True)
    each = (costs[1].cpu - costs[0].cpu) / (len(spectra) - FEW)
    print(f"{LARGE:,} would take {costs[0].cpu + each * (LARGE - FEW):.0f} CPU s")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--once"]:
        search_once(*sys.argv[2:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            beside_sage(Path(scratch), sys.argv[1:] or ["builtin", "sage"])
            against_human(Path(scratch))
