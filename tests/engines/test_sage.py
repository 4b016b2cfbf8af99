import numpy as np
import pandas as pd
import pytest

from decoyflow.config.search import SearchSettings
from decoyflow.engines.sage import Sage
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from tests.engines.cases import make_database, make_spectra, search, search_many

pytestmark = pytest.mark.usefixtures("sage")


def test_threads_batch_and_order_change_nothing(tmp_path, pfu_sample):
    spectra, database = pfu_sample
    alone, _ = search(tmp_path, "sage", spectra, database)
    runs = {"other": spectra.take(np.arange(50)), "run": spectra.take(slice(None, None, -1))}
    backwards = type(database)(database.proteins[::-1], database.digestion, database.kind)
    tables, _ = search_many(tmp_path, "sage", runs, backwards, threads=3)
    frames = [
        frame.sort_values("spectrum", kind="stable", ignore_index=True)
        for frame in (alone.frame, tables["run"].frame)
    ]
    assert len(frames[0]) > 300 and (frames[0]["matched_peaks"] < 4).any()
    pd.testing.assert_frame_equal(*frames, check_exact=True)


def test_shards_give_the_whole_databases_matches_and_are_indexed_once(
    tmp_path, pfu_sample, monkeypatch
):
    spectra, database = pfu_sample
    whole, _ = search(tmp_path, "sage", spectra, database)
    opened, open_index = [], Sage.open
    monkeypatch.setattr(Sage, "open", lambda *args: opened.append(1) or open_index(*args))
    runs = {"run": spectra, "second": spectra.take(np.arange(5))}
    tables, notes = search_many(tmp_path, "sage", runs, database, memory_mb=80)
    assert len(opened) > 2
    assert any(f"in {len(opened)} shards" in note.message for note in notes)
    sharded = tables["run"].frame
    assert "poisson" in whole.features and "poisson" not in sharded
    same = sharded.columns.drop("scored_candidates")
    pd.testing.assert_frame_equal(sharded[same], whole.frame[same])
    counts = sharded["scored_candidates"] / whole.frame["scored_candidates"]
    assert counts.median() == 1 and counts.min() >= 1


def test_a_peptide_in_several_shards_lists_all_its_proteins(tmp_path, monkeypatch):
    monkeypatch.setattr(Sage, "shard_residues", lambda *_: 1)
    peptide = "QTAYLGWNSFVR"
    database = make_database({"a": peptide, "b": "AK" + peptide}, {"DECOY_a": peptide + "G"})
    table, _ = search(tmp_path, "sage", make_spectra([peptide]), database)
    assert table.frame[["proteins", "is_decoy"]].to_numpy().tolist() == [["DECOY_a;a;b", False]]


def test_the_lead_skips_an_isoleucine_twin_and_outlives_the_cut(tmp_path):
    sequences = ["QTAYLGWNSFVR", "QTAYIGWNSFVR", "QTAYLGWSNFVR", "TQAYLGWSNVFR"]
    database, spectra = make_database(dict(zip("abcd", sequences, strict=True)), {}), sequences[:1]
    tables = [
        search(tmp_path, "sage", make_spectra(spectra), database, {"matches_per_spectrum": n})[0]
        for n in (1, 50)
    ]
    one, all_four = (table.frame for table in tables)
    score = all_four["score"].tolist()
    assert len(one) == 1 and score[0] == score[1] > score[2] > score[3]
    lead = score[0] - score[2]
    assert all_four["delta_next"].tolist() == [lead, lead, score[2] - score[3], score[3]]
    assert one["delta_next"].tolist() == [lead]


def test_a_database_without_peptides_matches_nothing(tmp_path):
    table, notes = search(
        tmp_path, "sage", make_spectra(["QTAYLGWNSFVR"]), make_database({"a": "AK"})
    )
    assert table.frame.empty and "no-matches" in notes.codes()


def test_a_panic_becomes_an_error(tmp_path, monkeypatch):
    from decoyflow.engines.shared import sage_index

    keys = sage_index.enzyme_keys(SearchSettings()) | {"cleave_at": "1"}
    monkeypatch.setattr(sage_index, "enzyme_keys", lambda _: keys)
    with pytest.raises(DecoyflowError, match=r"sage failed: .*panic"):
        search(tmp_path, "sage", make_spectra([]), make_database({"a": "AK"}))


def test_the_reserved_memory_is_bounded_and_spares_a_proteome_from_sharding():
    engine, default = get_engine("sage"), SearchSettings()
    for residues in 10**4, 10**6, 2 * 10**7:
        assert engine.shard_residues(engine.memory_mb(residues, default), default) >= residues
    for search_settings in default, SearchSettings(specificity="unspecific"):
        assert engine.memory_mb(10**9, search_settings) <= 16_000
