"""What combining engines gains on the P. furiosus run, and its error rate in simulation.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.combining real FOLDER [--fragment-tolerance T]
    python -m benchmarks.combining simulated [--repeats N]

FOLDER keeps the searches for the next call.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.product import database_of, headline, variants
from benchmarks.simulation.psms import simulate_engines
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.evidence.features import add_evidence
from decoyflow.io.names import slug
from decoyflow.io.notes import Notes
from decoyflow.scoring.parts import COMBINED
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.model import Spectra

ENGINES = ("sage", "comet", "xtandem")
METHODS = ("tdc", "rescore")
LEVEL = 0.01
NOTES = Notes(quiet=True)
SCENARIOS = {
    "nearly identical engines": {"disagreement": 0.1},
    "dependent engines": {"disagreement": 0.5},
    "separate searches": {"disagreement": 0.5, "separate": True},
}


def real(folder: Path, search: SearchSettings) -> None:
    run = Path(os.environ["DECOYFLOW_TEST_DATA"]) / "spectra" / "pfuriosus_velos"
    spectra = folder / "spectra.parquet"
    if not spectra.exists():
        read_spectra(run / "Velos005137.derived.mgf.gz", NOTES).write(spectra)
    database = database_of(run / "pyro_crap_target.fasta", search)
    tables = {}
    for name in ENGINES:
        stored = folder / f"{name}-{slug(search.fragment_tolerance)}.parquet"
        if not stored.exists():
            [(_, table)] = search_runs(
                get_engine(name),
                {"run": spectra},
                database,
                search,
                threads=1,
                workdir=folder,
                notes=NOTES,
            )
            add_evidence(table, Spectra.read(spectra), search, 1, NOTES).write(stored)
        tables[name] = PsmTable.read(stored)
    for method in METHODS:
        found, correct = {}, {}
        options = {"database": database, "search": search, "method": method}
        for engine, own, _ in variants(*tables.values(), **options):
            found[engine] = int(own.accepted(own.peptides).sum())
            correct[engine] = len(own.peptides.rows) - 2 * int(own.peptides.is_decoy.sum())
        gain = found[COMBINED] / max(found[name] for name in ENGINES) - 1
        print(f"{method}: peptides at 1% {found}, {gain:+.2%} on the best")
        print(f"  targets less decoys, which estimates all correct peptides: {correct}", flush=True)


def simulated(repeats: int) -> None:
    for scenario, knobs in SCENARIOS.items():
        shares: dict[str, list[float]] = {method: [] for method in METHODS}
        accepted = dict.fromkeys(METHODS, 0)
        for seed in range(repeats):
            drawn = simulate_engines(spectra=6000, seed=seed, candidates=2, **knobs)
            tables = [table for table, _ in drawn]
            correct = pd.concat([table.frame[truth["correct"]] for table, truth in drawn])
            correct = set(zip(correct["spectrum"], correct["peptide"], strict=True))
            for method in METHODS:
                own = headline(*tables, method=method, fdr=LEVEL)
                rows = own.psms.rows[(own.psms.q_value <= LEVEL) & ~own.psms.is_decoy]
                accepted[method] += len(rows)
                peptides = own.matches.of_form("peptide", rows)
                matches = zip(own.matches.column("spectrum", rows), peptides, strict=True)
                shares[method].append(sum(m not in correct for m in matches) / max(len(rows), 1))
        for method, values in shares.items():
            error = np.std(values, ddof=1) / np.sqrt(repeats)
            print(
                f"{scenario}, {method}: {np.mean(values):.2%} ± {error:.2%} false, "
                f"of {accepted[method] / repeats:,.0f} PSMs",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", choices=("real", "simulated"))
    parser.add_argument("folder", type=Path, nargs="?", default=Path("combining"))
    parser.add_argument("--fragment-tolerance", default="0.02 Da")
    parser.add_argument("--repeats", type=int, default=30)
    arguments = parser.parse_args()
    if arguments.data == "real":
        real(arguments.folder, SearchSettings(fragment_tolerance=arguments.fragment_tolerance))
    else:
        simulated(arguments.repeats)


if __name__ == "__main__":
    main()
