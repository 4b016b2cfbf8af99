import numpy as np
import pytest
from scipy import stats

from decoyflow.proteins.sum_null import SumNull


def p_values(null, sums, h):
    return np.exp(null.log_p(null.in_steps(np.asarray(sums)), np.full(len(sums), h)))


@pytest.mark.parametrize("h", [1, 2, 3, 5, 12])
def test_agrees_with_a_million_draws(h):
    rng = np.random.default_rng(h)
    decoys = rng.gamma(0.8, 1.6, 3000)
    sums = sum(rng.choice(decoys, 10**6) for _ in range(h))
    at = np.quantile(sums, [0.1, 0.5, 0.9, 0.99, 0.999, 0.9999])
    drawn = np.array([(sums >= s).mean() for s in at])
    allowed = 4 * np.sqrt(drawn / 10**6) + 0.01 * drawn
    assert (abs(p_values(SumNull(decoys), at, h) - drawn) <= allowed).all()


@pytest.mark.parametrize("h", [2, 5, 50, 2000])
def test_uniform_p_values_give_the_gamma_law(h):
    null = SumNull(-np.log((np.arange(10**6) + 0.5) / 10**6))
    expected = np.array([0.9, 0.5, 1e-2, 1e-4] + [1e-6, 1e-9] * (h >= 50))
    assert p_values(null, stats.gamma.isf(expected, h), h) == pytest.approx(
        expected, rel=0.03, abs=0
    )


@pytest.mark.parametrize("decoys", [[0.0], [2.0], [0.1, 0.2], [0.5, 1, 700], np.linspace(0, 9, 99)])
@pytest.mark.parametrize("h", [1, 2, 40])
def test_p_never_rises_and_is_never_zero(decoys, h):
    null = SumNull(np.array(decoys))
    sums = null.in_steps(np.append(0, np.geomspace(0.01, 1e5, 2000)))
    log_p = null.log_p(sums, np.full(len(sums), h))
    assert log_p[0] == 0
    assert np.isfinite(log_p).all()
    assert (np.diff(log_p) <= 0).all()
    assert log_p[-1] < log_p[-2]
