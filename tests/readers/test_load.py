"""Loading results: labels, scores, run names and pairs, on small PINs and tables."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.census import Census, census
from decoyflow.readers.load import load_results, read_file
from decoyflow.readers.reconcile import Plan, conform, reconcile


def matches(seed=0, count=300, decoy_share=0.3):
    """One match to a scan. Targets score 4 higher, but for as many as there are decoys."""
    rng = np.random.default_rng(seed)
    scans = np.arange(1, count + 1)
    is_decoy = rng.random(count) < decoy_share
    correct = ~is_decoy & (rng.random(count) * (1 - decoy_share) > decoy_share)
    return pd.DataFrame(
        {
            "SpecId": [f"id{scan}" for scan in scans],
            "Label": np.where(is_decoy, -1, 1),
            "ScanNr": scans,
            "ExpMass": 1000.0 + scans,
            "Xcorr": (rng.normal(size=count) + 4 * correct).round(4),
            "noise": rng.normal(size=count).round(4),
            "Peptide": ["".join(rng.choice(list("ACDEFGHK"), 9)) for _ in scans],
            "Proteins": [
                f"{'DECOY_' * int(d)}P{scan}" for d, scan in zip(is_decoy, scans, strict=True)
            ],
        }
    )


@pytest.fixture
def save(tmp_path):
    def write(frame, name="a.pin"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(frame, str):
            path.write_text(frame)
        else:
            frame.to_csv(path, sep="\t", index=False)
        return path

    return write


def load(*paths, decoys=(), need_decoys=True, **settings):
    notes = Notes(quiet=True)
    (table,) = load_results(
        paths, ReadingSettings(**settings), notes, decoy_paths=decoys, need_decoys=need_decoys
    )
    return table, notes


def test_a_pin_with_all_its_quirks(save):
    path = save(
        "specid\tLABEL\tscannr\tExpMass\tlnExpect\tXcorr\tdeltCn\tCharge2\tCharge3\t"
        "peptide\tproteins\n"
        "DefaultDirection\t-\t-\t-\t-1\t1\n"
        "x_7_2_1\t1\t007\t1001.007276\t-5\t2\t0.3\t1\t0\tK.PEPM[16]K.R\t"
        "P2 a; kinase\tP1\tDECOY_P9\n"
        "x_8_3_1\t-1\t8\t1001.007276\t1\t1\t0.1\t0\t1\t-.AAK.R\tDECOY_P3\n",
        "-my $run {é}.PIN",
    )
    table, _ = load(path)
    assert table.frame.iloc[:, :8].to_numpy().tolist() == [
        ["-my $run {é}", "7", 2, "PEPM[Oxidation]K", "PEPMK", "DECOY_P9;P1;P2", False, 5.0],
        ["-my $run {é}", "8", 3, "AAK", "AAK", "DECOY_P3", True, -1.0],
    ]
    assert table.frame["exp_mass"].tolist() == pytest.approx([1000, 1000], abs=1e-5)
    assert table.features == ["lnExpect", "Xcorr", "deltCn", "Charge2", "Charge3"]
    origin = table.origin
    assert (origin.engine, origin.transform, origin.delta) == ("comet", "negate", "deltCn")


def through_json(kind, value):
    text = json.dumps(TypeAdapter(kind).dump_python(value), allow_nan=False)
    return TypeAdapter(kind).validate_python(json.loads(text))


def test_the_jobs_of_the_workflow_give_what_one_process_gives(save, tmp_path):
    paths = [save(matches(n).rename(columns={"Xcorr": "own"}), f"{n}/a.pin") for n in (1, 2)]
    settings, notes, censuses = ReadingSettings(), Notes(quiet=True), []
    for number, path in enumerate(paths):
        tables = read_file(path, settings, notes)
        tables[0].write(tmp_path / f"{number}.parquet")
        censuses.append(through_json(Census, census(tables, path)))
    plans = through_json(list[Plan], reconcile(censuses, settings, notes))
    parts = [conform([PsmTable.read(tmp_path / f"{n}.parquet")], plans[n])[0] for n in (0, 1)]
    whole, _ = load(*paths)
    pd.testing.assert_frame_equal(
        pd.concat([p.frame for p in parts], ignore_index=True), whole.frame
    )
    assert parts[0].origin == whole.origin


@pytest.mark.parametrize(
    ("template", "runs"),
    [
        ("/d/{stem}_{scan}_2_1", {"left", "right"}),
        ("{stem}.{scan}.{scan}.2_1", {"left", "right"}),
        ("{half}_{scan}_2_1", {"a"}),
        ("{half}_{number}_{scan}_2_1", {"a_0", "a_1"}),
        ("{stem}_{half}_{scan}_2_1", {"left", "right"}),
        ("{stem}_99999_2_1", {"a"}),
    ],
)
def test_spec_ids_name_runs_only_where_that_is_clear(save, template, runs):
    frame = matches()
    frame["SpecId"] = [
        template.format(
            stem=("left", "right")[scan % 2],
            number=scan % 2,
            scan=scan,
            half="target" if label == 1 else "decoy",
        )
        for scan, label in zip(frame["ScanNr"], frame["Label"], strict=True)
    ]
    assert set(load(save(frame))[0].frame["run"]) == runs


def test_split_precursors(save):
    frame = matches().assign(ScanNr=np.arange(300) // 2)
    assert load(save(frame))[0].frame["spectrum"].nunique() == 150
    assert load(save(frame), split_precursors=True)[0].frame["spectrum"].nunique() == 300


def test_an_unknown_score_is_chosen_once_with_its_direction(save):
    frames = [matches(seed).rename(columns={"Xcorr": "own"}) for seed in (1, 2)]
    for frame in frames:
        frame["own"] *= -1
        frame.insert(4, "leak", frame["Label"] * 2)
    table, notes = load(save(frames[0], "a.pin"), save(frames[1], "b.pin"))
    assert (table.origin.score_name, table.origin.transform) == ("own", "negate")
    assert table.frame["score"].tolist() == (-pd.concat(frames)["own"]).tolist()
    assert table.origin.label_derived == ("leak",)
    assert "score-chosen" in notes.codes()


def test_files_with_different_main_scores_share_the_best_common_one(save):
    first = matches(1)
    first.insert(4, "expect", 10 ** -first["Xcorr"])
    table, notes = load(save(first, "a.pin"), save(matches(2), "b.pin"))
    assert table.frame["score"].equals(table.frame["Xcorr"])
    assert table.features == ["Xcorr", "noise"]
    assert {"score-chosen", "uneven-features"} <= notes.codes()


def test_a_declared_score(save):
    path = save(matches())
    assert load(path, score="NOISE")[0].origin.score_name == "noise"
    with pytest.raises(InputError, match="Did you mean 'Xcorr'"):
        load(path, score="xcor")


def test_an_e_value_of_zero_is_best_and_finite(save):
    frame = matches().rename(columns={"Xcorr": "E-value"})
    frame["E-value"] = [0, 5e-324, 0.01, *10 ** -frame["E-value"][3:]]
    assert load(save(frame))[0].frame["score"][:3].tolist() == pytest.approx(
        [324, 323.306, 2], 1e-5
    )


def test_the_wrong_direction_is_an_error(save):
    frame = matches()
    with pytest.raises(InputError, match=r"wrong direction.*Leave out --lower-is-better"):
        load(save(frame), lower_is_better=True)
    frame["Xcorr"] *= -1
    with pytest.raises(InputError, match=r"wrong direction.*Add --lower-is-better"):
        load(save(frame))
    assert load(save(frame), lower_is_better=True)[0].origin.transform == "negate"


@pytest.mark.parametrize("seed", range(5))
def test_a_search_with_no_correct_match_raises_no_alarm(save, seed):
    _, notes = load(save(matches(seed, decoy_share=0.5)))
    assert {note.kind for note in notes} == {"info"}


def test_bad_values_are_counted(save):
    frame = matches()
    targets = frame.index[frame["Label"] == 1]
    frame.loc[targets[:2], "Xcorr"] = [np.nan, np.inf]
    frame.loc[targets[2:5], "noise"] = [np.nan, np.inf, -np.inf]
    frame.insert(4, "flat", 1)
    table, notes = load(save(frame))
    assert (len(table.frame), table.frame["noise"].isna().sum()) == (298, 3)
    text = " ".join(map(str, notes))
    assert all(part in text for part in ("2 of 300 matches", "noise (3)", "nothing: flat"))


def test_a_score_missing_mostly_for_decoys_is_an_error(save):
    frame = matches()
    frame.loc[frame.index[frame["Label"] == -1][:15], "Xcorr"] = np.nan
    with pytest.raises(InputError, match="15 decoys but 0 targets"):
        load(save(frame))


def test_labels_and_names(save):
    frame = matches().astype({"Label": "str"})
    frame.loc[:5, "Label"] = ["", "", "1", "-1", "-1", "1"]
    frame.loc[:5, "Proteins"] = ["DECOY_A", "A", "DECOY_B", "C", "DECOY_D;D", "DECOY_E;E"]
    table, notes = load(save(frame))
    assert table.frame["is_decoy"][:6].tolist() == [True, False, True, True, False, False]
    assert table.frame["proteins"][3] == "DECOY_C"
    assert sum(note.code == "label-conflict" for note in notes) == 3


def test_swapped_labels_are_an_error(save):
    frame = matches()
    with pytest.raises(InputError, match="labels are the opposite"):
        load(save(frame.assign(Label=-frame["Label"])))


def test_a_declared_tag_wins_and_a_wrong_one_is_explained(save):
    frame = matches().assign(Label="")
    with pytest.raises(InputError, match="Is it 'DECOY_'"):
        load(save(frame), decoy_tag="rev_")
    frame["Proteins"] = (
        frame["Proteins"].str.replace("DECOY_", "fake-").replace("^P", "rev_", regex=True)
    )
    table, _ = load(save(frame), decoy_tag="fake-")
    assert table.frame["is_decoy"].tolist() == (matches()["Label"] == -1).tolist()


def test_two_tags_become_one(save):
    other = matches(2, count=100).replace("DECOY_", "rev_", regex=True)
    table, _ = load(save(matches(1), "a.pin"), save(other, "b.pin"))
    assert table.frame["proteins"].str.startswith("DECOY_").equals(table.frame["is_decoy"])


def test_no_decoys_only_decoys_and_filtered_lists(save):
    frame = matches(count=1000)
    targets, decoys = frame[frame["Label"] == 1], frame[frame["Label"] == -1]
    with pytest.raises(InputError, match="no decoys"):
        load(save(targets))
    with pytest.raises(InputError, match=r"b\.pin: no decoys"):
        load(save(matches(5)), save(targets, "b.pin"))
    with pytest.raises(InputError, match="every match is a decoy"):
        load(save(decoys))
    assert len(load(save(targets), need_decoys=False)[0].frame) == len(targets)
    cut = frame[frame["Xcorr"] >= decoys["Xcorr"].nlargest(3).min()]
    assert "already-filtered" in load(save(cut))[1].codes()
    assert "already-filtered" not in load(save(frame))[1].codes()


def test_namesakes_are_kept_apart_in_any_order(save):
    paths = [save(matches(seed), f"{folder}/x/a.pin") for seed, folder in enumerate("pq")]
    for order in (paths, paths[::-1]):
        frame = load(*order)[0].frame
        assert frame.groupby("run")["sequence"].first().to_dict() == {
            "p/x/a": matches(0)["Peptide"][0],
            "q/x/a": matches(1)["Peptide"][0],
        }


def test_the_same_run_twice_is_an_error(save, tmp_path):
    path = save(matches())
    packed = tmp_path / "copy.gz"
    packed.write_bytes(gzip.compress(path.read_bytes()))
    shuffled = save(matches().sample(frac=1, random_state=1)[:280], "other/a.pin")
    for second in (path, packed, shuffled, save(matches(1), "a.tsv")):
        with pytest.raises(InputError, match="given twice"):
            load(path, second)


def named(frame, source):
    frame.insert(3, "FileName", source)
    return frame


def test_parts_of_one_spectrum_file_are_one_run(save):
    frame = named(matches(), "C:\\data\\run.mzML.gz")
    table, _ = load(save(frame[:100], "1.pin"), save(frame[100:], "2.pin"))
    assert set(table.frame["run"]) == {"run"}


def test_two_engines_agree_on_the_run(save):
    comet = named(matches(1), "/x/run.mzML").rename(columns={"noise": "lnExpect"})
    tables = load_results(
        [save(comet), save(matches(2), "run.tandem.pin")],
        ReadingSettings(score="Xcorr"),
        Notes(quiet=True),
    )
    assert [(t.origin.engine, *set(t.frame["run"])) for t in tables] == [
        ("comet", "run"),
        ("pin", "run"),
    ]


def halves():
    targets = matches(1, decoy_share=0)
    return targets, matches(2, decoy_share=0).assign(Xcorr=matches(3)["noise"])


def test_a_separate_decoy_search(save):
    targets, decoys = halves()
    table, _ = load(save(targets, "t.pin"), decoys=[save(decoys, "d.pin")])
    assert table.origin.separate
    assert set(table.frame["run"]) == {"t"}
    assert table.frame["is_decoy"].tolist() == [False] * 300 + [True] * 300
    assert table.frame["proteins"][300] == "DECOY_P1"
    both = pd.concat([targets, decoys.assign(Label=-1)])
    assert load(save(both))[0].origin.separate
    assert not load(save(matches()))[0].origin.separate


def test_wrong_pairs_are_errors(save):
    targets, decoys = halves()
    path = save(targets, "t.pin")
    for wrong, cause in [
        (decoys.assign(ScanNr=decoys["ScanNr"] + 280), "shares only 20 spectra"),
        (decoys.assign(ExpMass=500.0), "other precursor masses"),
        (matches(), "of it are targets"),
        (targets, "the same matches"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(path, decoys=[save(wrong, "d.pin")])
    with pytest.raises(DecoyflowError, match="1 result files but 2"):
        load(path, decoys=[path, path])
    assert "uneven-pair" in load(path, decoys=[save(decoys[:200], "d.pin")])[1].codes()


def test_lists_of_scores(save):
    table, _ = load(save("3,5\n\n1,25\n", "t.txt"), decoys=[save("score\n0.5\n", "d.txt")])
    assert table.origin.scores_only
    assert table.frame["score"].tolist() == [3.5, 1.25, 0.5]
    assert table.frame["is_decoy"].tolist() == [False, False, True]
    assert table.frame["spectrum"].is_unique
    assert set(table.frame["proteins"]) == {""}


def test_a_blank_run_is_a_warning(save):
    blank = save(matches()[:0], "blank.pin")
    table, notes = load(save(matches()), blank)
    assert (len(table.frame), "no-matches" in notes.codes()) == (300, True)
    with pytest.raises(InputError, match="holds no match"):
        load(blank)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (">P1\nPEPTIDE\n", "FASTA"),
        ("BEGIN IONS\nEND IONS\n", "holds spectra"),
        ("Dear colleague,\nhere they are.\n", "not search results in a known format"),
        ("PAR1 and no more", "damaged"),
    ],
)
def test_what_is_no_result(save, content, cause):
    with pytest.raises(InputError, match=cause):
        load(save(content))


def test_a_pin_cut_anywhere_before_its_last_protein_is_an_error(save):
    text = save(matches(count=20)).read_text()
    for end in range(text.rindex("\n", 0, -1) + 2, text.rindex("\t") + 2):
        with pytest.raises(InputError, match="line 21"):
            load(save(text[:end]))


def test_a_score_with_units_is_an_error_not_a_reason_to_take_another(save):
    frame = matches()
    with pytest.raises(InputError, match="'Xcorr' holds text"):
        load(save(frame.assign(Xcorr=frame["Xcorr"].astype("str") + " pts")))
