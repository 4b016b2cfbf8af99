"""Every protein method on iPRG 2016, whose proteins are known. Needs DECOYFLOW_TEST_DATA."""

import os
from dataclasses import replace
from pathlib import Path

from benchmarks.product import headline
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import SearchSettings
from decoyflow.database.build import load_database
from decoyflow.io.notes import Notes
from decoyflow.proteins.outcome import at_level
from decoyflow.readers.load import load_results
from decoyflow.registry.protein_methods import PROTEIN_METHODS

_MOKAPOT = "results.sage.ms2rescore.mokapot"
PIPELINES = {
    "MaxQuant, Percolator": ("percolator_target.psms.gz", "percolator_decoy.psms.gz"),
    "MaxQuant, Prosit": ("prosit_target.psms.gz", "prosit_decoy.psms.gz"),
    "Sage, MS2Rescore": (f"{_MOKAPOT}.psms.txt.gz", f"{_MOKAPOT}.decoy.psms.txt.gz"),
}
# The runs whose names hold a pattern, and the ends of the ids that are absent from them.
PARTS = {
    "all runs": (r".", ("_entrapment",)),
    "pool B": (r"B[1-3]$", ("_entrapment", "_poolA")),
    "pool A": (r"C[1-3]$", ("_entrapment", "_poolB")),
}


def cell(result, absent):
    """The groups accepted at 1%, and how many have only absent proteins, of each kind."""
    groups = result.table["proteins"][result.table["accepted"]].str.split(";").tolist()
    false = [ids for ids in groups if all(name.endswith(absent) for name in ids)]
    other = sum(not all(name.endswith(absent[0]) for name in ids) for ids in false)
    return f"{len(groups)} ({len(false) - other}{f' + {other}' * (len(absent) > 1)})"


def with_every_protein_method(outcome):
    settings = outcome.experiment.settings.model_copy(update={"compare": True})
    compared = replace(outcome, experiment=replace(outcome.experiment, settings=settings))
    return at_level(compared, settings.fdr)


def main():
    folder, notes = Path(os.environ["DECOYFLOW_TEST_DATA"], "psms/iprg2016"), Notes(quiet=True)
    fasta, digestion = folder / "iprg2016_with_labels.fasta", SearchSettings().digestion
    database = load_database([fasta], digestion=digestion, notes=notes)
    print("pipeline, runs, PSMs,", ", ".join(PROTEIN_METHODS))
    for name, (targets, decoys) in PIPELINES.items():
        paths = [folder / targets]
        (table,) = load_results(paths, ReadingSettings(), notes, decoy_paths=[folder / decoys])
        for part, (pattern, absent) in list(PARTS.items())[: None if "Sage" in name else 1]:
            own = table.with_frame(table.frame[table.frame["run"].str.contains(pattern)])
            outcome = with_every_protein_method(headline(own, database=database))
            cells = [cell(outcome.proteins[method], absent) for method in PROTEIN_METHODS]
            psms = f"{outcome.accepted(outcome.psms).sum():,}"
            print(f"| {' | '.join([name, part, psms, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
