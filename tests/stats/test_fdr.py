from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.simulation.psms import simulate_psms
from decoyflow.io.notes import Notes
from decoyflow.stats.competition import compete
from decoyflow.stats.counts import at_rows
from decoyflow.stats.fdr import list_fdr, mixmax_fdr, q_values, typical_repeats, warn_of_repeats

SCORE = np.array([9, 8, 7, 6, 5, 5, 4, 3, 2.0])
DECOY = np.array([0, 0, 0, 0, 0, 1, 0, 1, 1], dtype=bool)


def test_hand_counted_with_a_tie():
    assert q_values(SCORE, DECOY) == pytest.approx([1 / 4] * 4 + [2 / 6] * 3 + [3 / 6, 4 / 6])


def test_the_ratio_divides_the_decoys_and_the_added_one():
    assert q_values(SCORE, DECOY, decoy_ratio=2) == pytest.approx(q_values(SCORE, DECOY) / 2)


def test_classic():
    expected = [0] * 4 + [2 / 7] * 3 + [4 / 8, 6 / 9]
    assert q_values(SCORE, DECOY, estimator="classic") == pytest.approx(expected)


def test_separate_searches_with_ranks_compete_first():
    scan = np.array([1, 1, 2, 3, 4, 5, 1, 2, 3, 4, 4, 5], dtype=np.uint64)
    score = np.array([9, 8, 7, 6, 2, 4, 8.5, 1, 1, 5, 4.5, 3])
    is_decoy = np.arange(12) >= 6
    rows = compete(scan, score, is_decoy, scan, seed=0)
    assert score[rows].tolist() == [9, 7, 6, 5, 4]
    assert q_values(score[rows], is_decoy[rows]) == pytest.approx([1 / 3] * 3 + [2 / 4] * 2)


@given(st.lists(st.tuples(st.integers(0, 8), st.booleans()), max_size=30))
def test_equal_to_the_definition_in_fractions(rows):
    def fdr(threshold):
        labels = [is_decoy for score, is_decoy in rows if score >= threshold]
        return Fraction(sum(labels) + 1, labels.count(False)) if False in labels else 1

    expected = [float(min(1, *(fdr(t) for t, _ in rows if t <= score))) for score, _ in rows]
    score, is_decoy = (np.array([row[i] for row in rows]) for i in (0, 1))
    assert q_values(score, is_decoy).tolist() == expected


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="NaN"):
        q_values(np.array([np.nan]), np.array([False]))
    with pytest.raises(ValueError, match="one label"):
        q_values(SCORE, DECOY[1:])
    with pytest.raises(ValueError, match="plus-one"):
        q_values(SCORE, DECOY, estimator="other")


def of_lists(formula, target, decoy, pi0):
    is_decoy = np.repeat([False, True], [len(target), len(decoy)])
    return at_rows(np.append(target, decoy), is_decoy, lambda counts: formula(counts, pi0))


def test_lists_of_unequal_length_by_hand():
    # π0 n_T / (n_D + 1) = 2/3
    q = of_lists(list_fdr, np.array([5, 4, 2, 1.0]), np.array([3, 0.0]), pi0=0.5)
    assert q == pytest.approx([1 / 3, 1 / 3, 1 / 3, 1 / 3, 1 / 3, 1 / 2])


def test_mixmax_by_hand():
    # The decoys at 6, 3 and 0 weigh (3/6) / 1, (2/6) / (2/3) and the floor π0.
    q = of_lists(mixmax_fdr, np.array([9, 8, 7, 5, 2, 1.0]), np.array([6, 3, 0.0]), pi0=0.25)
    assert q == pytest.approx([1.5 / 3] * 8 + [1.5 * 2.25 / 6])


def test_mixmax_gives_the_q_values_of_qvality(data):
    target, decoy = (np.loadtxt(data / f"psms/qvality/{n}.xcorr") for n in ("target", "null"))
    peer = pd.read_csv(data / "reference/qvality_xcorr_default.tsv.gz", sep="\t")
    q = np.sort(of_lists(mixmax_fdr, target, decoy, 0.896477)[: len(target)])
    assert q == pytest.approx(np.sort(peer["q-value"]), abs=0.002)
    assert np.sum(q <= 0.01) == 754


@pytest.mark.parametrize(("repeats", "correct"), [(1, 0.5), (1, 0), (20, 0.5), (20, 0)])
def test_only_heavy_repeats_are_warned_of(repeats, correct):
    frame = simulate_psms(spectra=8000, seed=1, repeats=repeats, correct=correct)[0].frame
    score, is_decoy, notes = frame["score"].to_numpy(), frame["is_decoy"].to_numpy(), Notes()
    peptide, q = pd.factorize(frame["peptide"])[0], q_values(score, is_decoy)
    accepted = np.sum(q[is_decoy] <= 0.01)
    burden = typical_repeats(peptide, score, is_decoy, accepted)
    warn_of_repeats(burden, accepted, 1, notes)
    assert repeats / 3 < burden < 1.2 * repeats
    assert ("repeated-spectra" in notes.codes()) == (repeats > 1)
