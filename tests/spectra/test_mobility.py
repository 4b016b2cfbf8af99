from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.evidence.features import add_evidence
from decoyflow.evidence.fragments import Chains
from decoyflow.evidence.mobility import MobilityModel
from decoyflow.stats.hashing import folds, sequence_keys
from tests.spectra.paired_cases import simulated


def ions(count, seed):
    """Random peptides, whose mobility follows Mason and Schamp, and grows with their leucines."""
    rng = np.random.default_rng(seed)
    letters = np.array(list("ACDEFGHKLMNPQRSTVWY"))
    sequence = pd.Series(["".join(rng.choice(letters, rng.integers(7, 25))) for _ in range(count)])
    chains, charge = Chains.parse(sequence, sequence), rng.integers(2, 5, count)
    stretch = 1 + 0.3 * (sequence.str.count("L") / sequence.str.len()).to_numpy()
    mobility = 0.015 * chains.masses() ** (2 / 3) * stretch / charge**0.6
    return chains, charge, mobility * rng.lognormal(0, 0.01, count)


@pytest.mark.parametrize("unit", [1, 40])
def test_the_error_falls_to_the_noise_despite_false_examples(unit):
    chains, charge, mobility = ions(800, seed=1)
    mobility[::10] *= 1.3
    model = MobilityModel.fit(chains, charge, unit * mobility)
    chains, charge, mobility = ions(800, seed=2)
    errors = model.errors(chains, charge, unit * mobility) * model.median_error
    assert np.median(errors) == pytest.approx(0.6745 * 0.01, rel=0.2)


@pytest.fixture(scope="module")
def run():
    """Every target is confident."""
    runs, frames = simulated(400)
    spectra, frame = runs["simulated_1"], frames["simulated_1"]
    return spectra, frame.assign(score=frame["score"] - 10 * frame["is_decoy"])


@pytest.fixture
def judged(run, notes):
    def judge(mobility, frame=run[1], models=None, **search):
        spectra = replace(run[0], index=run[0].index.assign(mobility=mobility))
        table = PsmTable(frame, Origin("e", "score"))
        return add_evidence(table, spectra, SearchSettings(**search), 1, notes, models=models).frame

    return judge


def test_a_folds_own_peptides_do_not_shape_its_model(run, judged):
    spectra, frame = run
    own = frame["row"][(folds(sequence_keys(frame["sequence"]), 1) == 0) & ~frame["is_decoy"]]
    mobility, before, after = spectra.index["precursor_mz"] / 700, {}, {}
    judged(mobility, models=before)
    judged(mobility.mask(mobility.index.isin(own), mobility * 1.1), models=after)
    pairs = zip(before["folds"], after["folds"], strict=True)
    assert [a["mobility"] == b["mobility"] for a, b in pairs] == [True, False, False]


def test_only_a_run_with_mobilities_to_learn_from_gets_the_feature(run, judged, notes):
    spectra, frame = run
    mobility = (spectra.index["precursor_mz"] / 700).where(spectra.index.index % 50 > 0)
    found = judged(mobility)
    assert list(found["mobility_error"].isna()) == list(frame["row"] % 50 == 0)
    turned = judged(mobility, frame[::-1].reset_index(drop=True))
    np.testing.assert_array_equal(turned["mobility_error"][::-1], found["mobility_error"])
    for without in judged(np.nan), judged(mobility, use_mobility=False):
        pd.testing.assert_frame_equal(without, found.drop(columns="mobility_error"))
    assert "no-mobility-model" not in notes.codes()
    assert "mobility_error" not in judged(1.0) and "no-mobility-model" in notes.codes()
