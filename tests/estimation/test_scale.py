"""What large experiments do in pieces must equal what small ones do at once."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.product import variants
from benchmarks.simulation.psms import simulate_engines, simulate_psms
from decoyflow.audit.replicates import replicate_of
from decoyflow.columnar import spool
from decoyflow.columnar import writing as tables
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.estimation import matches, samples
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.files import plain, read_json
from decoyflow.io.notes import Notes
from decoyflow.pipeline import estimate
from decoyflow.provenance.fingerprints import fingerprint
from decoyflow.results.counts import by_run, record_of
from decoyflow.results.tables import peptide_frames, psm_frames
from decoyflow.scoring.parts import Part
from decoyflow.scoring.winners import pick_winners
from tests.helpers import decoyflow, table


@pytest.fixture(scope="module")
def psms():
    return simulate_psms(spectra=3000, runs=5, seed=1)[0]


def outgrow_memory(monkeypatch, rows=1500):
    monkeypatch.setattr(spool, "HELD_ROWS", rows)
    monkeypatch.setattr(spool, "BLOCK_ROWS", max(rows, 1000))


@pytest.mark.parametrize("held", [1, 10**6])
def test_gathering_keeps_every_match(monkeypatch, psms, held):
    outgrow_memory(monkeypatch, held)
    frames = [frame for _, frame in psms.frame.groupby("run")]
    frames[1] = frames[1].assign(rt_seconds=7.0)
    parts = [psms.with_frame(frame) for frame in (frames[0][:0], *frames[::-1], frames[0][:0])]
    parts = [pick_winners(part, {}, "default", AnalysisSettings()) for part in parts]
    (found,) = matches.gather(parts, Experiment(AnalysisSettings(), ["x"]))
    rows = found.every.whole()
    again = rows.assign(
        run=found.runs["run"].array.take(rows["run"]),
        peptide=found.forms["peptide"].array.take(rows["form"]),
    )
    columns = ["run", "spectrum", "score", "charge", "peptide", "rt_seconds"]
    pd.testing.assert_frame_equal(
        *(f[columns].sort_values(columns, ignore_index=True) for f in (again, pd.concat(frames)))
    )
    assert len(found.forms) == len(psms.frame.drop_duplicates(["peptide", "proteins", "is_decoy"]))


CASES = {
    "every method": ({"candidates": 2, "informative": 2, "shared": 0.3}, ["--compare"]),
    "groups": ({}, ["--method", "gld", "--groups", "charge,sample"]),
    "ties, searched apart": ({"separate": True, "integer_scores": True}, ["--method", "mixmax"]),
    "two engines": ({"engines": 2}, ["--method", "tdc", "--exports", "pin,parquet,mztab,ssl"]),
}


@pytest.mark.parametrize("case", CASES)
def test_no_file_depends_on_what_fits_in_memory_or_on_the_order(monkeypatch, tmp_path, case):
    """The fits are on samples here, as in a large experiment."""
    knobs, options = CASES[case]
    knobs = {"engines": 1, "runs": 3, "proteins": 100, "repeats": 2, "entrapment": 1} | knobs
    files = []
    for own, _ in simulate_engines(spectra=3000, seed=1, disagreement=0.0, **knobs):
        for run, rows in own.frame.assign(qvalue=own.frame["score"] % 0.2).groupby("run"):
            files.append(tmp_path / f"{run}.{own.origin.engine}.parquet")
            own.with_frame(rows).write(files[-1])
    monkeypatch.setattr(samples, "MOST_ROWS", 1400)
    monkeypatch.setattr("decoyflow.report.page.write_report", lambda *_: None)
    options = [*options, "--fdr", "0.1", "--entrapment-tag", "ENTRAP_", "--out"]
    decoyflow("fdr", *files, *options, tmp_path / "whole")
    outgrow_memory(monkeypatch)
    decoyflow("fdr", *files[::-1], *options, tmp_path / "pieces")

    whole, pieces = (read_json(tmp_path / name / "summary.json") for name in ("whole", "pieces"))
    assert whole["accepted"]["peptides"] > 100 and whole["audit"]["reported"]
    assert "sampled" in {note["code"] for note in whole["notes"]}
    for key in ("accepted", "audit", "runs", "groups", "comparison", "pi0", "pep_q_rms"):
        assert whole[key] == pieces[key]
    found = [file for file in (tmp_path / "whole/variants").rglob("*.*") if file.suffix != ".xlsx"]
    for file in found:
        other = tmp_path / "pieces" / file.relative_to(tmp_path / "whole")
        read = pd.read_parquet if file.suffix == ".parquet" else None
        assert read(file).equals(read(other)) if read else file.read_bytes() == other.read_bytes()
    assert len(found) > 8


def test_a_sample_changes_nothing_that_is_counted(monkeypatch):
    psms = simulate_psms(spectra=20_000, runs=4, seed=2, proteins=300, entrapment=1, repeats=2)[0]
    options = {"method": "tdc", "entrapment_tag": "ENTRAP_", "groups": ["charge"]}

    def analysed(variant):
        outcome, record = variant.outcome, record_of(variant)
        audit = [record["audit"][key] for key in ("bound", "entrapment", "uneven")]
        counts = [record["accepted"], record["groups"], by_run(outcome), replicate_of(outcome)]
        frames = (pd.concat(own(outcome)) for own in (psm_frames, peptide_frames))
        return json.dumps(plain([audit, counts])), *(f.reset_index(drop=True) for f in frames)

    counts, *exact = analysed(next(variants(psms, **options)))
    monkeypatch.setattr(samples, "MOST_ROWS", 4000)
    outgrow_memory(monkeypatch, 4000)
    parts = [Part({"simulated": psms.with_frame(rows)}) for _, rows in psms.frame.groupby("run")]
    experiment = Experiment(AnalysisSettings(compare=False, **options), ["simulated"])
    variant = next(estimate(parts, experiment, Notes(quiet=True)))
    assert len(variant.outcome.psms.held) == pytest.approx(4000, rel=0.1)
    again, *sampled = analysed(variant)
    assert again == counts
    for one, other in zip(exact, sampled, strict=True):
        fitted = one.columns.intersection(["pep", "p_value"])
        pd.testing.assert_frame_equal(one.drop(columns=fitted), other.drop(columns=fitted))
        assert (one[fitted] - other[fitted]).abs().mean().max() < 0.02


def test_a_thinned_list_keeps_the_counts_above_every_score(monkeypatch):
    monkeypatch.setattr(samples, "MOST_ROWS", 100)
    is_decoy = np.random.default_rng(1).random(1000) < np.linspace(0, 0.5, 1000)
    thinning, kept = samples.Thinning(1000, AnalysisSettings()), np.zeros(1000, dtype=bool)
    for piece in np.split(np.arange(1000), [3, 4, 500]):
        kept[piece[thinning(is_decoy[piece])]] = True
    for side in (is_decoy, ~is_decoy):
        assert np.abs(np.cumsum(side) - 10 * np.cumsum(side & kept)).max() <= 5
    assert samples.Thinning(1000, AnalysisSettings(scoring_version=1)).step == 1


def test_the_long_table_counts_each_peptides_psms_in_each_run(tmp_path, psms):
    psms.write(tmp_path / "in.parquet")
    options = ("--method", "tdc", "--fdr", "0.1", "--no-report", "--exports", "parquet")
    decoyflow("fdr", tmp_path / "in.parquet", "--out", tmp_path / "out", *options)
    found = pd.read_parquet(tmp_path / "out/exports/peptide_runs.parquet")
    each = table(tmp_path / "out").assign(passes=lambda rows: rows["q_value"] <= 0.1)
    expected = each.groupby(["peptide", "run"])["passes"].agg(psms="size", accepted_psms="sum")
    found = found.set_index(["peptide", "run"]).sort_index()
    pd.testing.assert_frame_equal(found[["psms", "accepted_psms"]], expected)
    assert found["psms"].max() > 1


def test_tables_and_lock_do_not_depend_on_the_chunks(monkeypatch, tmp_path, psms):
    tables.write_table(tmp_path / "in.tsv", psms.frame.round(1))
    for name, rows in (("whole", 10**6), ("chunked", 97)):
        monkeypatch.setattr(tables, "CHUNK_ROWS", rows)
        options = ("--method", "tdc", "--fdr", "0.1", "--no-report")
        decoyflow("fdr", tmp_path / "in.tsv", "--out", tmp_path / name, *options)
    recorded = read_json(tmp_path / "chunked" / "decoyflow.lock.json")["tables"]
    for name in ("psms.tsv", "peptides.tsv"):
        assert recorded[name] == fingerprint(tmp_path / "whole" / name, 0.1).model_dump()
        assert recorded[name]["accepted"] > 100
