"""Tolerances from the data, through the workflow and its lock."""

import json
from dataclasses import replace

import pytest

from decoyflow.database.fasta import write_fasta
from decoyflow.demo.experiment import simulate_experiment
from decoyflow.spectra.mgf import write_mgf
from tests.helpers import decoyflow, summary, table
from tests.workflow.cases import lock_without_report


def test_each_runs_offset_is_corrected_and_the_lock_reproduces_it(tmp_path, sage):
    proteome, runs, _ = simulate_experiment(seed=4, runs=2, spectra=400, proteins=100)
    write_fasta(tmp_path / "db.fasta", proteome)
    off, other = runs.values()
    index = off.index.assign(precursor_mz=off.index["precursor_mz"] * (1 + 30e-6))
    write_mgf(replace(off, index=index), tmp_path / "off.mgf")
    write_mgf(other.take(list(range(5))), tmp_path / "tiny.mgf")
    decoyflow(
        *("run", "--spectra", tmp_path / "off.mgf", tmp_path / "tiny.mgf"),
        *("--fasta", tmp_path / "db.fasta", "--out", out := tmp_path / "out", "--cores", "2"),
        *("--precursor-tolerance", "auto", "--fragment-tolerance", "Auto", "--fdr", "5%"),
        *("--no-compare", "--decoys-per-target", "1", "--exports", "mzidentml"),
    )
    settings = json.loads((out / "decoyflow.lock.json").read_text())["settings"]
    assert settings["measured"]["off"]["precursor_offset_ppm"] == pytest.approx(30, abs=3)
    assert settings["measured"]["tiny"]["peptides"] == 0
    assert settings["search"]["precursor_tolerance"] == "30 ppm"  # the widest: the fallback
    accepted = table(out).query("q_value <= 0.05 and not is_decoy and run == 'off'")
    error_ppm = (accepted["exp_mass"] / accepted["calc_mass"] - 1) * 1e6
    assert len(accepted) > 150 and abs(error_ppm.median()) < 1
    kinds = {note["code"]: note["kind"] for note in summary(out)["notes"]}
    assert kinds["tolerances-not-measured"] == "fallback" and "tolerance-misfit" not in kinds
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "precursor m/z values were corrected for an offset of +" in page
    assert "The tolerances of tiny were not measured" in page
    assert 'value="30' in (out / "exports/results.mzid").read_text()

    lock_without_report(out)
    decoyflow("reproduce", out, "--out", again := tmp_path / "again", "--cores", "2")
    assert "searching" not in (again / "logs/measure_tolerances/off.log").read_text()
    assert summary(again)["settings"]["measured"] == settings["measured"]
    for name in "psms.tsv", "peptides.tsv", "proteins.tsv":
        assert (again / name).read_bytes() == (out / name).read_bytes()
