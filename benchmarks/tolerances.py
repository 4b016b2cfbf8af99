"""`auto` against tolerances set by hand: whole commands on every real run, once each.

    DECOYFLOW_TEST_DATA=... python -m benchmarks.tolerances [RUN...]

They leave out the comparison and the report, which would flatter the ratio of the CPU times.
"""

import argparse
import gzip
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import DECOYFLOW, data, measure

BSA = "spectra/openms_bsa/18Protein_SoCe_Tr_detergents_trace.fasta.gz"
ENTRAPMENT = ("--entrapment", "shuffled")


class Run(NamedTuple):
    file: str
    fasta: str
    by_hand: tuple[str, str]
    more: tuple[str, ...] = ()


RUNS = {
    "pfuriosus": Run(
        "pfuriosus_velos/Velos005137.derived.mgf.gz",
        "spectra/pfuriosus_velos/pyro_crap_target.fasta",
        ("10 ppm", "0.02 Da"),
        ENTRAPMENT,
    ),
    "hela": Run(
        "hela_timstof/hela_timstof.mzML.gz",
        "fasta/human/human_sp_target.fasta.gz",
        ("40 ppm", "40 ppm"),
        ("--set", "search.missed_cleavages=1"),
    ),
    "bsa1": Run("openms_bsa/BSA1.mzML.gz", BSA, ("10 ppm", "0.5 Da")),
    "bsa2": Run("openms_bsa/BSA2.mzML.gz", BSA, ("10 ppm", "0.5 Da")),
    "ups2": Run(
        "ups2_maxis/ups2_maxis.mgf.gz", "fasta/crap/crap.fasta", ("30 ppm", "0.05 Da"), ENTRAPMENT
    ),
    "ecoli": Run(
        "openms_ecoli/Ecoli_MS2_small.mzML.gz",
        "fasta/ecoli/ecoli_k12_target.fasta.gz",
        ("10 ppm", "0.5 Da"),
    ),
    "yeast-trap": Run(
        "yeast_crux/demo.ms2", "spectra/yeast_crux/small-yeast.fasta", ("3 Da", "0.5 Da")
    ),
    "yeast-raw": Run(
        "thermo_raw/SmallCalibratible_Yeast.raw.gz",
        "spectra/thermo_raw/smalldb.fasta",
        ("10 ppm", "0.02 Da"),
    ),
}


def analysed(run, tolerances):
    """The summary, and the CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        file, out = data() / "spectra" / run.file, Path(folder, "out")
        if file.name.endswith(".raw.gz"):
            packed, file = file, Path(folder, file.stem)
            file.write_bytes(gzip.decompress(packed.read_bytes()))
        cost = measure(
            *(*DECOYFLOW, "run", "--spectra", file, "--fasta", data() / run.fasta, *run.more),
            *("--precursor-tolerance", tolerances[0], "--fragment-tolerance", tolerances[1]),
            *("--no-compare", "--no-report", "--cores", "1", "--out", out),
        )
        return json.loads((out / "summary.json").read_text()), cost.cpu


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", metavar="RUN", help=", ".join(RUNS))
    names = parser.parse_args().runs or RUNS
    print("Run this twice after a change: the first search also compiles the engine builtin.")
    for name in names:
        for tolerances in RUNS[name].by_hand, ("auto", "auto"):
            summary, cpu = analysed(RUNS[name], tolerances)
            used = next(iter(summary["settings"]["measured"].values()), tolerances)
            audits = summary["audit"].get("entrapment", {})
            false = {
                level: f"{audit['combined']:.2%} ({audit['entrapments']})"
                for level, audit in audits.items()
            }
            misfits = [n["message"] for n in summary["notes"] if n["code"].startswith("tolerance-")]
            print(name, used, summary["accepted"], f"{cpu:.1f} CPU s", false, *misfits, flush=True)


if __name__ == "__main__":
    main()
