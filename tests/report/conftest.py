import numpy as np
import pandas as pd
import pytest

from benchmarks.simulation.folder import simulate_matches, write_folder
from benchmarks.simulation.psms import simulate_psms
from decoyflow.report.page import write_report
from tests.report.cases import HOSTILE, SHARED, analysed


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    """Every method, with entrapment, on six runs. One is 20 ppm off, and has a hostile name."""
    frame = simulate_psms(spectra=6000, seed=3, runs=6, entrapment=1.0, proteins=1000)[0].frame
    odd = frame["run"] == frame["run"].min()
    mass = 900.0 + 110 * frame["sequence"].str.len()
    error = np.random.default_rng(0).normal(20 * odd, 1) * 1e-6
    frame = frame.assign(calc_mass=mass, exp_mass=mass * (1 + error))
    frame["run"] = frame["run"].mask(odd, "<b>$x^{&amp")
    best = frame[~frame["is_decoy"]].groupby("proteins")["score"].sum().idxmax()
    frame["proteins"] = frame["proteins"].replace(best, "=" + HOSTILE)
    frame = frame.rename(columns={"delta": "deltaCn", "informative_1": "<i>$\\frac{$\x07蛋"})
    words = ("--compare", "--entrapment-tag", "ENTRAP_", "--entrapment-ratio", "1")
    return analysed(frame, tmp_path_factory.mktemp("full"), *words)


@pytest.fixture(scope="session")
def browsed(tmp_path_factory):
    """With sequences and spectra, in groups by charge. Q0 has 40 isoforms, one of them an
    entrapment; Q1 and Q2 share a peptide; and the last match is a poor one to a good peptide."""
    fasta, matches = simulate_matches(proteins=150, peptides=600, psms=1500, runs=2)
    ids = ["ENTRAP_first", *(f"tr|ISOFORM{number:02}|LONG_HUMAN" for number in range(39))]
    copies = fasta.iloc[[0] * 40].assign(id=ids, description="Copy GN=COPY")
    fasta.loc[[1, 2], "sequence"] += SHARED
    mass = 927.45493  # by hand
    more = matches.iloc[[1, 3]].assign(spectrum=[9001, 9002], charge=2, score=[12.0, -3.0])
    more.iloc[0, more.columns.get_indexer(["peptide", "sequence"])] = SHARED
    more.iloc[0, more.columns.get_indexer(["calc_mass", "exp_mass"])] = mass, mass * 1.000003
    out = write_folder(
        tmp_path_factory.mktemp("browsed"),
        pd.concat([fasta, copies]),
        pd.concat([matches, more]),
        groups=["charge"],
        entrapment_tag="ENTRAP_",
    )
    write_report(out, out)
    return out


@pytest.fixture(scope="session")
def rigged(tmp_path_factory):
    """Its audit fails."""
    frame = simulate_psms(spectra=3000, seed=1, entrapment=1.0, rig="handicap")[0].frame
    words = ("--method", "tdc", "--entrapment-tag", "ENTRAP_")
    return analysed(frame, tmp_path_factory.mktemp("rigged"), *words)
