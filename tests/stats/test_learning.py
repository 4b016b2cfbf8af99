from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.stats import learning
from decoyflow.stats.leaks import label_leak
from decoyflow.stats.learning import Candidates, best_rows, learn
from decoyflow.stats.logistic import Logistic, TargetOdds, fit_linear, sigmoid
from decoyflow.stats.trees import boost, predict


def with_ones(columns):
    return np.vstack([columns, np.ones(columns.shape[1])])


def draw_matches(rng, count, log_odds, false_per_decoy=1.0):
    """Features, and labels drawn from exactly the law that `TargetOdds` assumes."""
    columns = rng.standard_normal((3, count))
    odds = false_per_decoy * (1 + np.exp(log_odds(columns)))
    return columns, rng.random(count) < odds / (1 + odds)


def test_logistic_regression_agrees_with_scikit_learn():
    from sklearn.linear_model import LogisticRegression

    rng = np.random.default_rng(0)
    columns = rng.standard_normal((4, 800))
    label = rng.random(800) < sigmoid(2 * columns[0] - columns[1] + 0.5)
    weights, converged = fit_linear(with_ones(columns), label, Logistic(), ridge=4.0)
    peer = LogisticRegression(C=1 / 4, tol=1e-10).fit(columns.T, label)
    assert converged
    assert weights == pytest.approx([*peer.coef_[0], *peer.intercept_], abs=0.01)


@pytest.mark.parametrize("false_per_decoy", [0.5, 1.0, 2.0])
def test_target_odds_recover_the_log_odds_of_being_correct(false_per_decoy):
    rng = np.random.default_rng(1)
    columns, label = draw_matches(rng, 60_000, lambda x: 3 * x[0] - x[1] - 1, false_per_decoy)
    weights, converged = fit_linear(with_ones(columns), label, TargetOdds(false_per_decoy), ridge=1)
    assert converged
    assert weights == pytest.approx([3, -1, 0, -1], abs=0.2)


@given(st.floats(-20, 20), st.booleans(), st.sampled_from([Logistic(), TargetOdds(0.7)]))
def test_the_slope_is_the_derivative_of_the_loss(margin, label, loss):
    below, above = loss.value(np.array([margin - 1e-5, margin + 1e-5]), np.array([label] * 2))
    first, second = loss.slopes(np.array([margin]), np.array([label]))
    assert first[0] == pytest.approx((above - below) / 2e-5, abs=1e-6)
    assert second[0] > 0


def test_separated_classes_and_twin_features_give_finite_shared_weights():
    values = np.r_[-np.arange(1.0, 50), np.arange(1.0, 50)]
    columns = with_ones(np.stack([values, values]))
    weights, converged = fit_linear(columns, values > 0, Logistic(), ridge=1)
    assert converged
    assert 0 < weights[0] < 5
    assert weights[0] == pytest.approx(weights[1])


def test_a_weight_that_may_not_be_negative_is_left_out():
    columns, label = draw_matches(np.random.default_rng(2), 5000, lambda x: 3 * x[0] - 2 * x[1])
    bound, _ = fit_linear(with_ones(columns), label, Logistic(), ridge=1, non_negative=[0, 1])
    without, _ = fit_linear(with_ones(columns[[0, 2]]), label, Logistic(), ridge=1)
    assert bound[1] == 0
    assert bound[[0, 2, 3]] == pytest.approx(without, abs=0.01)


def test_a_leaf_is_the_binary_number_of_the_answers():
    tree = {"features": [1, 0], "thresholds": [0.0, 5.0], "leaves": [10.0, 20.0, 30.0, 40.0]}
    columns = np.array([[5.0, 6.0, 5.0, 6.0], [0.0, 0.0, 1.0, 1.0]])
    assert predict([tree, tree], columns).tolist() == [20, 40, 60, 80]


def test_trees_learn_an_interaction_that_no_linear_model_can():
    rng = np.random.default_rng(3)
    train, test = rng.standard_normal((2, 3, 4000))
    grown = boost(train, train[0] * train[1] > 0, np.zeros(4000), Logistic(), rng)
    guess = predict(list(islice(grown, 30)), test) > 0
    assert np.mean(guess == (test[0] * test[1] > 0)) > 0.95


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 3))))
def test_best_rows_are_the_first_of_the_highest(pairs):
    codes, score = np.array(pairs, dtype=int).reshape(-1, 2).T
    expected = [
        max(np.flatnonzero(codes == code), key=score.__getitem__) for code in sorted(set(codes))
    ]
    assert best_rows(codes, score.astype(float)).tolist() == expected


def candidates(columns, label):
    rows = np.arange(len(label))
    return Candidates(with_ones(columns), columns[0], ~label, rows, rows, rows % 3)


def curved(x):
    return 4 * x[0] - 3 * x[1] ** 2 + 2


def test_neither_a_model_nor_its_choice_of_trees_reads_its_own_folds_labels():
    columns, label = draw_matches(np.random.default_rng(4), 6000, curved)
    flipped = label ^ (np.arange(6000) % 3 == 0)
    one, other = (learn(candidates(columns, labels), 0, seed=1) for labels in (label, flipped))
    assert one.trees
    assert (one.trees, one.tree_gain) == (other.trees, other.tree_gain)
    assert one.weights.tolist() == other.weights.tolist()


def test_trees_are_added_where_the_trial_gains_and_a_linear_truth_gains_little(monkeypatch):
    monkeypatch.setattr(learning, "_RIDGE", 0.01)  # or trees would gain by undoing the shrinkage
    rng = np.random.default_rng(5)
    straight = candidates(*draw_matches(rng, 6000, lambda x: 4 * x[0] + x[1]))
    linear = [learn(straight, fold, seed=1) for fold in range(3)]
    bent = learn(candidates(*draw_matches(rng, 6000, curved)), 0, seed=1)
    assert min(model.tree_gain for model in linear) < 0
    assert max(model.tree_gain for model in linear) < bent.tree_gain / 10
    assert all(bool(model.trees) == (model.tree_gain > 0) for model in [*linear, bent])


def test_leaks_of_every_shape_are_measured():
    rng = np.random.default_rng(6)
    is_decoy, score, noise = rng.random(80_000) < 0.5, *rng.standard_normal((2, 80_000))
    is_correct = ~is_decoy & (rng.random(80_000) < 0.5)
    score += 5 * is_correct

    def leak(values):
        return label_leak(values, score, is_decoy)

    assert leak(noise) == leak(noise + 9 * is_correct) == 0
    assert leak(is_decoy * 1.0) == leak(np.where(is_decoy, np.nan, noise)) == 1
    assert leak(np.where(is_decoy, np.sign(noise), 0.0)) == 1
    # Two unit normals one apart are at a total variation distance of 2 Φ(1/2) − 1.
    assert leak(noise + is_decoy) == pytest.approx(0.383, abs=0.02)
