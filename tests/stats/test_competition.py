import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.stats.competition import compete
from decoyflow.stats.hashing import folds

ROWS = st.lists(
    st.tuples(st.integers(0, 5), st.integers(0, 3), st.booleans(), st.integers(0, 2**64 - 1)),
    max_size=40,
)


def winners(rows, seed=0):
    types = (np.uint64, float, bool, np.uint64)
    columns = [np.array([row[i] for row in rows], dtype=kind) for i, kind in enumerate(types)]
    return [rows[i] for i in compete(*columns, seed)]


def test_the_best_score_wins_across_ranks_and_searches():
    rows = [(7, 1.0, False, 9), (7, 2.0, True, 0), (3, 5.0, False, 0), (7, 1.5, False, 0)]
    assert winners(rows) == [rows[2], rows[1]]


def test_ties_on_one_side_go_to_the_greatest_tiebreak():
    assert winners([(1, 2, False, 4), (1, 2, False, 8), (1, 1, True, 9)]) == [(1, 2, False, 8)]


@given(ROWS, st.randoms())
def test_each_key_has_one_best_winner_whatever_the_order(rows, random):
    best = {key: max(row[1] for row in rows if row[0] == key) for key, *_ in rows}
    assert [row[:2] for row in winners(rows)] == sorted(best.items())
    assert winners(random.sample(rows, len(rows))) == winners(rows)


def test_the_coin_is_fair_and_follows_the_seed_but_not_the_folds():
    n = 20_000
    keys = np.repeat(np.arange(n, dtype=np.uint64), 3)
    is_decoy = np.tile([False, False, True], n)
    first, second = (is_decoy[compete(keys, np.ones(3 * n), is_decoy, keys, s)] for s in (1, 2))
    assert first.mean() == pytest.approx(0.5, abs=0.015)
    assert (first == second).mean() == pytest.approx(0.5, abs=0.015)
    assert first[folds(keys[::3], 1, 2) == 0].mean() == pytest.approx(0.5, abs=0.02)


def test_nan_is_refused():
    with pytest.raises(ValueError, match="NaN"):
        winners([(1, np.nan, False, 0)])
