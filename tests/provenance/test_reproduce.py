"""The lock file and the verdict. `decoyflow fdr` stands in for the workflow, which it matches."""

import json
import shutil

import pandas as pd
import pytest

from decoyflow.io.errors import DecoyflowError
from decoyflow.io.files import describe_input, sha256
from decoyflow.pipeline import analyse
from decoyflow.provenance import fingerprints
from decoyflow.provenance.lock import LOCK, all_inputs
from decoyflow.provenance.records import Input
from decoyflow.provenance.reproduce import _fetched_differences, reproduce_run
from tests.helpers import decoyflow, peptide, summary, write_pin


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "study"
    rows = [(n, peptide(n), f"P{n // 2}", 10 + n / 7) for n in range(400)]
    rows += [(400 + n, peptide(400 + n), f"DECOY_P{n}", n / 7) for n in range(50)]
    write_pin(folder / "data" / "a.pin", rows)
    (folder / "runs.tsv").write_text("run\tsample\na\tliver\n")
    words = ("--runs", folder / "runs.tsv", "--method", "tdc", "--seed", "7", "--no-report")
    decoyflow("fdr", folder / "data" / "a.pin", "--out", folder / "out", *words)
    return folder


def reproduced(lock, **changes):
    def launch(settings):
        return bool(analyse(settings.model_copy(update=changes)))

    return reproduce_run(lock, lock.parents[1] / "again", launch)


def test_the_lock_records_every_input_and_the_accepted_counts(study):
    lock = json.loads((study / "out" / LOCK).read_text())
    assert {(e["role"], e["relative"], e["sha256"]) for e in lock["inputs"]} == {
        ("results", "../data/a.pin", sha256(study / "data/a.pin")),
        ("runs", "../runs.tsv", sha256(study / "runs.tsv")),
    }
    assert lock["seed"] == 7 and lock["tables"]["psms.tsv"]["accepted"] == 400
    assert (
        lock["tables"]["proteins.tsv"]["accepted"] == summary(study / "out")["accepted"]["proteins"]
    )


def test_any_file_that_a_setting_names_is_an_input(tmp_path):
    files = {name: tmp_path / name for name in ("template", "table", "calibration", "program")}
    for file in files.values():
        file.write_text(file.name)
    settings = {
        "calibration": str(files["calibration"]),
        "database": {"frequencies": str(files["table"])},
        "engine_options": {
            "e": {"parameters": str(files["template"]), "path": str(files["program"])}
        },
    }
    inputs = all_inputs(settings, [], [describe_input(files["table"])])
    roles = ["calibration", "database.frequencies", "engine_options.e.parameters"]
    assert [entry["role"] for entry in inputs] == roles


def test_inputs_are_found_in_a_moved_folder_or_beside_the_lock(study, tmp_path):
    moved = study.rename(tmp_path / "moved")
    assert "identical" in reproduced(moved / "out" / LOCK).splitlines()[0]
    (flat := tmp_path / "mail" / "flat").mkdir(parents=True)
    shutil.move(moved / "out" / LOCK, flat)
    shutil.move(moved / "runs.tsv", flat)
    with pytest.raises(DecoyflowError, match=r"a\.pin is missing"):
        reproduced(flat / LOCK)
    shutil.move(moved / "data/a.pin", flat)
    assert reproduced(flat / LOCK).startswith("Reproduced")


def test_a_changed_input_is_named_before_any_job(study):
    with (study / "data/a.pin").open("a") as stream:
        stream.write("\n")
    with pytest.raises(DecoyflowError, match=r"a\.pin differs: its SHA-256"):
        reproduced(study / "out" / LOCK)
    assert not (study / "again").exists()


def test_other_tables_and_versions_are_named(study):
    lock = study / "out" / LOCK
    content = json.loads(lock.read_text())
    content["versions"]["numpy"] = "0.1"
    lock.write_text(json.dumps(content))
    assert "the version of numpy differs" in reproduced(lock)
    with pytest.raises(DecoyflowError, match=r"(?s)tables differ.*q_value \(row by row\).*numpy"):
        reproduced(lock, decoy_ratio=2.0)


def test_a_new_release_is_named():
    def lock(release):
        source = {"kind": "uniprot", "name": "UP000000001", "release": release}
        return [Input(path="", relative="", sha256=release, source=source)]

    (line,) = _fetched_differences(lock("2030_01"), lock("2031_02"))
    assert "UP000000001 differs" in line and "release 2031_02, not 2030_01" in line


def test_a_wrong_lock_or_folder_is_refused(study):
    with pytest.raises(DecoyflowError, match="no complete lock file"):
        reproduced(study / "out/summary.json")
    with pytest.raises(DecoyflowError, match="would be overwritten"):
        reproduce_run(study / "out" / LOCK, study / "out", bool)


@pytest.mark.parametrize("at_hand", [True, False])
@pytest.mark.parametrize(
    ("change", "agrees"),
    [
        (lambda t: t[::-1], True),
        (lambda t: t.assign(score=t["score"] * (1 + 5e-5)), True),
        (lambda t: t.assign(score=t["score"].where(t["q_value"] < 0.01, 0)), True),
        (lambda t: t.assign(score=t["score"] * (1 + 3e-4)), False),
        (lambda t: t.assign(score=t["score"].replace(10.0, 10.5)), False),
        (lambda t: t.assign(q_value=t["q_value"].replace(0.001, 0.002)), False),
        (lambda t: t.assign(peptide=t["peptide"].replace(peptide(3), "OTHER")), False),
        (lambda t: t.assign(is_decoy=t.index == 0), False),
    ],
)
def test_agreement_is_the_same_set_with_close_numbers(tmp_path, change, agrees, at_hand):
    table = pd.DataFrame({"peptide": [peptide(n) for n in range(200)], "proteins": "NA"})
    table = table.assign(
        is_decoy=False, score=table.index * 1.0, q_value=[0.001] * 150 + [0.5] * 50
    )
    paths = [tmp_path / name / "peptides.tsv" for name in ("old", "new")]
    for path, frame in zip(paths, (table, change(table)), strict=True):
        path.parent.mkdir()
        frame.to_csv(path, sep="\t", index=False)
    recorded = fingerprints.fingerprint(paths[0], 0.01)
    if not at_hand:
        paths[0].unlink()
    assert recorded.accepted == 150
    assert fingerprints.compare(recorded, *paths, 0.01)[0] == agrees
