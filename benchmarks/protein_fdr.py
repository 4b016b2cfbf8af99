"""The false share of each protein method in simulations, and its counts on real results.

python -m benchmarks.protein_fdr simulate [--repeats 40]
python -m benchmarks.protein_fdr real        (needs $DECOYFLOW_TEST_DATA)
"""

import argparse
import os
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.product import headline
from benchmarks.simulation.proteins import simulate_proteins
from decoyflow.config.proteins import ProteinSettings
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import Digestion
from decoyflow.database.build import load_database
from decoyflow.io.notes import Notes
from decoyflow.proteins.infer import infer_proteins
from decoyflow.readers.load import load_results
from decoyflow.registry.protein_methods import PROTEIN_METHODS

LEVELS = (0.01, 0.05)
RELATED = {"family_share": 0.3, "isoforms": 1.0}
SCENARIOS = {
    "1 run, unrelated proteins": {},
    "1 run, families and isoforms": RELATED,
    "10 fractions, families and isoforms": RELATED | {"fractions": 10, "spectra_per_run": 4000},
    "100 fractions, unrelated proteins": {"fractions": 100, "spectra_per_run": 2000},
    "100 fractions, families and isoforms": RELATED | {"fractions": 100, "spectra_per_run": 2000},
    "no protein present": {"present_share": 0.0},
}
VARIANTS = {
    "shared": (["provalt", "cumulative"], ProteinSettings(count_shared_peptides=True)),
    "R/N": (["provalt"], ProteinSettings(provalt_estimator="paper")),
}


def infer(tables, methods, level, settings=None):
    peptides, psms, runs = tables
    return infer_proteins(
        peptides,
        lambda: [psms],
        runs,
        database=None,
        methods=methods,
        fdr=level,
        decoy_tag="DECOY_",
        settings=settings or ProteinSettings(),
        seed=1,
        notes=Notes(quiet=True),
    )


def accepted_lists(made, level):
    tables = made.peptides, made.psms, made.runs
    for name, result in infer(tables, list(PROTEIN_METHODS), level).items():
        table = result.table
        yield name, table["proteins"][table["accepted"]]
        if name == "resampled":
            modelled = (table["model_fdr"] <= level) & ~table["is_decoy"]
            yield "resampled, model FDR", table["proteins"][modelled]
    for variant, (methods, settings) in VARIANTS.items():
        for name, result in infer(tables, methods, level, settings).items():
            yield f"{name}, {variant}", result.table["proteins"][result.table["accepted"]]


def simulate(repeats):
    """A row is false if none of the proteins that lead it is in the sample."""
    for scenario, options in SCENARIOS.items():
        rows = []
        for seed in range(repeats):
            made = simulate_proteins(seed=seed, **options)
            for level in LEVELS:
                for method, names in accepted_lists(made, level):
                    false = 100 * made.is_false(names).sum() / max(len(names), 1)
                    rows.append((method, level, false, len(names)))
        found = pd.DataFrame(rows, columns=["method", "level", "false", "accepted"])
        summary = found.groupby(["method", "level"], sort=False).agg(
            false_percent=("false", "mean"), error=("false", "sem"), accepted=("accepted", "mean")
        )
        print(f"\n{scenario}\n{summary.unstack(sort=False).round(2).to_string()}", flush=True)


def phospho(data):
    """Analyses the phosphopeptide run with its FASTA and every protein method, given settings."""
    notes = Notes(quiet=True)
    [psms] = load_results(
        [data / "psms/mokapot_phospho/phospho_rep1.pin.gz"], ReadingSettings(), notes
    )
    fasta = data / "fasta/human/human_sp_target.fasta.gz"
    database = load_database([fasta], digestion=Digestion(), notes=notes)
    return partial(headline, psms, database=database, compare=True)


def real(data):
    folder = data / "psms/mokapot_phospho"
    theirs = pd.read_csv(folder / "percolator.proteins.txt.gz", sep="\t")
    print("Percolator:", {level: int((theirs["q-value"] <= level).sum()) for level in LEVELS})
    percolators = set(theirs["ProteinId"][theirs["q-value"] <= 0.01].str.split(",").explode())
    analysed = phospho(data)
    for scoring in ("tdc", "rescore"):
        print(f"\n{scoring}")
        for level in LEVELS:
            results = analysed(method=scoring, fdr=level).proteins
            for method, result in results.items():
                found, table = result.diagnostics, result.table
                names = table["proteins"][table["accepted"]].str.split(";")
                shared = sum(not percolators.isdisjoint(group) for group in names)
                print(
                    f"{level:.0%} {method}: {found['accepted']}, FDR by decoys "
                    f"{found['reached_fdr']:.2%}, {shared} in Percolator's 1% list"
                )
        decoys = results["resampled"].diagnostics["length"]["decoys"]
        print(f"Spearman with length, {decoys['proteins']} decoy proteins:", decoys["spearman"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["simulate", "real"])
    parser.add_argument("--repeats", type=int, default=40)
    arguments = parser.parse_args()
    if arguments.what == "simulate":
        simulate(arguments.repeats)
    else:
        real(Path(os.environ["DECOYFLOW_TEST_DATA"]))
