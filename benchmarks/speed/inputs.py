"""The simulated inputs, made once and kept."""

import gzip

import numpy as np
import pandas as pd

from benchmarks.measuring import WORK
from benchmarks.simulation.psms import simulate_psms
from decoyflow.columnar.writing import write_table
from decoyflow.io.files import atomic

# With the score, the delta and two one-hot charges, these make 20 features.
_KNOBS = {"proteins": 20_000, "informative": 6, "useless": 10, "feature_shift": 0.6}


def _as_pin(table):
    frame = table.frame
    features = frame[["score", *table.features]].round(5)
    head = {
        "SpecId": frame["run"] + "_" + frame["spectrum"],
        "Label": np.where(frame["is_decoy"], -1, 1),
        "ScanNr": frame["spectrum"],
    }
    tail = {f"Charge{z}": (frame["charge"] == z).astype(int) for z in (2, 3)}
    tail |= {"Peptide": "K." + frame["peptide"] + ".A", "Proteins": frame["proteins"]}
    return pd.concat([pd.DataFrame(head), features, pd.DataFrame(tail)], axis=1)


def large_pin():
    """One million spectra with one match each."""
    path = WORK / "million.pin"
    if not path.exists():
        write_table(path, _as_pin(simulate_psms(spectra=1_000_000, seed=1, **_KNOBS)[0]))
    return path


def many_runs(count):
    """PINs of 100,000 spectra each. Twenty runs in a row share a million target peptides; the
    next twenty have another million, in other proteins.
    """
    paths = [WORK / "runs" / f"r{number:03}.pin" for number in range(count)]
    for start in range(0, count, 20):
        if not all(path.exists() for path in paths[start : start + 20]):
            table, _ = simulate_psms(spectra=2_000_000, seed=start, runs=20, **_KNOBS)
            table.frame["proteins"] += f"_{start // 20}"
            table.frame["peptide"] = "ACDEFGHMNQ"[start // 20] + table.frame["peptide"]
            for path, (_, rows) in zip(paths[start:], table.frame.groupby("run"), strict=False):
                write_table(path, _as_pin(table.with_frame(rows.assign(run=path.stem))))
    return paths


def unpacked(path):
    target = WORK / path.stem
    if not target.exists():
        with atomic(target) as partial:
            partial.write_bytes(gzip.decompress(path.read_bytes()))
    return target
