"""CPU time and peak memory of mapping and of protein inference, each size in its own process.

python -m benchmarks.mapping map      50,000 and 500,000 human peptides ($DECOYFLOW_TEST_DATA)
python -m benchmarks.mapping infer    14,000, 1 million and 20 million simulated PSMs
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import human_proteome, peak_megabytes
from decoyflow.config.proteins import ProteinSettings
from decoyflow.io.notes import Notes
from decoyflow.registry.protein_methods import PROTEIN_METHODS

EXPERIMENTS = {
    "14,000 PSMs": {"spectra_per_run": 14_000},
    "1 million PSMs": {"genes": 20_000, "fractions": 20, "spectra_per_run": 50_000},
    "20 million PSMs": {"genes": 20_000, "fractions": 20, "samples": 10, "spectra_per_run": 10**5},
}


def infer(tables, database, method):
    from decoyflow.proteins.infer import infer_proteins

    peptides, psms, runs = tables
    return infer_proteins(
        peptides,
        lambda: [psms],
        runs,
        database=database,
        methods=[method],
        fdr=0.01,
        decoy_tag="DECOY_",
        settings=ProteinSettings(),
        seed=1,
        notes=Notes(quiet=True),
    )[method]


def prepare_map(folder):
    from decoyflow.config.database import DatabaseSettings
    from decoyflow.config.search import Digestion
    from decoyflow.database.build import build_database

    database = build_database(
        [human_proteome()],
        kind="reversed",
        digestion=Digestion(),
        settings=DatabaseSettings(),
        entrapment=None,
        seed=1,
        notes=Notes(quiet=True),
    )
    database.write(folder / "database")
    sites = re.compile(database.digestion.rule.site_pattern)
    proteins = database.proteins[["sequence", "id", "is_decoy"]]
    rows = [
        (peptide, name, is_decoy)
        for sequence, name, is_decoy in proteins.itertuples(index=False)
        for peptide in sites.split(sequence)
        if 7 <= len(peptide) <= 40
    ]
    peptides = pd.DataFrame(rows, columns=["sequence", "proteins", "is_decoy"])
    peptides.drop_duplicates("sequence").sample(frac=1, random_state=1).to_parquet(folder / "all")


def measure_map(folder, size):
    from decoyflow.database.mapping import map_sequences
    from decoyflow.database.model import Database
    from decoyflow.stats.fdr import q_values

    database = Database.read(folder / "database")
    sequences = pd.read_parquet(folder / "all").head(int(size)).reset_index(drop=True)
    start = time.process_time()
    peptides = map_sequences(sequences, [database], Notes(), searched=True, decoy_tag="DECOY_")
    mapped = time.process_time()
    is_decoy = peptides["is_decoy"].to_numpy()
    score = np.random.default_rng(1).normal(4.0 * ~is_decoy)
    peptides = peptides.assign(score=score, q_value=q_values(score, is_decoy))
    psms = peptides[["q_value"]].assign(peptide=np.arange(len(peptides)), run=0)
    runs = pd.DataFrame({"run": ["r"], "sample": ["s"], "fraction": ["1"]})
    rows = len(infer((peptides, psms, runs), database, "picked").table)
    end = time.process_time()
    print(
        f"{len(peptides):,} peptides: mapped in {mapped - start:.2f} s, {rows:,} groups with "
        f"coverage in {end - mapped:.2f} s, {end - start:.2f} s in all; {peak_megabytes():.0f} MB"
    )


def prepare_infer(folder, name):
    from benchmarks.simulation.proteins import simulate_proteins

    made = simulate_proteins(family_share=0.3, seed=1, **EXPERIMENTS[name])
    for column in made.psms:
        np.save(folder / column, made.psms[column].to_numpy())
    made.peptides.to_parquet(folder / "peptides")
    made.runs.to_parquet(folder / "runs")


def measure_infer(folder, name):
    psms = pd.DataFrame({path.stem: np.load(path) for path in folder.glob("*.npy")}, copy=False)
    tables = pd.read_parquet(folder / "peptides"), psms, pd.read_parquet(folder / "runs")
    print(f"{name}, {len(tables[0]):,} peptides; {peak_megabytes():.0f} MB with the input loaded")
    for method in PROTEIN_METHODS:
        start = time.process_time()
        rows = len(infer(tables, None, method).table)
        seconds = time.process_time() - start
        print(f"  {method}: {rows:,} rows in {seconds:.2f} s; peak {peak_megabytes():.0f} MB")


def main(what):
    with tempfile.TemporaryDirectory() as folder:

        def apart(step, *arguments):
            subprocess.run(
                [sys.executable, "-m", __spec__.name, step, folder, *arguments], check=True
            )

        if what == "map":
            apart("prepare_map")
            apart("measure_map", "50000")
            apart("measure_map", "500000")
        else:
            for name in EXPERIMENTS:
                apart("prepare_infer", name)
                apart("measure_infer", name)


STEPS = {step.__name__: step for step in (prepare_map, measure_map, prepare_infer, measure_infer)}

if __name__ == "__main__":
    if sys.argv[1:] in (["map"], ["infer"]):
        main(sys.argv[1])
    elif sys.argv[2:] and sys.argv[1] in STEPS:
        STEPS[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
    else:
        sys.exit(__doc__)
