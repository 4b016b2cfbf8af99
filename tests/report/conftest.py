import numpy as np
import pytest

from benchmarks.simulation.psms import simulate_psms
from tests.report.cases import HOSTILE, analysed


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
