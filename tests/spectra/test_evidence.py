import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass
from scipy.stats import mannwhitneyu

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.demo.experiment import simulate_experiment
from decoyflow.evidence import features as evidence
from decoyflow.evidence.features import FEATURES, add_evidence
from decoyflow.evidence.fragments import Chains, fragment_ions
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.spectra.model import INDEX_TYPES, Spectra
from decoyflow.stats.hashing import folds, sequence_keys

SEARCH = SearchSettings()


def table_of(frame):
    defaults = {"run": "r", "proteins": "P", "is_decoy": False, "score": 1.0}
    frame = frame.assign(**{name: value for name, value in defaults.items() if name not in frame})
    return PsmTable(frame.reset_index(drop=True), Origin("test", "score"))


def judged(frame, spectra, search=SEARCH, notes=None, **more):
    notes = Notes(quiet=True) if notes is None else notes
    return add_evidence(table_of(frame), spectra, search, 1, notes, **more).frame


def one_match(peaks, sequence="GASK", charge=2, precursor_mz=None, search=SEARCH, notes=None):
    precursor_mz = precursor_mz or mass.fast_mass("GASK", charge=2)
    index = pd.DataFrame([["1", "", 0, precursor_mz, "", np.nan]], columns=list(INDEX_TYPES))
    mz, intensity = np.array(sorted(peaks.items())).T
    spectra = Spectra(index, np.array([0, len(mz)]), mz, intensity.astype(np.float32), "mgf")
    row = {"spectrum": "1", "charge": charge, "peptide": sequence, "sequence": sequence}
    return judged(pd.DataFrame([row]), spectra, search, notes).iloc[0]


def ion(fragment, kind, charge=1):
    return mass.fast_mass(fragment, ion_type=kind, charge=charge)


def auc(first, second):
    return mannwhitneyu(first, second).statistic / len(first) / len(second)


@given(
    st.lists(st.tuples(st.text("ACDEFGHIKLMNPQRSTVWY", min_size=1), st.integers(1, 5)), min_size=1)
)
def test_ions_agree_with_pyteomics(peptides):
    sequences = pd.Series([sequence for sequence, _ in peptides])
    ions = fragment_ions(Chains.parse(sequences, sequences), np.array([z for _, z in peptides]))
    expected = [
        ion(sequence[:bond] if kind == "b" else sequence[bond:], kind, charge)
        for sequence, precursor_charge in peptides
        for charge in ([1, 2] if precursor_charge > 2 else [1])
        for kind in "by"
        for bond in range(1, len(sequence))
    ]
    assert ions.mz.tolist() == pytest.approx(expected, abs=1e-4)


def test_modifications_move_the_ions_that_hold_them():
    peptides = pd.Series(["GMK", "[Acetyl]-GM[Oxidation]K-[+1.0000]", "GXK"])
    chains = Chains.parse(peptides, pd.Series(["GMK", "GMK", "GXK"]))
    plain, modified, unknown = fragment_ions(chains, np.full(3, 2)).mz.reshape(3, 4)
    assert modified - plain == pytest.approx([42.0106, 58.0055, 16.9949, 1], abs=1e-4)
    assert np.isnan(unknown).tolist() == [False, True, True, False]


def test_features_worked_by_hand(notes):
    # Unlearned, the square roots of the three b and three y ions are predicted as 0.7 and 1.
    row = one_match(
        {
            ion("GA", "b") + 0.01: 9,
            ion("K", "y"): 16,
            ion("K", "y") - 0.015: 1,
            ion("SK", "y"): 25,
            ion("ASK", "y") + 0.021: 49,
        },
        notes=notes,
    )
    along = (0.7 * 3 + 4 + 5) / np.sqrt(3 * 0.49 + 3)
    assert row["sim"] == pytest.approx(along / 10)
    assert row["sim_ions"] == pytest.approx(along / np.sqrt(50))
    assert (row["ion_share"], row["intensity_share"], row["ion_series"]) == (3 / 6, 50 / 100, 2)
    assert row["fragment_error"] == pytest.approx(3 * 0.5 / 12, abs=1e-4)
    assert np.isnan(row["rt_error"])
    assert notes.codes() == {"unlearned-evidence"}


def test_a_series_does_not_run_on_from_b_to_y():
    assert one_match({ion("GAS", "b"): 1, ion("ASK", "y"): 1})["ion_series"] == 1


def test_a_peak_is_not_counted_twice():
    row = one_match({150.0: 4}, search=SearchSettings(fragment_tolerance="200 Da"))
    assert (row["ion_share"], row["intensity_share"]) == (1, pytest.approx(1))
    assert row["sim"] <= 1


@pytest.mark.parametrize(("ppm", "share"), [(19, 1), (21, 0)])
def test_tolerance_in_ppm(ppm, share):
    search = SearchSettings(fragment_tolerance="20 ppm")
    assert (
        one_match({ion("SK", "y") * (1 + ppm / 1e6): 1}, search=search)["intensity_share"] == share
    )


@pytest.mark.parametrize("charge", [2, 0])
def test_precursor_error_allows_for_the_isotope(charge):
    mz = (mass.fast_mass("GASK") * (1 - 4e-6) + 1.0033548) / 2 + 1.00727647
    row = one_match({100.0: 1}, charge=charge, precursor_mz=mz)
    assert (np.expm1(row["precursor_error"]), row["isotope_peak"]) == (
        pytest.approx(4, abs=0.05),
        1,
    )
    assert (row["sim"], row["ion_series"], row["fragment_error"]) == (0, 0, 1)


@pytest.fixture(scope="module")
def run():
    """Each spectrum's true peptide, and two shuffles of it that are called target and decoy."""
    _, measured, truth = simulate_experiment(seed=3, runs=1, spectra=2500)
    rng = np.random.default_rng(0)
    true = truth.loc[truth["peptide"] == truth["sequence"], ["spectrum", "charge", "sequence"]]
    parts = [true.assign(kind="true", score=rng.normal(3, 1, len(true)))]
    for kind in "false", "decoy":
        shuffles = ["".join(rng.permutation(list(s[:-1]))) + s[-1] for s in true["sequence"]]
        parts.append(true.assign(kind=kind, sequence=shuffles, score=rng.normal(0, 1, len(true))))
    frame = pd.concat(parts, ignore_index=True)
    frame = frame.assign(peptide=frame["sequence"], is_decoy=frame["kind"] == "decoy")
    return frame, measured["simulated_1"]


@pytest.fixture(scope="module")
def learned(run):
    models, notes = {}, Notes(quiet=True)
    frame = judged(*run, notes=notes, models=models)
    assert not notes.codes()
    return frame, json.loads(json.dumps(models, allow_nan=False))


def test_learning_beats_fixed_intensities(run, learned):
    frame, spectra = run
    is_true, is_decoy = frame["kind"] == "true", frame["is_decoy"]
    fixed = judged(frame.assign(is_decoy=False), spectra)["sim_ions"]
    fitted = learned[0]["sim_ions"]
    assert fitted[is_true].median() > fixed[is_true].median() + 0.1
    assert auc(fitted[is_true], fitted[is_decoy]) > auc(fixed[is_true], fixed[is_decoy])


def test_the_simulated_chemistry_is_recovered(learned):
    for fold in learned[1]["folds"]:
        y_ions = np.array(fold["intensity"]["residue_after"])[:, 1]
        assert chr(65 + y_ions.argmax()) == "P"
        retention = dict(
            zip("ABCDEFGHIJKLMNOPQRSTUVWXYZ", fold["retention"]["weights"], strict=False)
        )
        assert retention["W"] > retention["V"] > retention["G"] > retention["K"]


def test_retention_error_marks_peptides_of_other_spectra(run):
    frame, spectra = run
    true = frame[frame["kind"] == "true"]
    moved = true.assign(
        spectrum=np.roll(true["spectrum"], len(true) // 3), score=-9.0, kind="moved"
    )
    error = judged(pd.concat([frame, moved]), spectra).groupby("kind")["rt_error"].median()
    assert error["true"] == pytest.approx(np.log(2), abs=0.1)
    assert error["moved"] > np.log(10)


def test_precursor_errors_are_recentred(run, learned):
    frame, spectra = run
    index = spectra.index
    drifted = index["precursor_mz"] * (1 + 1e-6 * (3 + index["rt_seconds"] / 1000))
    moved = Spectra(
        index.assign(precursor_mz=drifted), spectra.offsets, spectra.mz, spectra.intensity, ""
    )
    # The median of |N(0, 1.5 ppm)| is 1.01.
    for result in judged(frame, moved), learned[0]:
        assert np.expm1(result["precursor_error"].median()) == pytest.approx(1.01, abs=0.12)


@pytest.mark.parametrize("name", FEATURES)
def test_false_targets_look_like_decoys(learned, name):
    by_kind = learned[0].groupby("kind")[name]
    assert auc(by_kind.get_group("false"), by_kind.get_group("decoy")) == pytest.approx(
        0.5, abs=0.025
    )


def test_being_trained_on_earns_a_false_target_nothing(run, monkeypatch):
    """The worst case: in small runs, the only examples are false targets that scored well."""
    frame, spectra = run
    scan = frame["spectrum"].astype(int)
    frame = frame.assign(score=1.0 * ~frame["is_decoy"], part=scan // 2 % 10)
    frame = frame[frame["kind"] == np.where(scan % 2, "false", "decoy")]
    parts = [part for _, part in frame.groupby("part")]

    def advantage():
        result = pd.concat([judged(part, spectra) for part in parts])
        false, decoy = result[~result["is_decoy"]], result[result["is_decoy"]]
        return auc(false["sim_ions"], decoy["sim_ions"]), auc(decoy["rt_error"], false["rt_error"])

    assert advantage() == pytest.approx((0.5, 0.5), abs=0.04)

    # The same check does fail when a model judges its own examples.
    fit, seen = evidence._fit, {}
    confident, candidates = evidence._confident, evidence._candidates
    monkeypatch.setattr(
        evidence, "_confident", lambda *a: seen.update(rows=confident(*a)) or seen["rows"]
    )
    monkeypatch.setattr(
        evidence, "_candidates", lambda *a: seen.update(all=candidates(*a)) or seen["all"]
    )
    monkeypatch.setattr(
        evidence, "_fit", lambda _, finder: fit(seen["all"].take(seen["rows"][0]), finder)
    )
    assert min(advantage()) > 0.6


def test_a_folds_own_peptides_do_not_shape_its_models(run):
    frame, spectra = run
    own = folds(sequence_keys(frame["sequence"]), 1) == 0
    peak_rows = np.repeat(spectra.index["spectrum"].to_numpy(), np.diff(spectra.offsets))
    true = frame["kind"] == "true"
    frame = frame.assign(score=frame["score"] + 100 * true)
    spoiled = pd.Series(peak_rows).isin(frame.loc[own & true, "spectrum"]).to_numpy()
    flat = np.where(spoiled, np.float32(1), spectra.intensity)
    before, after = {}, {}
    judged(frame, spectra, models=before)
    judged(frame, Spectra(spectra.index, spectra.offsets, spectra.mz, flat, ""), models=after)
    assert [a == b for a, b in zip(before["folds"], after["folds"], strict=True)] == [
        True,
        False,
        False,
    ]


def test_the_order_of_rows_and_spectra_does_not_matter(run, learned, monkeypatch):
    frame, spectra = run
    monkeypatch.setattr(evidence, "_CHUNK_ROWS", 333)
    rng = np.random.default_rng(1)
    order = rng.permutation(len(frame))
    again = judged(frame.iloc[order], spectra.take(rng.permutation(len(spectra))))
    expected = learned[0].iloc[order].reset_index(drop=True)
    pd.testing.assert_frame_equal(again, expected, check_exact=True)


def test_junk_of_high_charge_does_not_stop_learning(run, notes):
    frame, spectra = run
    junk = frame["spectrum"].isin(frame["spectrum"].iloc[::5][:150])
    wrong = frame[junk & (frame["kind"] != "true")]
    noisy = pd.concat([frame[~junk].iloc[::8], wrong.assign(charge=6, score=wrong["score"] + 50)])
    judged(noisy, spectra, notes=notes)
    assert not notes.codes()
    judged(noisy.assign(charge=2), spectra, notes=notes)
    assert notes.codes() == {"unlearned-evidence"}


@pytest.mark.parametrize("time", [np.nan, 0.0])
def test_a_run_without_times(run, notes, time):
    frame, spectra = run
    untimed = Spectra(
        spectra.index.assign(rt_seconds=time), spectra.offsets, spectra.mz, spectra.intensity, ""
    )
    result = judged(frame, untimed, notes=notes)
    assert notes.codes() == {"no-retention-model"}
    assert [name for name in FEATURES if result[name].isna().any()] == ["rt_error"]


def test_an_empty_table_gets_the_columns(run):
    frame, spectra = run
    assert (
        tuple(judged(frame[:0], spectra.take(np.arange(0))).columns[-len(FEATURES) :]) == FEATURES
    )


def test_a_match_to_an_unknown_spectrum(run):
    with pytest.raises(DecoyflowError, match="spectrum 99999"):
        judged(run[0].assign(spectrum="99999"), run[1])
