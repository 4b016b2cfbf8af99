"""The false share of each protein method in simulations, and its counts on real results.

python -m benchmarks.protein_fdr simulate [--repeats 40]
python -m benchmarks.protein_fdr real        (needs $DECOYFLOW_TEST_DATA)
"""

import argparse
import os
from pathlib import Path

import pandas as pd

from benchmarks.simulation.proteins import simulate_proteins
from decoyflow.config.proteins import ProteinSettings
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import Digestion
from decoyflow.database.build import load_database
from decoyflow.database.mapping import map_sequences
from decoyflow.io.notes import Notes
from decoyflow.methods import rescore
from decoyflow.proteins.infer import infer_proteins
from decoyflow.readers.load import load_results
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.stats.charge_nulls import fit_charge_nulls
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values
from decoyflow.stats.hashing import hash_text, spectrum_keys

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


def infer(tables, methods, level, settings=None, database=None, tag="DECOY_"):
    return infer_proteins(
        *tables,
        database=database,
        methods=methods,
        fdr=level,
        decoy_tag=tag,
        settings=settings or ProteinSettings(),
        seed=1,
        notes=Notes(quiet=True),
    )


def accepted_lists(made, level):
    tables = made.peptides, made.psms, made.runs
    for name, result in infer(tables, PROTEIN_METHODS, level).items():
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


def from_results(path, fasta, notes, *, rescored=False):
    """The inputs of `infer_proteins`, the database and the decoy tag, for one result file."""
    [table] = load_results([path], ReadingSettings(), notes)
    tag, frame = table.origin.decoy_tag, table.frame
    database = load_database([fasta], digestion=Digestion(), notes=notes)
    if rescored:
        model = rescore.fit(table, features=None, seed=1, notes=notes)
        frame = frame.assign(score=rescore.apply(model, table))
    frame = map_sequences(frame, [database], notes, searched=False, decoy_tag=tag)

    def winners(rows, keys):
        labels = rows["is_decoy"].to_numpy()
        best = compete(keys, rows["score"].to_numpy(), labels, hash_text(rows["peptide"]), 1)
        rows = rows.iloc[best].reset_index(drop=True)
        return rows.assign(q_value=q_values(rows["score"].to_numpy(), labels[best]))

    psms = winners(frame, spectrum_keys(frame["run"], frame["spectrum"]))
    peptides = winners(psms, hash_text(psms["peptide"]))
    ions = psms[psms["is_decoy"]].groupby(["peptide", "charge"])["score"].max().reset_index()
    charge = psms["charge"].to_numpy()
    nulls = fit_charge_nulls(ions["score"].to_numpy(), ions["charge"].to_numpy(), charge, notes)
    psms = psms.assign(
        peptide=pd.Index(peptides["peptide"]).get_indexer(psms["peptide"]),
        run=0,
        log_p=nulls.log_p(psms["score"].to_numpy(), charge),
    )
    runs = pd.DataFrame({"run": ["run"], "sample": ["sample"], "fraction": ["1"]})
    return (peptides, psms, runs), database, tag


def real(data):
    folder = data / "psms/mokapot_phospho"
    theirs = pd.read_csv(folder / "percolator.proteins.txt.gz", sep="\t")
    print("Percolator:", {level: int((theirs["q-value"] <= level).sum()) for level in LEVELS})
    percolators = set(theirs["ProteinId"][theirs["q-value"] <= 0.01].str.split(",").explode())
    for rescored in (False, True):
        notes = Notes(quiet=True)
        tables, database, tag = from_results(
            folder / "phospho_rep1.pin.gz",
            data / "fasta/human/human_sp_target.fasta.gz",
            notes,
            rescored=rescored,
        )
        print("\nrescored" if rescored else "\nthe engine's score", *notes, sep="\n  ")
        for level in LEVELS:
            results = infer(tables, PROTEIN_METHODS, level, database=database, tag=tag)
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
