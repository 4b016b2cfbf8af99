"""What Sim adds on unfiltered spectra, and whether better intensities would add more.

    DECOYFLOW_TEST_DATA=DIR python -m benchmarks.sim FOLDER

FOLDER keeps the searches of HeLa, and may be the cache of `benchmarks.pairing`, whose Comet search
with entrapment gives the error. The seeds draw the folds.
"""

import argparse
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from benchmarks import pairing
from benchmarks.product import variants
from benchmarks.searches import QUIET, Searches, counted
from decoyflow.config.reading import ReadingSettings
from decoyflow.evidence.intensities import IntensityModel
from decoyflow.evidence.pairing.judging import add_paired_evidence
from decoyflow.evidence.pairing.runs import SpectrumFile, pair_results
from decoyflow.readers.load import load_results
from decoyflow.spectra.model import Spectra


def study(with_evidence, seeds, **given):
    """`with_evidence` gives the candidates for a seed."""
    rows = []
    for seed in range(1, seeds + 1):
        table = with_evidence(seed)
        with patch.object(IntensityModel, "fit", return_value=IntensityModel()):
            fixed = with_evidence(seed)
        without = table.with_frame(table.frame.drop(columns=["sim", "sim_ions"]))
        for method in ("mixture", "rescore"):
            for name, own in {
                "none": without,
                "fixed intensities": fixed,
                "learned": table,
            }.items():
                found = counted(next(variants(own, method=method, seed=seed, **given)))
                rows.append({"method": method, "Sim": name, **found})
    print(pd.DataFrame(rows).groupby(["method", "Sim"], sort=False).mean().round(2).to_string())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    hela = Searches(options.folder, "hela")
    print("Sage")
    study(partial(hela.with_evidence, "sage"), options.seeds)

    print("Comet's own pepXML, with shuffled entrapment", flush=True)
    results = pairing.comet_results(options.folder, "shuffled")
    (table,) = load_results([results], ReadingSettings(), QUIET)
    file = SpectrumFile("run", hela.spectra.stem, hela.spectra)
    [(_, tables)] = pair_results(lambda: [table], [file], QUIET)
    known = *tables.values(), Spectra.read(hela.spectra), hela.search
    study(partial(add_paired_evidence, *known, notes=QUIET), options.seeds, **pairing.ENTRAPPED)


if __name__ == "__main__":
    main()
