"""`auto` against tolerances set by hand, on every real run.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.tolerances stages|commands [RUN...]

stages    the search that would be the headline, in this process, with the CPU time of measuring
commands  whole commands, without the comparison and the report, which would flatter `auto`

The first use of the engine builtin compiles it: do not count that time.
"""

import argparse
import gzip
import json
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.builtin.cases import HUMAN, PYROCOCCUS, concluded, searched
from benchmarks.builtin.error import tally
from benchmarks.measuring import DECOYFLOW, data
from benchmarks.measuring import measure as timed
from benchmarks.product import database_of
from decoyflow.config.database import MANY
from decoyflow.config.measured import Measured
from decoyflow.config.search import SearchSettings
from decoyflow.io.notes import Notes
from decoyflow.plan.decoys import AUTO_DECOYS
from decoyflow.plan.resources import MEASURING_MB
from decoyflow.sources import conversion
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.resolved import resolved
from decoyflow.tolerances.measure import corrected, measure

BSA = "spectra/openms_bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz"
ECOLI = "fasta/ecoli/ecoli_k12_target.fasta.gz"


class Run(NamedTuple):
    file: str
    fasta: str
    precursor: str
    fragment: str
    is_small: bool = True  # so that the search with many decoys is the headline
    missed_cleavages: int = 2

    def path(self, folder):
        file = data() / "spectra" / self.file
        if file.name.endswith(".raw.gz"):
            (folder / file.stem).write_bytes(gzip.decompress(file.read_bytes()))
            return folder / file.stem
        return file

    def spectra(self, folder):
        if (file := self.path(folder)).suffix == ".raw":
            raw, file = file, file.with_suffix(".mzML")
            conversion.convert(conversion.find_converter("thermo", None), raw, file)
        return read_spectra(file, Notes(quiet=True))

    @property
    def search(self):
        both = dict.fromkeys(("precursor_tolerance", "fragment_tolerance"), "auto")
        return SearchSettings(missed_cleavages=self.missed_cleavages, **both)

    @property
    def by_hand(self):
        return Measured(precursor_tolerance=self.precursor, fragment_tolerance=self.fragment)


RUNS = {
    "pfuriosus": Run(
        "pfuriosus_velos/Velos005137.derived.mgf.gz", PYROCOCCUS, "10 ppm", "0.02 Da", False
    ),
    "hela": Run("hela_timstof/hela_timstof.mzML.gz", HUMAN, "40 ppm", "40 ppm", False, 1),
    "bsa1": Run("openms_bsa/BSA1.mzML.gz", BSA, "10 ppm", "0.5 Da"),
    "bsa2": Run("openms_bsa/BSA2.mzML.gz", BSA, "10 ppm", "0.5 Da"),
    "ups2": Run("ups2_maxis/ups2_maxis.mgf.gz", "fasta/crap/crap.fasta", "30 ppm", "0.05 Da"),
    "ecoli": Run("openms_ecoli/Ecoli_MS2_small.mzML.gz", ECOLI, "10 ppm", "0.5 Da"),
    "trap": Run("yeast_crux/demo.ms2", "spectra/yeast_crux/small-yeast.fasta", "3 Da", "0.5 Da"),
    "raw": Run(
        "thermo_raw/SmallCalibratible_Yeast.raw.gz",
        "spectra/thermo_raw/smalldb.fasta",
        "10 ppm",
        "0.02 Da",
    ),
}


def counts(variants, database, search, folder):
    """For each of the named spectra, at 1% and 5%: the accepted, and the entrapments among them."""
    for name, spectra in variants.items():
        spectra.write(folder / name)
    runs = {name: folder / name for name in variants}
    engine, decoys = (
        ("sage", 1) if database.proteins["is_decoy"].any() else ("builtin", AUTO_DECOYS)
    )
    for name, table in searched(engine, runs, database, search, decoys).items():
        own, levels = resolved(search, runs[name]), (0.01, 0.05)
        outcomes = concluded(table, variants[name], database, own, levels=levels)
        yield name, {level: tally(o, level) for level, o in zip(levels, outcomes, strict=True)}


def stages(run, folder):
    spectra, database = run.spectra(folder), database_of(data() / run.fasta, run.search)
    start = time.process_time()
    found = measure(spectra, database, run.search, 1, MEASURING_MB)
    print(f"  {found}; {time.process_time() - start:.1f} CPU s")
    if run.is_small:
        database = database_of(data() / run.fasta, run.search, kind=MANY)
    variants = {"by hand": corrected(spectra, run.by_hand), "auto": corrected(spectra, found)}
    for name, by_level in counts(variants, database, run.search, folder):
        accepted = {level: own["peptides"][0] for level, own in by_level.items()}
        print(f"  {name}: peptides {accepted}", flush=True)


def commands(run, folder):
    for number, (precursor, fragment) in enumerate([(run.precursor, run.fragment), ("auto",) * 2]):
        cost = timed(
            *(*DECOYFLOW, "run", "--spectra", run.path(folder), "--fasta", data() / run.fasta),
            *("--precursor-tolerance", precursor, "--fragment-tolerance", fragment),
            *("--set", f"search.missed_cleavages={run.missed_cleavages}", "--cores", "1"),
            *("--entrapment", "shuffled", "--no-compare", "--no-report"),
            *("--out", out := folder / str(number)),
        )
        summary = json.loads((out / "summary.json").read_text())
        false = {level: own["combined"] for level, own in summary["audit"]["entrapment"].items()}
        print(
            f"  {precursor}, {fragment}: {summary['accepted']}, false {false}; {cost}", flush=True
        )


def main():
    modes = {mode.__name__: mode for mode in (stages, commands)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=modes)
    parser.add_argument("runs", nargs="*", metavar="RUN", help=", ".join(RUNS))
    arguments = parser.parse_args()
    for name in arguments.runs or RUNS:
        print(name)
        with tempfile.TemporaryDirectory() as folder:
            modes[arguments.mode](RUNS[name], Path(folder))


if __name__ == "__main__":
    main()
