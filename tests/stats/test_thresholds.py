from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.stats.thresholds import best_pairs

ROWS = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.booleans()), min_size=1)


@given(ROWS, st.sampled_from([0.01, 0.25, 0.5]))
def test_the_pair_accepts_as_many_as_trying_every_pair(rows, level):
    first, second, is_decoy = np.array(rows, dtype=float).T
    is_decoy = is_decoy == 1

    def accepted(a, b):
        passes = (first >= a) & (second >= b)
        targets = (passes & ~is_decoy).sum()
        return targets if (passes & is_decoy).sum() <= level * targets else 0

    most = max(accepted(a, b) for a, b in product(range(7), repeat=2))
    (pair,) = best_pairs(first, second, is_decoy, np.array([level]))
    assert (accepted(*pair) if pair else 0) == most
    assert (pair is None) == (most == 0)
