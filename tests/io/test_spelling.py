"""Numbers in our tables read back exactly, and keep the released spelling, which is Arrow's."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.columnar.numerals import spell_numbers


def assert_as_arrow(values):
    expected = pa.array(values, pa.float64(), from_pandas=True).cast(pa.large_string())
    assert spell_numbers(values).to_pylist() == expected.to_pylist()


def test_by_hand():
    values = np.array([1.0, -0.0, 10.05, 0.1 + 0.2, 1.5e-6, 1e-7, 1.5e10, np.nan, -np.inf])
    assert spell_numbers(values).to_pylist() == [
        *("1", "-0", "10.05", "0.30000000000000004", "0.0000015", "1e-7", "1.5e+10", None, "-inf")
    ]


@given(st.lists(st.floats()))
def test_any_list(values):
    assert_as_arrow(np.array(values, dtype=float))


@pytest.mark.parametrize("digits", [0, 2, 5, 17])
def test_every_magnitude_and_its_edges(digits):
    powers = np.array([float(f"1e{power}") for power in range(-320, 300)])
    edges = [np.nextafter(powers, 0), powers, np.nextafter(powers, np.inf)]
    drawn = np.random.default_rng(1).uniform(-10, 10, (30, len(powers))).round(digits) * powers
    assert_as_arrow(np.vstack([*edges, drawn]).ravel()[::-1])
