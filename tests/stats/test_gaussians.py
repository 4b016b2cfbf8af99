import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from decoyflow.stats.gaussians import Mixture, fit_mixture

KNOWN = Mixture(
    np.array([0.5, 0.3, 0.2]),
    np.array([[-2.0, 0.0], [2.0, 0.0], [0.0, 3.0]]),
    np.array([[[0.4, 0.2], [0.2, 0.3]], [[0.3, -0.1], [-0.1, 0.5]], [[0.3, 0.0], [0.0, 0.3]]]),
)


def test_the_density_agrees_with_scipy():
    points = 3 * np.random.default_rng(0).standard_normal((2, 50))
    parts = zip(KNOWN.weights, KNOWN.means, KNOWN.covariances, strict=True)
    expected = sum(w * multivariate_normal(mean, cov).pdf(points.T) for w, mean, cov in parts)
    assert Mixture.from_json(KNOWN.to_json()).log_density(points) == pytest.approx(np.log(expected))


def test_em_finds_the_components_and_their_number():
    rng = np.random.default_rng(1)
    parts = zip(KNOWN.weights, KNOWN.means, KNOWN.covariances, strict=True)
    points = np.vstack([rng.multivariate_normal(m, c, int(w * 10_000)) for w, m, c in parts]).T
    fitted, converged = fit_mixture(points, rng)
    order = np.argsort(-fitted.weights)
    assert converged
    assert fitted.weights[order] == pytest.approx(KNOWN.weights, abs=0.01)
    assert fitted.means[order] == pytest.approx(KNOWN.means, abs=0.05)
    assert fitted.covariances[order] == pytest.approx(KNOWN.covariances, abs=0.05)


def test_tied_and_collinear_points_keep_a_bounded_density():
    values = np.repeat([-1.0, 1.0], 300)
    points = np.stack([values, values])
    fitted, _ = fit_mixture(points, np.random.default_rng(2))
    assert np.exp(fitted.log_density(points)) == pytest.approx(0.5 / (2 * np.pi * 0.01))


@given(st.floats(-10, 10))
def test_the_one_sided_density_never_rises_with_the_last_coordinate(first):
    points = np.stack([np.full(200, first), np.linspace(-15, 15, 200)])
    one_sided = KNOWN.log_density(points, one_sided=True)
    assert (np.diff(one_sided) <= 1e-12).all()
    assert one_sided[-1] == pytest.approx(KNOWN.log_density(points)[-1])
