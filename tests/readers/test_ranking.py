"""The automatic score: never a position, a rank, a code, a constant or a copy of the labels."""

import numpy as np
import pandas as pd
import pytest

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results
from decoyflow.readers.ranking import barred_columns
from tests.helpers import decoyflow, peptide, summary

ROWS = 600
RNG = np.random.default_rng(3)
IS_DECOY = np.arange(ROWS) % 4 == 0
IS_CORRECT = np.arange(ROWS) % 4 > 1
MERIT = RNG.normal(size=ROWS) + 4 * IS_CORRECT
NO_SCORES = {
    "a place in a database": {"x": RNG.random(ROWS) + IS_DECOY},
    "the same with a few exceptions": {"x": RNG.random(ROWS) + IS_DECOY * (np.arange(ROWS) > 8)},
    "decoys between the targets": {
        "x": RNG.random(ROWS) + np.arange(ROWS) % 2 * 2 * ~IS_DECOY - ~IS_DECOY
    },
    "a code": {"x": np.where(IS_CORRECT, 12, RNG.integers(1, 3, ROWS))},
    "a row's number": {"x": MERIT.argsort().argsort()},
    "a rank": {"hitRank": np.round(9 - MERIT, 1)},
    "an offset": {"lib_offset": MERIT},
    "a constant": {"score": np.zeros(ROWS), "x": RNG.random(ROWS)},
}


def pin(path, columns, rows=slice(None)):
    frame = pd.DataFrame(
        {"Label": np.where(IS_DECOY, -1, 1), "ScanNr": np.arange(ROWS)}
        | columns
        | {"Peptide": list(map(peptide, range(ROWS))), "Proteins": "P"}
    )
    frame["Proteins"] = np.where(IS_DECOY, "DECOY_P", "P")
    frame[rows].to_csv(path, sep="\t", index=False)
    return path


def load(*paths, decoys=(), **settings):
    notes = Notes(quiet=True)
    return *load_results(paths, ReadingSettings(**settings), notes, decoy_paths=decoys), notes


@pytest.mark.parametrize("kind", NO_SCORES)
def test_what_is_no_score_is_never_taken(tmp_path, kind):
    with pytest.raises(InputError, match="with --score"):
        load(pin(tmp_path / "a.pin", NO_SCORES[kind]))
    table, _ = load(pin(tmp_path / "b.pin", NO_SCORES[kind] | {"merit": MERIT}))
    assert table.origin.score_name == "merit"


def test_a_column_that_betrays_the_labels_is_no_feature(tmp_path):
    columns = {"xcorr": MERIT, "x": RNG.random(ROWS) + IS_DECOY, "file_offset": MERIT}
    table, notes = load(pin(tmp_path / "a.pin", columns))
    assert (table.features, table.origin.label_derived) == (["xcorr", "x"], ("x",))
    assert "label-copy" in notes.codes()
    table, notes = load(tmp_path / "a.pin", score="x", lower_is_better=True)
    assert table.origin.score_name == "x" and "score-separates-labels" in notes.codes()


def test_it_is_also_seen_across_a_pair_of_searches(tmp_path):
    columns = {"ScanNr": np.arange(ROWS) // 4, "xcorr": MERIT, "x": RNG.random(ROWS) + IS_DECOY}
    halves = pin(tmp_path / "t.pin", columns, ~IS_DECOY), pin(tmp_path / "d.pin", columns, IS_DECOY)
    assert load(halves[0], decoys=[halves[1]])[0].origin.label_derived == ("x",)


def test_files_of_one_label_cannot_show_which_column_is_the_score(tmp_path):
    columns = {"a": RNG.random(ROWS), "merit": MERIT}
    sides = {"t": ~IS_DECOY, "d": IS_DECOY}
    halves = [pin(tmp_path / f"{n}.pin", columns | {"filename": "r"}, sides[n]) for n in sides]
    with pytest.raises(InputError, match="with --score"):
        load(*halves)


@pytest.mark.parametrize("decoys", [15, 100, 5000])
def test_a_strong_honest_feature_is_kept(tmp_path, decoys):
    rng = np.random.default_rng(decoys)
    is_decoy = np.arange(50 * decoys) < decoys
    is_correct = np.arange(50 * decoys) >= 2 * decoys
    columns = {f"f{n}": rng.normal(size=len(is_decoy)) + 20 * is_correct for n in range(20)}
    assert not barred_columns("pin", "", columns, is_decoy, tmp_path, Notes())


def test_a_fitted_score_is_said_to_be_so_and_not_learned_from(tmp_path):
    path = pin(tmp_path / "a.psms", {"score": MERIT, "q-value": 0.5, "x": RNG.random(ROWS)})
    frame = pd.read_csv(path, sep="\t").rename(columns={"ScanNr": "PSMId"}).drop(columns="Label")
    frame.rename(columns={"Proteins": "proteinIds"}).to_csv(path, sep="\t", index=False)
    decoyflow("fdr", path, "--out", tmp_path / "out")
    said = str(summary(tmp_path / "out"))
    assert "'score' was computed from the decoy labels" in said
    assert "was itself made from decoy labels" in said


@pytest.mark.parametrize(
    ("name", "score", "transform", "is_fitted"),
    [
        ("spectrast", "fval", "none", False),
        ("engine_code", "PSM-level combined FDRScore", "-log10", True),
    ],
)
def test_real_files_with_a_tempting_column(data, name, score, transform, is_fitted):
    table, notes = load(data / f"cases/score_{name}.mzid.gz")
    assert (table.origin.score_name, table.origin.transform) == (score, transform)
    assert (score in table.origin.label_derived) == is_fitted
    assert ("label-derived-score" in notes.codes()) == is_fitted
    assert "lib_file_offset" not in table.features


def test_a_real_file_whose_scores_are_mostly_missing(data):
    with pytest.raises(InputError, match=r"MascotScore' is missing for 8 of its 10 .*--score"):
        load(data / "cases/score_rank.mzid.gz")
