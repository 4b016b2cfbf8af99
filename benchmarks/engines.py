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
from benchmarks.product import database_of, headline, peptides_of
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra


def prepare(folder: Path) -> None:
    run, notes = data() / "spectra" / "pfuriosus_velos", Notes(quiet=True)
    read_spectra(run / "Velos005137.derived.mgf.gz", notes).write(folder / "spectra")
    database_of(run / "pyro_crap_target.fasta", SearchSettings()).write(folder / "database")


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
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    found = headline(table, database=database, search=search, method="tdc")
    accepted = found.psms.rows[found.accepted(found.psms)]
    residues = int(database.proteins["sequence"].str.len().sum())
    print(
        f"{name}: {len(accepted):,} PSMs at 1%, {found.psms.is_decoy.sum():,} winning decoys, "
        f"{sum(each.ru_utime + each.ru_stime for each in usages):.1f} CPU s, "
        f"peak {max(each.ru_maxrss for each in usages) // 1024:,} MB of "
        f"{engine.memory_mb(residues, search):,} reserved, {residues:,} residues",
        *(note for note in notes if note.code in ("search-sharded", "matches-removed")),
        sep="\n  ",
        flush=True,
    )
    spectra = found.matches.column("spectrum", accepted)
    return set(zip(spectra, peptides_of(found, accepted), strict=True))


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
