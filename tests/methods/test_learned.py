"""What `rescore`, `mixture` and `cutoffs` have in common."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from benchmarks.product import accepted_rows
from benchmarks.simulation.psms import simulate_psms
from decoyflow.io.errors import CannotFit, DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.methods import cutoffs, mixture, rescore
from decoyflow.methods.shared.charges import group_of, join_charges
from decoyflow.stats.hashing import folds, sequence_keys

each_method = pytest.mark.parametrize(
    "method", [rescore, mixture, cutoffs], ids=["rescore", "mixture", "cutoffs"]
)
TABLE = simulate_psms(spectra=3000, seed=1, runs=2)[0]


def fit(method, table, features=None):
    notes = Notes(quiet=True)
    model = method.fit(table, features=features, seed=7, notes=notes)
    return json.loads(json.dumps(model, allow_nan=False)), notes


def changed(**columns):
    return TABLE.with_frame(TABLE.frame.assign(**columns))


@each_method
def test_row_order_and_threads_change_no_bit_of_the_model(method):
    table = simulate_psms(spectra=3000, seed=2, integer_scores=True, candidates=2)[0]
    shuffled = table.with_frame(table.frame.sample(frac=1, random_state=0))
    with threadpool_limits(2):
        model = fit(method, shuffled)[0]
    assert model == fit(method, table)[0]


@each_method
def test_scores_are_the_same_run_by_run_and_without_labels(method):
    model = fit(method, TABLE)[0]
    together = method.apply(model, TABLE)
    for _, run in TABLE.frame.groupby("run"):
        part = run[::-1].drop(columns="is_decoy")
        assert method.apply(model, TABLE.with_frame(part)).tolist() == together[part.index].tolist()
    assert len(method.apply(model, TABLE.with_frame(TABLE.frame[:0]))) == 0


@each_method
def test_a_folds_scores_do_not_follow_its_labels(method):
    fold = folds(sequence_keys(TABLE.frame["sequence"]), 7)
    swap = (fold == 0) & (np.random.default_rng(0).random(len(fold)) < 0.03)
    tables = TABLE, changed(is_decoy=TABLE.frame["is_decoy"] ^ swap)
    before, after = (method.apply(fit(method, table)[0], TABLE) for table in tables)
    assert before[fold == 0].tolist() == after[fold == 0].tolist()
    assert before[fold != 0].tolist() != after[fold != 0].tolist()


@each_method
def test_an_unknown_feature_is_an_error_and_no_fallback(method):
    with pytest.raises(DecoyflowError, match="Did you mean 'delta'") as caught:
        fit(method, TABLE, ["score", "detla"])
    assert not isinstance(caught.value, CannotFit)


@each_method
@pytest.mark.parametrize("disguise", [lambda x: x * 1.0, lambda x: np.where(x, np.nan, 1.0)])
def test_a_copy_of_the_label_is_left_out(method, disguise):
    table = changed(delta=disguise(TABLE.frame["is_decoy"]))
    model, notes = fit(method, table)
    assert "label-copy" in notes.codes()
    assert method.apply(model, table).tolist() == method.apply(model, TABLE).tolist()


@each_method
def test_a_feature_that_only_seems_to_leak_is_kept_with_a_warning(method):
    table = changed(delta=TABLE.frame["delta"] + 0.3 * ~TABLE.frame["is_decoy"])
    model, notes = fit(method, table)
    assert [note.kind for note in notes if note.code == "suspect-feature"] == ["warning"]
    assert method.apply(model, table).tolist() != method.apply(model, TABLE).tolist()


@each_method
@pytest.mark.parametrize("features", [None, ["score", "delta", "informative_1", "informative_2"]])
def test_label_derived_features_are_never_learned_from(method, features):
    table = replace(TABLE, origin=replace(TABLE.origin, label_derived=("delta",)))
    model, notes = fit(method, table, features)
    assert ("label-derived-feature" in notes.codes()) == (features is not None)
    assert method.apply(model, table).tolist() == method.apply(model, changed(delta=9.0)).tolist()


@each_method
@pytest.mark.parametrize("decoys", [0, 1, 30])
def test_too_few_decoys_cannot_be_fitted(method, decoys):
    is_decoy = TABLE.frame["is_decoy"]
    with pytest.raises(CannotFit, match="decoys"):
        fit(method, TABLE.with_frame(TABLE.frame[~is_decoy | (is_decoy.cumsum() <= decoys)]))


@each_method
def test_plain_lists_cannot_be_fitted(method):
    with pytest.raises(CannotFit, match="lists"):
        fit(method, replace(TABLE, origin=replace(TABLE.origin, scores_only=True)))


@each_method
@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(
    rows=st.sampled_from([0, 1, 5, 300, 1200]),
    odd=st.lists(
        st.sampled_from([np.nan, np.inf, -np.inf, 0.0, 1e308, -1e308, 1e-320]), min_size=1
    ),
    share=st.sampled_from([0.001, 0.5, 1.0]),
    step=st.sampled_from([1e-9, 3.0, 1e3]),
)
def test_odd_input_gives_finite_scores_or_cannot_be_fitted(method, rows, odd, share, step):
    rng, frame = np.random.default_rng(rows), TABLE.frame
    delta = frame["delta"].mask(rng.random(len(frame)) < share, rng.choice(odd, len(frame)))
    table = changed(delta=delta, exp_mass=delta, calc_mass=900.0, score=frame["score"] // step)
    with suppress(CannotFit):
        model = fit(method, table.with_frame(table.frame[:rows]))[0]
        assert np.isfinite(method.apply(model, table)).all()


@each_method
@pytest.mark.parametrize(
    "knobs",
    [{"useless": 10}, {"repeats": 10, "spectra": 10_000}, {"correct": 0.0, "useless": 10}],
    ids=["useless features", "repeats", "none correct"],
)
def test_the_false_share_keeps_to_the_level(method, knobs):
    shares, peptides = [], "repeats" in knobs
    for seed in range(8):
        table, truth = simulate_psms(**{"spectra": 2500, "seed": seed, "proteins": 500} | knobs)
        level, name = "peptides" if peptides else "psms", method.__name__.rpartition(".")[2]
        rows = accepted_rows(table, level, method=name, fdr=0.05, seed=seed)
        assert (len(rows) > 0) == ("correct" not in knobs)
        is_false = ~truth["peptide_present" if peptides else "correct"].to_numpy()
        shares.append(is_false[rows].sum() / max(len(rows), 1))
    assert np.mean(shares) <= 0.05 + 2.5 * np.std(shares, ddof=1) / np.sqrt(8)


def test_thin_charges_join_their_neighbours():
    charge, notes = np.repeat([1, 2, 3, 4, 6], [5, 500, 400, 100, 60]), Notes(quiet=True)
    groups = join_charges(charge, np.ones(len(charge), dtype=bool), notes)
    assert groups == [[1, 2], [3], [4, 6]]
    assert notes.codes() == {"charges-joined"}
    assert group_of(groups, np.array([0, 2, 3, 5, 9])).tolist() == [0, 0, 1, 2, 2]
