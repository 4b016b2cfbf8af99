"""Calibrate on half of the P. furiosus spectra, and check on the other half and a new database.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.calibration FOLDER [--spectra N] [ENGINE...]

The new database lacks the sample's peptides from 5 residues up, so it has fewer peptides a residue.
FOLDER keeps the searches for the next call, and gets calibration.json and the plots. An error is
the largest factor between false hits and an E-value, wherever that E-value expects at least 25 hits
and is at most 1. The exit status is 1 if a calibrated E-value is off more than 1.5-fold.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from decoyflow.calibration.curve import FalseHits, evalues
from decoyflow.calibration.searching import Search, calibrate_engine, draw_spectra
from decoyflow.calibration.stored import Calibration
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.database.random_db import write_random_database
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.files import read_json, write_json
from decoyflow.io.notes import Notes
from decoyflow.report.calibration import draw_calibration
from decoyflow.spectra.load import read_spectra

RUN = Path(os.environ["DECOYFLOW_TEST_DATA"]) / "spectra" / "pfuriosus_velos"
SEARCH = SearchSettings(matches_per_spectrum=10)
FITTED = [(1_000_000, 1), (1_000_000, 2), (10_000_000, 1)]
CHECKED = (4_000_000, 1)
NOTES = Notes(quiet=True)


def split_spectra(folder: Path, count: int) -> None:
    if not (folder / "checked.parquet").exists():
        read_spectra(RUN / "Velos005137.derived.mgf.gz", NOTES).write(folder / "all.parquet")
        drawn = draw_spectra({"run": folder / "all.parquet"}, 2 * count, 1, NOTES)
        for first, name in enumerate(("fitted", "checked")):
            drawn.take(np.arange(first, len(drawn), 2)).write(folder / f"{name}.parquet")


def searched(folder: Path, name: str, spectra: str, size: int, replicate: int) -> Search:
    fasta = folder / f"random-{size}-{replicate}.fasta"
    if not fasta.with_suffix(".json").exists():
        built = write_random_database(
            fasta,
            size,
            exclude=[RUN / "pyro_crap_target.fasta"],
            min_length=5 if spectra == "checked" else SEARCH.min_length,
            seed=size + replicate,
            notes=NOTES,
        )
        write_json(fasta.with_suffix(".json"), built)
    residues = read_json(fasta.with_suffix(".json"))["residues_kept"]
    hits = folder / f"{name}-{spectra}-{fasta.stem}.parquet"
    if not hits.with_suffix(".json").exists():
        # Little enough that Sage takes the largest database in shards.
        engine = get_engine(name, EngineOptions(memory_mb=2000))
        stored = folder / f"{spectra}.parquet"
        search = Search.run(engine, stored, fasta, residues, SEARCH, threads=1, notes=NOTES)
        search.hits.write(hits)
        write_json(
            hits.with_suffix(".json"), {"spectra": search.spectra, "density": search.density}
        )
    told = read_json(hits.with_suffix(".json"))
    return Search(PsmTable.read(hits), told["spectra"], residues, replicate, told["density"])


def ratios(hits: FalseHits, evalue: np.ndarray) -> tuple[float, float]:
    """The least and the greatest of observed over expected false hits."""
    levels = np.geomspace(25 / hits.spectra, 1, 200)
    ratio = replace(hits, log_x=np.log(evalue)).per_spectrum(np.log(levels)) / levels
    return ratio.min(), ratio.max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("engines", nargs="*", default=["sage", "comet", "xtandem"])
    parser.add_argument("--spectra", type=int, default=2000, help="in each half")
    arguments = parser.parse_intermixed_args()
    folder = arguments.folder / f"{arguments.spectra}-spectra"
    split_spectra(folder, arguments.spectra)
    engines, worst = {}, 1.0
    print("engine   alpha  covered E        observed / expected: own x, by residues, calibrated")
    for name in arguments.engines:
        searches = [searched(folder, name, "fitted", *database) for database in FITTED]
        own = engines[name] = calibrate_engine(searches, SEARCH)
        check = searched(folder, name, "checked", *CHECKED)
        hits = check.false_hits(best_only=own.counting == "best hit")
        before = ratios(hits, np.exp(hits.log_x))
        size = own.size_of(check.residues, check.density)
        by_residues, after = (
            ratios(hits, evalues(own, hits.log_x, n)[0]) for n in (hits.residues, size)
        )
        worst = max(worst, after[1], 1 / max(after[0], 1e-9))
        covered = np.exp([own.knots[0][1], own.knots[-1][1]])
        spans = ("{:.3g} to {:.3g}".format(*span) for span in (covered, before, by_residues, after))
        print(f"{name:8} {own.alpha:5.2f}", *spans, own.counting, sep="  ", flush=True)
    calibration = Calibration(engines=engines)
    calibration.write(folder / "calibration.json")
    for name, text in draw_calibration(calibration, None).items():
        (folder / f"{name}.svg").write_text(text, encoding="utf-8")
    print(f"largest error after calibration: {worst:.2f}-fold")
    sys.exit(int(worst > 1.5))


if __name__ == "__main__":
    main()
