"""What the evidence from spectra gains, what it costs, and whether it flatters false targets.

    DECOYFLOW_TEST_DATA=DIR python -m benchmarks.evidence [OPTION...] [SET...]

Searches use `--engine`, and are kept in the cache folder when one is named.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from benchmarks.measuring import data
from benchmarks.product import database_of, headline
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.demo.experiment import write_demo
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.evidence.features import FEATURES, add_evidence
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.model import Spectra

# Name: spectrum files, FASTA and fragment tolerance.
SETS = {
    "pfuriosus_velos": ("*.mgf.gz", "pyro_crap_target.fasta", "0.02 Da"),
    "openms_bsa": ("*.mzML.gz", "18Protein_SoCe_Tr_detergents_trace.fasta.gz", "0.5 Da"),
    "simulated": ("*.mgf", "simulated.fasta", "0.02 Da"),
}
LEVELS = (0.01, 0.05)
QUIET = Notes(quiet=True)


def searched(name, engine_name, cache, entrapment=None):
    """The search settings, each run's candidates and spectra, and the database."""
    pattern, fasta, tolerance = SETS[name]
    search = SearchSettings(fragment_tolerance=tolerance)
    cache = cache / engine_name / name
    if name == "simulated":
        folder = cache
        write_demo(folder, seed=1)
    else:
        folder = data() / "spectra" / name
    stored = {}
    for path in sorted(folder.glob(pattern)):
        start = time.process_time()
        spectra = read_spectra(path, QUIET)
        if not entrapment:
            print(f"{path.name}: {len(spectra):,} spectra, {time.process_time() - start:.2f} CPU s")
        run = path.name.partition(".")[0]
        stored[run] = cache / f"{run}.spectra.parquet"
        spectra.write(stored[run])
    results = {run: cache / f"{run}.{entrapment or 'plain'}.parquet" for run in stored}
    database = database_of(folder / fasta, search, entrapment=entrapment)
    if not all(path.exists() for path in results.values()):
        engine = get_engine(engine_name, None)
        for run, table in search_runs(
            engine, stored, database, search, threads=1, workdir=cache, notes=QUIET
        ):
            table.write(results[run])
    runs = [(PsmTable.read(results[run]), Spectra.read(stored[run])) for run in stored]
    return search, runs, database


def with_evidence(runs, search, seed):
    tables = [add_evidence(table, spectra, search, seed, QUIET) for table, spectra in runs]
    return tables[0].with_frame(pd.concat([table.frame for table in tables]))


def accepted(table, **options):
    """Target PSMs at each level; NaN if the method cannot be fitted."""
    found = headline(table, **options)
    q = found.psms.q_value[~found.psms.is_decoy]
    return [(q <= level).sum() if found.used == found.method else np.nan for level in LEVELS]


def gains(runs, search, database, seeds):
    others = [name for name in FEATURES if not name.startswith("sim")]
    variants = {
        "tdc": ("tdc", FEATURES),
        "cutoffs": ("cutoffs", FEATURES),
        "mixture": ("mixture", FEATURES),
        "mixture + Sim": ("mixture", others),
        "rescore": ("rescore", FEATURES),
        "rescore + Sim": ("rescore", others),
        "rescore + all but Sim": ("rescore", ["sim", "sim_ions"]),
        "rescore + all": ("rescore", []),
    }
    counts = {name: [] for name in variants}
    for seed in range(1, seeds + 1):
        start = time.process_time()
        table = with_evidence(runs, search, seed)
        spent = time.process_time() - start
        for name, (method, withheld) in variants.items():
            offered = table.with_frame(table.frame.drop(columns=list(withheld)))
            options = {"database": database, "search": search, "seed": seed}
            counts[name].append(accepted(offered, method=method, **options))
    print(f"evidence for {len(table.frame):,} candidates: {spent:.2f} CPU s")
    print(f"PSMs at {LEVELS[0]:.0%} and {LEVELS[1]:.0%}: median (range), {seeds} seeds")
    for name, values in counts.items():
        cells = [
            f"{np.median(v):,.0f} ({v.min():,.0f}-{v.max():,.0f})" for v in np.transpose(values)
        ]
        print(f"  {name:<22}" + "".join(f"{cell:>26}" for cell in cells))


def fairness(runs, search, mark):
    """Entrapment peptides are false targets. Against their own decoys, every AUC should be 0.5."""
    frame = with_evidence(runs, search, 1).frame
    frame = frame[[all(mark in name for name in ids.split(";")) for ids in frame["proteins"]]]
    means = frame.groupby(["is_decoy", "sequence"])[list(FEATURES)].mean()
    false, decoy = means.loc[False], means.loc[True]
    print(f"AUC (p) of {len(false):,} entrapment peptides over {len(decoy):,} of their decoys")
    for name in FEATURES:
        first, second = false[name].dropna(), decoy[name].dropna()
        if len(first) and len(second):
            test = mannwhitneyu(first, second)
            print(
                f"  {name:<22}{test.statistic / len(first) / len(second):.3f} ({test.pvalue:.2f})"
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", default=list(SETS), help=", ".join(SETS))
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--engine", default="sage")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        cache = options.cache or Path(scratch)
        for name in options.sets:
            print(f"\n{name}")
            search, runs, database = searched(name, options.engine, cache)
            gains(runs, search, database, options.seeds)
            if name == "openms_bsa":  # its FASTA comes with a soil bacterium as entrapment
                fairness(runs, search, "_SORC5")
            else:
                fairness(
                    searched(name, options.engine, cache, entrapment="shuffled")[1],
                    search,
                    "ENTRAP_",
                )


if __name__ == "__main__":
    main()
