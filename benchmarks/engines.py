"""Identifications, CPU and memory of the engines on the P. furiosus run.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.engines [ENGINE...]

Each search is one process on one thread; its figures include any program that it starts.
"""

import argparse
import multiprocessing
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.measuring import data
from decoyflow.config.database import DatabaseSettings
from decoyflow.config.search import SearchSettings
from decoyflow.database.build import build_database
from decoyflow.database.model import Database
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values
from decoyflow.stats.hashing import hash_text


def prepare(folder: Path) -> None:
    run, notes = data() / "spectra" / "pfuriosus_velos", Notes(quiet=True)
    read_spectra(run / "Velos005137.derived.mgf.gz", notes).write(folder / "spectra")
    build_database(
        [run / "pyro_crap_target.fasta"],
        kind="peptide-reversed",
        digestion=SearchSettings().digestion,
        settings=DatabaseSettings(),
        seed=1,
        notes=notes,
    ).write(folder / "database")


def measure(name: str, folder: Path) -> set[tuple[str, str]]:
    """Print one engine's line, and give its (spectrum, peptide) pairs at 1%."""
    engine, search, database = (
        get_engine(name),
        SearchSettings(),
        Database.read(folder / "database"),
    )
    runs, notes = {"run": folder / "spectra"}, Notes(quiet=True)
    [(_, table)] = search_runs(
        engine, runs, database, search, threads=1, workdir=folder, notes=notes
    )
    frame = table.frame
    score, is_decoy = frame["score"].to_numpy(), frame["is_decoy"].to_numpy()
    rows = compete(hash_text(frame["spectrum"]), score, is_decoy, hash_text(frame["peptide"]), 1)
    accepted = frame.iloc[rows[(q_values(score[rows], is_decoy[rows]) <= 0.01) & ~is_decoy[rows]]]
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    residues = int(database.proteins["sequence"].str.len().sum())
    print(
        f"{name}: {len(accepted):,} PSMs at 1%, {is_decoy[rows].sum():,} winning decoys, "
        f"{sum(each.ru_utime + each.ru_stime for each in usages):.1f} CPU s, "
        f"peak {max(each.ru_maxrss for each in usages) // 1024:,} MB of "
        f"{engine.memory_mb(residues, search):,} reserved, {residues:,} residues",
        *(note for note in notes if note.code in ("search-sharded", "matches-removed")),
        sep="\n  ",
        flush=True,
    )
    return set(zip(accepted["spectrum"], accepted["peptide"], strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engines", nargs="*", default=["sage", "comet", "xtandem"])
    arguments = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        pool.submit(prepare, Path(scratch)).result()
        found = [pool.submit(measure, name, Path(scratch)).result() for name in arguments.engines]
    print(f"the same spectrum and peptide in all: {len(set.intersection(*found)):,}")


if __name__ == "__main__":
    main()
