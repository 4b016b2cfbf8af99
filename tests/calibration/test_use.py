"""Calibrated E-values in later analyses."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulation.psms import simulate_engines, simulate_psms
from decoyflow.calibration.annotate import annotate
from decoyflow.calibration.stored import Calibration, EngineCalibration
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.search import SearchSettings
from decoyflow.database.build import load_database
from decoyflow.io.notes import Notes
from decoyflow.scoring.combine import combine
from decoyflow.scoring.parts import Part
from tests.helpers import decoyflow, refused, summary, table

SEARCH = SearchSettings().model_dump(mode="json")
# E = 10 x_ref and alpha = -1, so E = x * residues / 1e8. It covers 1e-3 to 1.
COMET = EngineCalibration(
    alpha=-1,
    knots=[(np.log(1e-4), np.log(1e-3)), (np.log(0.1), 0.0)],
    slopes=(1, 1),
    residues=(1e3, 1e8),
    score="e-value",
    is_evalue=True,
    version="2019.01",
    search={"precursor_tolerance": "10 ppm", "isotope_errors": [1, 0]},
)


@pytest.fixture
def file(tmp_path):
    Calibration(engines={"comet": COMET, "xtandem": COMET}).write(tmp_path / "calibration.json")
    return tmp_path / "calibration.json"


@pytest.fixture
def database(tmp_path):
    """1,000 target residues, and no decoys."""
    (tmp_path / "db.fasta").write_text(">P1\n" + "ACDEFGHLMK" * 100 + "\n")
    digestion = SearchSettings().digestion
    return load_database([tmp_path / "db.fasta"], digestion=digestion, notes=Notes(quiet=True))


def matches(engine="comet", **origin):
    simulated, _ = simulate_psms(spectra=600, seed=1)
    score = simulated.frame["score"]
    simulated = simulated.with_frame(simulated.frame.assign(score=score - score.median()))
    own = {"engine": engine, "score_name": "expect", "transform": "-log10"} | origin
    return replace(simulated, origin=replace(simulated.origin, **own))


def annotated(file, own, database=None, search=None, **settings):
    notes, engine = Notes(quiet=True), own.origin.engine
    settings = AnalysisSettings(calibration=file, **settings)
    part = annotate(Part({engine: own}), ["comet", engine], settings, database, search, notes)
    return part.tables[engine], notes.codes()


@pytest.mark.parametrize(("separate", "residues"), [(False, 2000), (True, 1000)])
def test_the_size_is_all_that_one_search_was_given(file, database, separate, residues):
    frame = annotated(file, matches(separate=separate), database, SEARCH)[0].frame
    expected = 10 ** -frame["score"].to_numpy() * residues / 1e8
    assert frame["calibrated_evalue"].to_numpy() == pytest.approx(expected)
    is_covered = (expected >= 1e-3) & (expected <= 1)
    assert is_covered.any() and not is_covered.all()
    assert (frame["calibration"] == np.where(is_covered, "covered", "extrapolated")).all()


def test_repeated_peptides_add_nothing_to_the_size(tmp_path, database):
    # Its peptides are ACDEFGHLMK once, twice and thrice, and the decoys have as many.
    random = COMET.model_copy(update={"density": 0.25})
    Calibration(engines={"comet": random}).write(file := tmp_path / "calibration.json")
    frame = annotated(file, matches(), database, SEARCH)[0].frame
    expected = 10 ** -frame["score"].to_numpy() * (6 / 0.25) / 1e8
    assert frame["calibrated_evalue"].to_numpy() == pytest.approx(expected)


def test_an_engines_own_parameters_are_settings_too(file, database, tmp_path):
    given = {"extra": "use_A_ions = 1"}
    _, codes = annotated(file, matches(**given), database, SEARCH)
    assert "calibration-other-settings" in codes and "calibration-other-version" not in codes
    Calibration(engines={"comet": COMET.model_copy(update=given)}).write(own := tmp_path / "c.json")
    assert "calibration-other-settings" not in annotated(own, matches(**given), database, SEARCH)[1]
    assert "calibration-other-settings" in annotated(own, matches(), database, SEARCH)[1]


def test_other_settings_versions_and_sizes_are_flagged(file, database):
    search = SEARCH | {"precursor_tolerance": "50 ppm"}
    found, codes = annotated(file, matches(version="2024.02"), database, search)
    assert found.frame["calibration"].str.endswith("other-settings;other-version").all()
    assert {"calibration-other-settings", "calibration-other-version"} <= codes
    found, _ = annotated(file, matches(version="Comet 2019.01"), database_residues=1e10)
    assert found.frame["calibration"].str.endswith("other-size;unverified-settings").all()


def test_a_calibration_from_before_a_setting_holds_for_its_former_value(file, database):
    for change, is_other in ({"allow_large": True}, False), ({"ions": ["c", "z"]}, True):
        codes = annotated(file, matches(), database, SEARCH | change)[1]
        assert ("calibration-other-settings" in codes) == is_other


def test_the_calibrated_score_is_found_in_any_form_and_no_other_stands_in(file):
    plain = matches()
    expected = 10 ** -plain.frame["score"].to_numpy()
    logged = matches(score_name="lnExpect", transform="negate")
    logged = logged.with_frame(logged.frame.assign(score=-np.log(expected)))
    xcorr = matches(score_name="xcorr", transform="none")
    beside = xcorr.with_frame(xcorr.frame.assign(score=0.0, expect=expected))
    for own in plain, logged, beside:
        found, _ = annotated(file, own, database_residues=1e8)
        assert found.frame["calibrated_evalue"].to_numpy() == pytest.approx(expected)
    for own in xcorr, matches("omssa"):
        found, codes = annotated(file, own, database_residues=1e8)
        assert found.frame["calibrated_evalue"].isna().all()
        assert "not-calibrated" in codes


def test_a_combined_match_pays_for_each_calibrated_engines_try(file):
    tables = {
        engine: annotated(file, matches(engine), database_residues=residues)[0]
        for engine, residues in (("comet", 1e8), ("xtandem", 1e7), ("omssa", 1e7))
    }
    frame = combine(tables, list(tables), seed=1, notes=Notes(quiet=True)).frame
    expected = 2 * 10 ** -frame["xtandem:score"].to_numpy() / 10
    assert frame["calibrated_evalue"].to_numpy() == pytest.approx(expected)


@pytest.fixture
def fdr(tmp_path, file):
    matches().write(tmp_path / "comet.parquet")
    words = ["fdr", tmp_path / "comet.parquet", "--method", "tdc", "--no-report"]
    return [*words, "--calibration", file, "--out", tmp_path / "out"]


def test_fdr_writes_the_columns(fdr, file, tmp_path):
    decoyflow(*fdr, "--set", "database_residues=1e7")
    psms = table(tmp_path / "out")
    pd.testing.assert_series_equal(
        psms["calibrated_evalue"], 10 ** -psms["engine_score"] / 10, check_names=False, rtol=1e-3
    )
    assert set(psms["calibration"]) == {"unverified-settings", "extrapolated;unverified-settings"}
    assert str(file) in [entry["path"] for entry in summary(tmp_path / "out")["inputs"]]


def test_fdr_needs_the_size(fdr, capsys):
    assert "database_residues" in refused(capsys, *fdr)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer than this release"),
        ({"engines": ["comet"]}, "no usable calibration"),
        ({"engines": {"comet": COMET.model_dump() | {"slopes": [1, -1]}}}, "must rise"),
        ({"engines": {"omssa": COMET.model_dump()}}, "calibrates omssa, but not comet"),
    ],
)
def test_an_unusable_file_is_refused(fdr, file, capsys, change, message):
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    assert message in refused(capsys, *fdr, "--set", "database_residues=1e7")


def test_the_workflow_and_fdr_agree_on_combined_calibrated_results(file, tmp_path):
    """One run lacks an engine, and the other's engines lie in different files."""
    files = []
    for (own, _), engine in zip(
        simulate_engines(spectra=1500, seed=1, engines=2, runs=2), ("comet", "xtandem"), strict=True
    ):
        origin = replace(own.origin, engine=engine, score_name="expect", transform="-log10")
        for run, frame in list(own.frame.groupby("run"))[engine == "comet" :]:
            files.append(tmp_path / f"{run}.{engine}.parquet")
            replace(own, origin=origin).with_frame(frame).write(files[-1])
    words = ["--calibration", file, "--set", "database_residues=1e7", "--no-report", "--no-compare"]
    decoyflow("fdr", *files, *words, "--out", tmp_path / "direct")
    decoyflow("run", "--results", *files, *words, "--cores", 1, "--out", tmp_path / "workflow")
    psms = table(tmp_path / "direct")
    assert {"comet;xtandem", "xtandem"} <= set(psms["engines"])
    assert psms["calibrated_evalue"].gt(0).all()
    pd.testing.assert_frame_equal(table(tmp_path / "workflow"), psms, check_exact=True)
