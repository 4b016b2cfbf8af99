"""One run of the workflow on finished results with their spectra."""

import json
import shutil

import pytest
from pyteomics import mgf

from decoyflow.columnar.writing import write_table
from decoyflow.config.settings import Settings
from decoyflow.io.errors import InputError
from decoyflow.plan.layout import Plan
from decoyflow.plan.measuring import Measuring
from decoyflow.provenance.reproduce import reproduce_run
from decoyflow.report.methods_text import write_methods
from decoyflow.report.results import Results
from decoyflow.spectra.mgf import write_mgf
from tests.helpers import decoyflow, summary, table
from tests.spectra.paired_cases import simulated


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The results count spectra from 0, and call their run otherwise than its file."""
    folder = tmp_path_factory.mktemp("paired")
    runs, frames = simulated(1000)
    write_mgf(runs["simulated_1"], folder / "a.mgf")
    frame = frames["simulated_1"]
    frame = frame.assign(spectrum="index=" + frame["row"].astype("str")).drop(columns="row")
    write_table(folder / "found.tsv", frame)
    (folder / "runs.tsv").write_text("run\tfile\tsample\nliver 1\ta.raw\tliver\n")
    decoyflow(
        *("run", "--results", folder / "found.tsv", "--spectra", folder / "a.mgf"),
        *("--runs", folder / "runs.tsv", "--out", folder / "out", "--exports", "mztab"),
        *("--no-compare", "--no-report", "--split-precursors", "--cores", "1"),
    )
    return folder


def test_the_spectra_tell_what_the_score_could_not(folder):
    decoyflow("fdr", folder / "found.tsv", "--out", folder / "alone", "--no-report")
    alone, paired = summary(folder / "alone"), summary(folder / "out")
    assert paired["accepted"]["psms"] > 1.2 * alone["accepted"]["psms"]
    assert len(table(folder / "out")) == len(table(folder / "alone"))
    assert [(run["run"], run["sample"]) for run in paired["runs"]] == [("liver 1", "liver")]


def test_the_export_points_to_the_real_spectra(folder):
    with mgf.MGF(str(folder / "a.mgf")) as reader:
        precursors = [spectrum["params"]["pepmass"][0] for spectrum in reader]
    text = (folder / "out/exports/results.mzTab").read_text()
    header, *rows = (line.split("\t") for line in text.splitlines() if line[:3] in ("PSH", "PSM"))
    assert (folder / "a.mgf").as_uri() in text and len(rows) > 400
    for row in (dict(zip(header, cells, strict=True)) for cells in rows):
        at = int(row["spectra_ref"].removeprefix("ms_run[1]:index="))
        assert float(row["exp_mass_to_charge"]) == pytest.approx(precursors[at], abs=1e-4)


def test_the_methods_paragraph_names_the_evidence(folder):
    paragraph, _ = write_methods(Results.read(folder / "out"))
    assert "paired with its spectrum" in paragraph and "were searched" not in paragraph


def test_the_lock_finds_both_inputs_after_a_move(folder, tmp_path):
    lock = json.loads((folder / "out/decoyflow.lock.json").read_text())
    assert {"results", "spectra"} <= {entry["role"] for entry in lock["inputs"]}
    for name in ("a.mgf", "found.tsv"):
        shutil.copy(folder / name, tmp_path)
    text = json.dumps(lock).replace(str(folder), str(folder / "gone"))
    (tmp_path / "decoyflow.lock.json").write_text(text)
    plans = []
    reproduce_run(tmp_path, tmp_path / "again", lambda settings: plans.append(Plan(settings)))
    (run,) = plans[0].runs.values()
    assert (run.name, run.file, run.sample) == ("liver 1", tmp_path / "a.mgf", "liver")
    assert not Measuring(plans[0]).parameters(*plans[0].parts)["search"]
    assert plans[0].pairing and plans[0].settings.measured["liver 1"].peptides > 30


def test_a_spectrum_file_must_have_its_row_in_the_sheet(folder, tmp_path):
    (tmp_path / "runs.tsv").write_text("run\tsample\nsimulated_1\tliver\n")
    files = {"results": folder / "found.tsv", "spectra": folder / "a.mgf"}
    with pytest.raises(InputError, match="has no row of its own"):
        Plan(Settings(**files, runs=tmp_path / "runs.tsv", out=tmp_path))
