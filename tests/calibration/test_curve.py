"""The fit against the paper's figures, and against hits drawn from a known law."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.calibration.curve import FalseHits, evalues, fit_curve, log_reference
from decoyflow.calibration.stored import Curve
from decoyflow.io.errors import CannotFit

SEQUEST = Curve(
    alpha=-0.176,
    knots=[(x, 10.59 + 4.11 * x) for x in (-4.8, -2.6)],
    slopes=(4.11, 4.11),
    residues=(1e7, 1e9),
)


def drawn(size, alpha, *, seed, slope=1.0, level=0.0, spectra=10_000, best_only=False):
    """Each spectrum's best 10 hits, when FP = exp(level) x_ref^slope."""
    false = np.random.default_rng(seed).exponential(size=(spectra, 10)).cumsum(axis=1)
    log_x = (np.log(false) - level) / slope - alpha * np.log(1e9 / size)
    return FalseHits(np.sort(log_x[:, : 1 if best_only else 10], None), spectra, size, best_only)


def test_the_papers_sequest_example():
    (evalue,), (covered,) = evalues(SEQUEST, np.array([-3.5]), 1e8)
    assert np.exp(log_reference(-3.5, 1e8, -0.176)) == pytest.approx(0.02, abs=2e-4)
    assert evalue == pytest.approx(0.0043, abs=1e-4)
    assert covered
    # The paper rounds x_ref to 0.02 before it goes on.
    assert evalues(SEQUEST, np.log([0.02]), 1e9)[0] == pytest.approx(0.00413, abs=1e-5)


def test_mascots_alpha_doubles_x_for_each_tenfold_size():
    assert np.exp(log_reference(np.log(0.01), 1e7, 0.301)) == pytest.approx(0.04, rel=1e-3)


@pytest.mark.parametrize("best_only", [False, True])
@pytest.mark.parametrize(("alpha", "slope", "level"), [(-0.176, 4.11, 10.59), (0.301, 1.0, -2.0)])
def test_the_papers_design_recovers_the_papers_figures(alpha, slope, level, best_only):
    law = {"slope": slope, "level": level, "best_only": best_only}
    sizes = [1e9] * 3 + [1e8] * 3 + [1e7] * 2
    curve = fit_curve([drawn(size, alpha, seed=n, **law) for n, size in enumerate(sizes)])
    assert curve.alpha == pytest.approx(alpha, abs=0.02 / slope)
    true = np.geomspace(1e-3, 0.9, 20)
    log_x = (np.log(true) - level) / slope - alpha * np.log(1e9 / 3e7)
    found, covered = evalues(curve, log_x, 3e7)
    assert found == pytest.approx(true, rel=0.25)
    assert covered.all()


def test_false_hits_are_counted_per_spectrum_searched():
    log_x = np.array([-3.0, -2.0, -2.0, 0.0])
    at = np.array([-4.0, -2.0, 1.0])
    assert FalseHits(log_x, 8, 1e6).per_spectrum(at).tolist() == [0, 3 / 8, 4 / 8]
    assert FalseHits(log_x, 8, 1e6, True).per_spectrum(at) == pytest.approx(
        [0, np.log(8 / 5), np.log(2)]
    )


def test_beyond_the_knots_the_curve_goes_on_uncovered():
    found, covered = evalues(SEQUEST, np.array([-6.0, -4.8, -1.0]), 1e9)
    assert np.log(found) == pytest.approx(10.59 + 4.11 * np.array([-6.0, -4.8, -1.0]))
    assert covered.tolist() == [False, True, False]


@given(seed=st.integers(0, 1000), alpha=st.floats(-2, 2), step=st.sampled_from([1e-9, 0.1, 1.0]))
def test_a_worse_score_never_gets_a_better_evalue_even_with_ties(seed, alpha, step):
    searches = [drawn(size, alpha, seed=seed + n, spectra=500) for n, size in enumerate((1e6, 1e7))]
    rounded = [FalseHits(np.round(s.log_x / step) * step, 500, s.residues) for s in searches]
    found, _ = evalues(fit_curve(rounded), np.linspace(-60, 60, 500), 3e6)
    assert (np.diff(found) > 0).all()


@pytest.mark.parametrize(
    ("sizes", "log_x", "reason"),
    [
        ((1e6, 1.1e6), np.arange(100.0), "alike in size"),
        ((1e6, 1e7), np.arange(5.0), "only 5 hits"),
        ((1e6, 1e7), np.zeros(100), "distinct scores"),
    ],
)
def test_what_cannot_be_fitted(sizes, log_x, reason):
    with pytest.raises(CannotFit, match=reason):
        fit_curve([FalseHits(log_x, 100, size) for size in sizes])
