from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decoyflow.stats.counts import along, at_rows
from decoyflow.stats.fdr import competed_fdr, hit_rate, list_fdr, mixmax_fdr
from decoyflow.stats.pep import mean_pep

ROWS = st.lists(st.tuples(st.integers(0, 6), st.booleans()), min_size=1, max_size=40)
CUTS = st.sets(st.integers(1, 39))


def in_pieces(rows, cuts, formula, **options):
    rows = sorted(rows, key=lambda row: -row[0])
    score, is_decoy = np.array([r[0] for r in rows], float), np.array([r[1] for r in rows])
    cuts = sorted(cut for cut in cuts if cut < len(rows))
    pieces = list(zip(np.split(score, cuts), np.split(is_decoy, cuts), strict=True))
    total = int((~is_decoy).sum()), int(is_decoy.sum())
    return score, is_decoy, np.concatenate(list(along(lambda: pieces, total, formula, **options)))


@settings(derandomize=True, deadline=None)
@given(ROWS, CUTS)
def test_q_values_and_hit_rates_are_as_defined_wherever_the_list_is_cut(rows, cuts):
    score, is_decoy, q = in_pieces(rows, cuts, competed_fdr)
    rates = in_pieces(rows, cuts, partial(hit_rate, decoy_ratio=1), least=False)[2]

    def ratio(threshold, plus):
        targets = np.sum(~is_decoy & (score >= threshold))
        return (np.sum(is_decoy & (score >= threshold)) + plus) / targets if targets else 1.0

    assert list(q) == [min(1, *(ratio(t, 1) for t in score[score <= s])) for s in score]
    assert list(rates) == [ratio(s, 0) for s in score]


@pytest.mark.parametrize(
    "formula",
    [
        partial(list_fdr, pi0=0.6),
        partial(mixmax_fdr, pi0=0.3),
        partial(mean_pep, pep=lambda score: 1 / (3 + score)),
    ],
)
@settings(derandomize=True, deadline=None, max_examples=50)
@given(ROWS, CUTS)
def test_sums_go_on_from_piece_to_piece_to_the_last_bit(formula, rows, cuts):
    score, is_decoy, q = in_pieces(rows, cuts, formula)
    assert list(q) == list(at_rows(score, is_decoy, formula))


def test_an_empty_list():
    (q,) = along(lambda: [(np.zeros(0), np.zeros(0, bool))], (0, 0), competed_fdr)
    assert len(q) == 0
