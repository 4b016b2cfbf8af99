from functools import partial

import numpy as np
import pytest

from benchmarks.simulation.psms import simulate_psms
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.io.notes import Notes
from decoyflow.methods import cutoffs, tdc
from decoyflow.methods.shared.base import Level
from decoyflow.stats.counts import at_rows

TABLE = simulate_psms(spectra=20_000, seed=1, feature_shift=3)[0]
IS_DECOY = TABLE.frame["is_decoy"].to_numpy()


def ranking(features=None):
    model = cutoffs.fit(TABLE, features=features, seed=2, notes=Notes(quiet=True))
    return cutoffs.apply(model, TABLE)


@pytest.mark.parametrize("level", [0.02, 0.1])
def test_the_ranking_is_minus_a_level_that_held_out_matches_bear_out(level):
    passed = IS_DECOY[ranking() >= -level]
    assert passed.sum() / (~passed).sum() == pytest.approx(level, rel=0.3)


def test_one_named_feature_replaces_the_delta():
    assert (ranking(["score", "informative_1"]) >= -0.01).sum() > 1.1 * (ranking() >= -0.01).sum()


def test_a_match_gets_the_lowest_level_whose_pair_it_passes():
    pairs = [{"level": 0.01, "score": 5, "delta": 1}, {"level": 0.1, "score": 3, "delta": None}]
    rules = {"mean_score": 0, "score_sd": 1, "pairs": pairs}
    model = {"seed": 0, "delta": "delta", "groups": [{"charges": [2], "folds": [rules] * 3}]}
    frame = TABLE.frame[:5].assign(score=[6, 5, 9, 4, 2.0], delta=[1, 1, np.nan, 9, 9])
    result = cutoffs.apply(model, TABLE.with_frame(frame))
    assert result == pytest.approx([-0.01, -0.01, -0.1, -0.1, -2], rel=0.01)
    assert (np.diff(result) < 0).all()


def test_q_values_are_rounded_up_to_the_grid():
    score, level = ranking(), Level(AnalysisSettings())
    counted, rounded = (
        at_rows(score, IS_DECOY, partial(own.error_rates, level=level)) for own in (tdc, cutoffs)
    )
    assert set(rounded) <= set(cutoffs.LEVELS)
    assert (rounded >= counted).all()
    for usual in (0.001, 0.01, 0.05):
        assert ((rounded <= usual) == (counted <= usual)).all()
