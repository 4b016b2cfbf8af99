"""What finished results gain from their spectra, and what ion mobility would add.

    DECOYFLOW_TEST_DATA=DIR python -m benchmarks.pairing [--cache DIR] [--seeds N] [STUDY...]

Needs Comet. Searches are made once, and kept in the cache folder when one is named, so the seed
changes the folds and the ties. The error comes from a second search, with shuffled entrapment.
"""

import argparse
import re
import shutil
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.measuring import data
from benchmarks.mobility import with_mobility
from benchmarks.product import database_of, variants
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import SearchSettings
from decoyflow.evidence.pairing.judging import add_paired_evidence
from decoyflow.evidence.pairing.runs import SpectrumFile, pair_results
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.mgf import write_mgf
from decoyflow.spectra.model import Spectra
from decoyflow.tolerances.finished import measure_matches
from decoyflow.tolerances.measure import corrected

QUIET = Notes(quiet=True)
HELA = SearchSettings(precursor_tolerance="40 ppm", fragment_tolerance="40 ppm", missed_cleavages=1)
HELA_SPECTRA = "hela_timstof/hela_timstof.mzML.gz"
# Over Comet's own defaults. It makes the decoys itself.
COMET = {
    "decoy_search": 1,
    "num_threads": 1,
    "peptide_mass_tolerance": 40,
    "isotope_error": 1,
    "allowed_missed_cleavage": 1,
    "fragment_bin_tol": 0.02,
    "fragment_bin_offset": 0.0,
    "theoretical_fragment_ions": 0,
    "peptide_length_range": "7 40",
    "database_name": "proteins.fasta",
}
ENTRAPPED = {"entrapment_tag": "ENTRAP_", "entrapment_ratio": 1}


def stored_spectra(folder, name):
    if not (stored := folder / f"{Path(name).name}.parquet").exists():
        read_spectra(data() / "spectra" / name, QUIET).write(stored)
    return stored


def hela_database(entrapment):
    return database_of(data() / "fasta/human/human_sp_target.fasta.gz", HELA, entrapment=entrapment)


def comet_results(cache, entrapment):
    """Comet's own pepXML. It is given an MGF, as it reads no mzML without an index."""
    folder = cache / f"comet-{entrapment or 'plain'}"
    if not (result := folder / "hela_timstof.pep.xml").exists():
        folder.mkdir(exist_ok=True)
        hela_database(entrapment).write_fasta(folder / "proteins.fasta", "targets")
        write_mgf(Spectra.read(stored_spectra(cache, HELA_SPECTRA)), folder / "hela_timstof.mgf")
        program = shutil.which("comet-ms") or "comet"
        subprocess.run([program, "-p"], cwd=folder, capture_output=True, check=False)
        text = (folder / "comet.params.new").read_text()
        for key, value in COMET.items():
            text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
        (folder / "comet.params").write_text(text)
        subprocess.run([program, "hela_timstof.mgf"], cwd=folder, capture_output=True, check=True)
    return result


def outcome(table, seed, **options):
    """The accepted PSMs and peptides and, with entrapment, its combined estimates in percent."""
    found = next(variants(table, seed=seed, **options))
    row = {}
    for level, estimates in found.outcome.levels.items():
        row[level] = found.outcome.accepted(estimates).sum()
        if audit := found.audit.get("entrapment", {}).get(level):
            row |= {f"{level} E": audit["entrapments"], f"{level} %": 100 * audit["combined"]}
    return row


def compare(title, judge, spectra, seeds, alone, **options):
    """`judge` gives the table with evidence, for a seed."""
    rows, spent = [], 0.0
    for seed in range(1, seeds + 1):
        start = time.process_time()
        tables = {"alone": alone, "evidence": (table := judge(seed))}
        spent += time.process_time() - start
        if spectra.index["mobility"].notna().all():
            tables["with mobility"] = with_mobility(table, spectra, seed)
        rows += [{"": name} | outcome(own, seed, **options) for name, own in tables.items()]
    print(f"\n{title}: evidence in {spent / seeds:.1f} CPU s; means of {seeds} seeds")
    by_step = pd.DataFrame(rows).groupby("", sort=False)
    print(
        by_step.mean().round(2).assign(each=by_step["peptides"].agg(list)).to_string(), flush=True
    )


def paired(title, table, stored, seeds, **options):
    start = time.process_time()
    file = SpectrumFile("run", stored.stem, stored)
    [(_, tables)] = pair_results(lambda: [table], [file], QUIET)
    spectra = Spectra.read(stored)
    measured = measure_matches(tables.values(), spectra, HELA.ions)
    spectra, search = corrected(spectra, measured), SearchSettings(**measured.tolerances)
    title += f" ({search.fragment_tolerance}; paired in {time.process_time() - start:.1f} CPU s)"
    judge = partial(add_paired_evidence, *tables.values(), spectra, search, notes=QUIET)
    compare(title, judge, spectra, seeds, table, **options)


def comet(cache, seeds):
    stored = stored_spectra(cache, HELA_SPECTRA)
    for entrapment, options in (None, {}), ("shuffled", ENTRAPPED):
        (table,) = load_results([comet_results(cache, entrapment)], ReadingSettings(), QUIET)
        paired(f"Comet's pepXML of HeLa, entrapment {entrapment}", table, stored, seeds, **options)


def pfuriosus(cache, seeds):
    stored = stored_spectra(cache, "pfuriosus_velos/Velos005137.derived.mgf.gz")
    for name in "xtandem.t.xml.gz", "msgfplus.mzid.gz":
        file = data() / f"spectra/pfuriosus_velos/Velos005137.{name}"
        paired(file.name, *load_results([file], ReadingSettings(), QUIET), stored, seeds)


def main():
    studies = {study.__name__: study for study in (comet, pfuriosus)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="*", default=list(studies), help=", ".join(studies))
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := options.cache or Path(scratch)).mkdir(parents=True, exist_ok=True)
        for name in options.studies:
            studies[name](folder, options.seeds)


if __name__ == "__main__":
    main()
