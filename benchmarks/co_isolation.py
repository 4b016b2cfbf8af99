"""What `--co-isolated` gains and costs, and whether the error holds.

    DECOYFLOW_TEST_DATA=DIR python -m benchmarks.co_isolation [OPTION...] STUDY...

`gain` searches HeLa once, and analyses it with each seed. `entrapment` searches it for each seed,
with fresh shuffled entrapments. `mixtures` and `many-decoys` simulate spectra with known truth.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.builtin.cases import CASES, searched
from benchmarks.measuring import data
from benchmarks.product import database_of
from benchmarks.simulation.mixtures import simulate_mixtures
from decoyflow.co_isolation.search import with_second_search
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.database import MANY
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.estimation.experiment import Experiment
from decoyflow.evidence.features import add_evidence
from decoyflow.io.notes import Notes
from decoyflow.pipeline import estimate
from decoyflow.results.tables import peptide_frames, protein_frame, psm_frames
from decoyflow.scoring.parts import Part

QUIET = Notes(quiet=True)
HELA = CASES["HeLa"]
# As in the release that the gains are measured against.
HELA = replace(HELA, search=HELA.search.model_copy(update={"clip_methionine": False}))
SPENT = Counter()


@contextmanager
def timed(stage):
    start = time.process_time()
    yield
    SPENT[stage] += time.process_time() - start


def first_search(engine, spectra, database, search, **more):
    with tempfile.TemporaryDirectory() as scratch, timed("first search"):
        spectra.write(stored := Path(scratch, "run.parquet"))
        return searched(engine, {"run": stored}, database, search, **more)["run"]


def both_searches(table, spectra, database, search, seed):
    with timed("first evidence"):
        part = Part({table.origin.engine: add_evidence(table, spectra, search, seed, QUIET)})
    with timed("second search"):
        return with_second_search(part, spectra, database, search, seed=seed, notes=QUIET)


def variants(part, database, search, **settings):
    settings = AnalysisSettings(**{"compare": False} | settings)
    databases = {DEFAULT_SET: database}
    experiment = Experiment(settings, sorted(part.tables), databases=databases, search=search)
    return estimate([part], experiment, QUIET)


def passing(outcome, level=None):
    """The targets of each list that pass, entrapments among them."""
    lists = {
        "PSMs": pd.concat(psm_frames(outcome)),
        "peptides": pd.concat(peptide_frames(outcome)),
        "proteins": protein_frame(next(iter(outcome.proteins.values())).table),
    }
    level = level or outcome.experiment.settings.fdr
    lists = {name: f[(f["q_value"] <= level) & ~f["is_decoy"]] for name, f in lists.items()}
    if "precursor" in lists["PSMs"]:
        lists["second PSMs"] = lists["PSMs"].query("precursor == 2")
    return lists


def counted(part, database, search, seed, is_false, made=None):
    """A row for each list at 1% and 5%, without and with the second search."""
    for name, own in ("without", replace(part, second=None)), ("with", part):
        with timed(f"statistics {name}"):
            outcome = next(variants(own, database, search, seed=seed)).outcome
        for level in 0.01, 0.05:
            for what, frame in passing(outcome, level).items():
                row = {"level": level, "list": what, "second search": name, "seed": seed}
                row |= {"passing": len(frame), "false": int((wrong := is_false(what, frame)).sum())}
                if made and what.endswith("PSMs"):
                    row["relatives"] = int(is_relative(made, frame[np.asarray(wrong)]).sum())
                yield row


def gain(options):
    with timed("reading and database"):
        spectra, database = HELA.spectra(), HELA.database("peptide-reversed")
    if options.candidates and options.candidates.exists():
        table = PsmTable.read(options.candidates)
    else:
        table = first_search(options.engine, spectra, database, HELA.search)
        if options.candidates:
            table.write(options.candidates)
    for seed in options.seeds:
        part = both_searches(table, spectra, database, HELA.search, seed)
        yield from counted(part, database, HELA.search, seed, lambda _, f: f["is_entrapment"])


def entrapment(options):
    """With one entrapment for each peptide, the combined estimate is twice their share."""
    spectra, search = HELA.spectra(), HELA.search
    for seed in options.seeds:
        with timed("reading and database"):
            database = database_of(data() / HELA.fasta, search, seed=seed, entrapment="shuffled")
        table = first_search(options.engine, spectra, database, search)
        part = both_searches(table, spectra, database, search, seed)
        yield from counted(part, database, search, seed, lambda _, f: f["is_entrapment"])


def searched_mixtures(mixtures, seed, engine="builtin", decoys=1):
    """The candidates of both searches, the database and the settings."""
    search = SearchSettings(missed_cleavages=1, variable_modifications=())
    with tempfile.TemporaryDirectory() as scratch:
        mixtures.write_fasta(fasta := Path(scratch, "mixtures.fasta"))
        database = database_of(fasta, search, kind=MANY if decoys > 1 else "peptide-reversed")
    table = first_search(engine, mixtures.spectra, database, search, decoys=decoys, seed=seed)
    return both_searches(table, mixtures.spectra, database, search, seed), database, search


def is_false(mixtures, what, frame):
    """A PSM is false unless its peptide is in that very spectrum."""
    truth = mixtures.truth[["first", "second"]].apply(lambda own: own.str.replace("I", "L"))
    if what == "proteins":
        return ~frame["proteins"].str.contains("(?:^|;)SIM")
    found = frame["sequence"].str.replace("I", "L")
    if what == "peptides":
        return ~found.isin(truth.to_numpy().ravel())
    return ~(truth.loc[frame["spectrum"]].to_numpy() == found.to_numpy()[:, None]).any(axis=1)


def is_relative(mixtures, frame):
    """Whether each PSM is one or two exchanges of a residue from a peptide in its spectrum."""
    truth = mixtures.truth.loc[frame["spectrum"], ["first", "second"]].to_numpy()

    def near(found, there):
        pair = found.replace("I", "L"), there.replace("I", "L")
        return len(found) == len(there) and 0 < sum(map(str.__ne__, *pair)) <= 2

    pairs = zip(frame["sequence"], truth, strict=True)
    return np.array([near(found, a) or near(found, b) for found, (a, b) in pairs], dtype=bool)


def mixtures(options, decoys=1, **size):
    for seed in options.seeds:
        made = simulate_mixtures(seed, variants=options.variants, **size)
        found = searched_mixtures(made, seed, options.engine, decoys)
        yield from counted(*found, seed, partial(is_false, made), made)


def many_decoys(options):
    return mixtures(options, decoys=50, spectra=200, proteins=40)


STUDIES = {"gain": gain, "entrapment": entrapment, "mixtures": mixtures, "many-decoys": many_decoys}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="+", choices=STUDIES)
    parser.add_argument("--engine", default="builtin", help="of the first search")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--candidates", type=Path, help="where `gain` keeps its first search")
    parser.add_argument("--variants", type=float, default=0.05, help="see simulate_mixtures")
    options = parser.parse_args()
    for name in options.studies:
        SPENT.clear()
        rows = []
        for row in STUDIES[name](options):
            rows.append(row)
            print(*row.values(), sep="\t", file=sys.stderr)
        rows = pd.DataFrame(rows)
        rows["share"] = 100 * rows["false"] / rows["passing"]
        by_list = rows.groupby(["level", "list", "second search"], sort=False)
        table = by_list[[*rows.filter(["passing", "false", "relatives"])]].mean()
        table["% false"] = 100 * table["false"] / table["passing"]
        table["standard error"] = by_list["share"].sem()
        table["by seed"] = by_list["passing"].agg(lambda own: np.array(own).tolist())
        print(f"{name}: means of seeds {options.seeds}\n{table.round(2).sort_index().to_string()}")
        print("CPU s in all:", {stage: round(spent, 1) for stage, spent in SPENT.items()})


if __name__ == "__main__":
    main()
