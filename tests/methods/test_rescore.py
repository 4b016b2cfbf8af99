from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.product import accepted_rows, headline, table_rows
from benchmarks.rescoring import PINS, load_pin
from benchmarks.simulation.psms import simulate_psms
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.methods import rescore
from decoyflow.methods.shared.derived import derive, learn_recipe
from decoyflow.methods.shared.separate import is_eligible, is_lead, searched_apart
from decoyflow.stats import logistic
from decoyflow.stats.hashing import folds, sequence_keys

TABLE, TRUTH = simulate_psms(spectra=4000, seed=1, feature_shift=1.5)


def fit(table, features=None):
    notes = Notes(quiet=True)
    return rescore.fit(table, features=features, seed=3, notes=notes), notes


def changed(**columns):
    return TABLE.with_frame(TABLE.frame.assign(**columns))


def found(method, table):
    return accepted_rows(table, "peptides", method=method, seed=0)


def rank(method, table):
    """The winners' rows, their scores, and whether the method gave way."""
    own = headline(table, method=method, seed=0)
    return table_rows(table, own, own.psms.rows), own.psms.ranking, own.used != method


def test_every_folds_score_is_the_log_odds_of_being_correct():
    table, truth = simulate_psms(spectra=20_000, seed=2, charges=(2,), null="normal", spread=1.0)
    chance = logistic.sigmoid(rescore.apply(fit(table)[0], table))
    fold = folds(sequence_keys(table.frame["sequence"]), 3)
    unsure = ~table.frame["is_decoy"] & (chance > 0.5) & (chance < 0.99)
    for each in range(3):
        rows = unsure & (fold == each)
        assert truth["correct"][rows].mean() == pytest.approx(chance[rows].mean(), abs=0.08)


def test_correct_matches_are_lifted_from_lower_ranks():
    table, truth = simulate_psms(spectra=4000, seed=3, candidates=4, separation=2, feature_shift=2)
    before, after = (truth["correct"][rank(m, table)[0]].sum() for m in ("tdc", "rescore"))
    assert after > 1.1 * before


def test_only_the_named_features_are_used():
    model, _ = fit(TABLE, ["informative_1", "score", "derived:length"])
    for fold in model["folds"]:
        assert list(fold["weights"]) == ["informative_1", "score", "derived:length"]
        assert fold["weights"]["informative_1"] > 3 * abs(fold["weights"]["derived:length"])


def test_faulty_features_each_get_a_named_fallback():
    frame = TABLE.frame
    model, notes = fit(
        changed(
            flat=1.0,
            empty=np.nan,
            total=frame["score"] - 2 * frame["delta"],
            twice=2 * frame["delta"],
            informative_1=frame["informative_1"].mask(frame.index % 9 == 0),
            informative_2=frame["informative_2"].mask(frame.index % 99 == 0, np.inf),
        )
    )
    named = {note.code: note.message.split(": ")[1] for note in notes if note.kind == "fallback"}
    assert named == {
        "constant-feature": "'empty', 'flat'.",
        "collinear-features": "'total', 'twice'.",
        "non-finite-feature": "'informative_1', 'informative_2'.",
    }
    assert not {"flat", "empty", "twice"} & set(model["folds"][0]["weights"])


def test_sums_of_features_do_not_displace_their_parts():
    score, first, second = (TABLE.frame[n] for n in ("score", "informative_1", "informative_2"))
    tables = TABLE, changed(a=3 * score - first, b=3 * score - second)
    plain, with_sums = (rescore.apply(fit(table)[0], table) for table in tables)
    assert np.corrcoef(plain, with_sums)[0, 1] > 0.98


def test_e_values_are_learned_on_a_log_scale():
    e_value = np.exp(-9 * TABLE.frame["informative_1"])
    plain, logged = (
        fit(t)[0]["folds"][0]["weights"]["informative_1"]
        for t in (TABLE, changed(informative_1=e_value))
    )
    assert logged == pytest.approx(-plain, abs=0.05)


def test_a_useless_main_score_gives_way_to_the_best_feature():
    noise = np.random.default_rng(0).random(len(TABLE.frame))
    table = changed(score=noise, lower_is_better=-TABLE.frame["score"])
    assert len(found("tdc", table)) == 0
    assert len(found("rescore", table)) > len(found("tdc", TABLE))


def test_a_clearly_worse_score_is_refused():
    with pytest.raises(CannotFit, match="fewer peptides"):
        fit(TABLE, ["informative_1", "informative_2"])


def test_nothing_is_learned_without_correct_matches():
    with pytest.raises(CannotFit, match="too few confident targets"):
        fit(simulate_psms(spectra=3000, seed=4, correct=0.0, useless=20)[0])


def test_full_separation_is_named_and_scores_stay_finite_and_distinct():
    table = changed(score=TABLE.frame["score"] + 100 * ~TABLE.frame["is_decoy"])
    model, notes = fit(table)
    score = rescore.apply(model, table)
    assert "full-separation" in notes.codes()
    assert np.isfinite(score).all()
    assert len(set(score)) == len(score)


def test_a_fit_that_stops_short_is_named(monkeypatch):
    monkeypatch.setattr(logistic, "_MAX_STEPS", 1)
    assert "not-converged" in fit(TABLE, ["score", "informative_1", "informative_2"])[1].codes()


def test_derived_features_of_two_matches():
    frame = pd.DataFrame(
        {
            "peptide": ["M[Oxidation]HKM[Oxidation]R", "PEPTIDE"],
            "sequence": ["MHKMR", "PEPTIDE"],
            "charge": np.array([2, 3], dtype=np.int16),
            "score": [2.0, 1.0],
            "calc_mass": 1000.0,
            "exp_mass": [1000.002, 1001.003355 - 0.001],
        }
    )
    table = PsmTable(frame, Origin("test", "score"))
    derived = derive(table, learn_recipe(table))
    expected = {
        "length": [5, 7],
        "inner_kr": [1, 0],
        "mobile_protons": [-1, 3],
        "isotope_error": [0, 1],
        "ppm": [0, -3],
        "abs_ppm": [0, 3],
        "charge_3": [0, 1],
        "count[Oxidation]": [2, 0],
    }
    for name, values in expected.items():
        assert derived[f"derived:{name}"] == pytest.approx(values, abs=0.01), name


def test_the_better_half_of_each_search_is_eligible():
    frame = pd.DataFrame(
        {
            "run": "a",
            "spectrum": list("1111112233"),
            "charge": np.array([2, 2, 2, 2, 3, 3, 2, 2, 2, 3], dtype=np.int16),
            "score": [1.0, 4, 2, 3, 0, -1, 5, 5, 1, 2],
        }
    )
    assert is_eligible(frame).tolist() == [0, 1, 0, 1, 1, 0, 1, 1, 1, 1]


@pytest.mark.parametrize("separate", [False, True])
@pytest.mark.parametrize("candidates", [1, 2, 5])
def test_separate_searches_are_recognized_when_undeclared(separate, candidates):
    table = simulate_psms(spectra=300, seed=5, separate=separate, candidates=candidates)[0]
    assert searched_apart(replace(table, origin=Origin("pin", "score"))) == separate


def test_leads_are_known_by_name():
    names = ["gap", "deltCn", "deltLCn", "delta_cn", "ln(delta_next)", "delta_mass", "dM"]
    origin = Origin("pin", "score", delta="gap")
    assert [is_lead(name, origin) for name in names] == [True] * 5 + [False] * 2


def test_separate_searches_do_not_favour_false_targets():
    """Most spectra have a correct match, which often loses: the case that breaks the symmetry."""
    knobs = {"separate": True, "correct": 0.9, "separation": 2.5, "proteins": 10_000, "present": 1}
    table, truth = simulate_psms(spectra=60_000, seed=6, **knobs)
    rows, score, gave_way = rank("rescore", table)
    assert not gave_way
    assert sorted(rows) == sorted(rank("tdc", table)[0])
    best = rows[~truth["correct"].to_numpy()[rows]][np.argsort(-score[~truth["correct"][rows]])]
    assert table.frame["is_decoy"][best[:3000]].mean() == pytest.approx(0.5, abs=0.025)


@pytest.mark.parametrize("name", ["percolatorTab", "scope2_FP97AA"])
def test_real_files_gain_on_the_engine_and_hold_their_entrapment(data, name):
    table = load_pin(data, name)
    rows = found("rescore", table)
    assert len(rows) > max(1.05 * len(found("tdc", table)), 0.95 * PINS[name][2])
    is_mimic = table.frame["proteins"][rows].str.fullmatch(r"mimic\|[^;]*(;mimic\|[^;]*)*")
    assert is_mimic.mean() * (1 + 1 / 9) < 0.015
