"""What large experiments do in pieces must equal what small ones do at once."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulation.psms import simulate_psms
from decoyflow.columnar import writing as tables
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.estimation import matches
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.files import read_json
from decoyflow.provenance.fingerprints import fingerprint
from decoyflow.scoring.winners import pick_winners
from tests.helpers import decoyflow


@pytest.fixture(scope="module")
def psms():
    return simulate_psms(spectra=3000, runs=5, seed=1)[0]


@pytest.mark.parametrize("batch_rows", [1, 1000, 10**6])
def test_gathering_in_batches_keeps_every_match(monkeypatch, psms, batch_rows):
    monkeypatch.setattr(matches, "_BATCH_ROWS", batch_rows)
    frames = [frame for _, frame in psms.frame.groupby("run")]
    frames[1] = frames[1].assign(rt_seconds=7.0)
    parts = [psms.with_frame(frame) for frame in (frames[0][:0], *frames, frames[0][:0])]
    parts = [pick_winners(part, {}, "default", AnalysisSettings()) for part in parts]
    (found,) = matches.gather(parts, Experiment(AnalysisSettings(), ["x"]))
    again = found.rows.assign(
        run=found.runs["run"].array.take(found.column("run")),
        peptide=found.forms["peptide"].array.take(found.column("form")),
    )
    columns = ["run", "spectrum", "score", "charge", "peptide", "rt_seconds"]
    pd.testing.assert_frame_equal(
        *(f[columns].sort_values(columns, ignore_index=True) for f in (again, pd.concat(frames)))
    )
    assert len(found.forms) == len(psms.frame.drop_duplicates(["peptide", "proteins", "is_decoy"]))


def test_only_consecutive_rows_become_a_slice():
    assert matches.as_slice(np.array([3, 4, 5])) == slice(3, 6)
    for rows in ([3, 5, 4, 6], [3, 3, 5], [3, 5], []):
        assert list(matches.as_slice(np.array(rows, int))) == rows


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
