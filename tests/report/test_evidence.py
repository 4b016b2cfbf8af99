"""The evidence in the page, against the tables that it is drawn from."""

import shutil

import numpy as np
import pandas as pd
import pytest

from decoyflow.columnar.writing import write_table
from decoyflow.report import page as drawing
from decoyflow.report.browse import collect, peptides, psms, reading
from decoyflow.report.browse.spectra import annotate
from decoyflow.report.results import Results
from decoyflow.spectra.model import Spectra
from tests.helpers import summary, table
from tests.report.cases import SHARED, carried, page, text


@pytest.fixture
def copy(browsed, tmp_path, monkeypatch):
    """To be drawn again, without figures, and read in many stretches."""
    monkeypatch.setattr(drawing, "draw_figures", lambda _: {})
    monkeypatch.setattr(reading, "_BLOCK_BYTES", 2**16)
    monkeypatch.setattr(reading, "_STRETCH_ROWS", 100)
    return shutil.copytree(browsed, tmp_path / "copy")


def assert_counts_are_those_of_psms(out):
    targets = table(out, "psms").query("not is_decoy")
    accepted = table(out, "peptides").query("not is_decoy and q_value <= 0.01")["peptide"]
    members = targets["proteins"].str.split(";").map(set)
    for group in carried(out, "groups").iloc[::7].itertuples():
        own = targets[~members.map(set(group.proteins.split(";")).isdisjoint)]
        passing = own[own["q_value"] <= 0.01]
        assert (group.psms, group.accepted_psms) == (len(own), len(passing))
        assert group.peptides == own["peptide"].nunique()
        assert group.accepted_peptides == accepted.isin(own["peptide"]).sum()
        assert not group.has_row or group.row_psms == passing["peptide"].isin(accepted).sum()


def test_a_small_analysis_is_there_whole(full):
    assert_counts_are_those_of_psms(full)
    shown, targets = carried(full, "psms"), table(full, "psms").query("not is_decoy")
    shown["peptide"] = carried(full, "peptides")["peptide"].to_numpy()[shown["owner"]]
    columns = ["run", "spectrum", "peptide"]
    assert sorted(shown[columns].values.tolist()) == sorted(
        targets[columns].astype("str").values.tolist()
    )
    assert "missing" not in text(full, "left-out")


def test_a_peptide_that_lost_to_its_twin_keeps_its_psms(copy):
    write_table(copy / "peptides.tsv", table(copy, "peptides").query("peptide != @SHARED"))
    drawing.write_report(copy, copy)
    (lost,) = carried(copy, "peptides").query("peptide == @SHARED").itertuples()
    assert (lost.lost, lost.passes, lost.psms, lost.accepted_psms) == (1, 0, 1, 1)
    assert list(carried(copy, "psms").query(f"owner == {lost.Index}")["spectrum"]) == ["9001"]
    assert lost.Index in carried(copy, "spectra")["row"].to_numpy()


def test_what_does_not_fit_is_left_out_fairly_and_said(copy, monkeypatch):
    monkeypatch.setattr(collect, "MOST_BYTES", 300_000)
    monkeypatch.setattr(peptides, "MOST_PEPTIDES", 320)
    monkeypatch.setattr(psms, "MOST_PSMS", 700)
    drawing.write_report(copy, copy)
    assert sum(len(own.text or "") for own in page(copy).xpath("//data/comment()")) <= 300_000
    shown, drawn = carried(copy, "peptides"), len(carried(copy, "spectra"))
    assert len(shown) == 320 and shown["passes"].all() and 20 < drawn < 320
    every = table(copy, "peptides").query("not is_decoy and q_value <= 0.01")
    assert set(every.drop_duplicates("proteins")["peptide"]) <= set(shown["peptide"])
    kept = np.bincount(carried(copy, "psms")["owner"])
    assert list(kept) == list(np.minimum(shown["psms"], 2))
    said, accepted = text(copy, "left-out"), summary(copy)["accepted"]["peptides"]
    assert "some accepted ones are missing" in said and f"Peptides 320 of {accepted}" in said
    assert f"best spectra {drawn} of {accepted}" in said
    groups = carried(copy, "groups")
    assert groups["accepted_peptides"].sum() == accepted + 1  # one is shared


def test_a_long_table_of_psms_is_not_read_to_its_end(copy, monkeypatch):
    monkeypatch.setattr(psms, "MOST_READ", 200)
    drawing.write_report(copy, copy)
    assert 200 <= len(carried(copy, "psms")) < 700
    assert "Only the best" in text(copy, "left-out")


def test_lost_spectra_and_a_changed_fasta_are_not_used(copy):
    shutil.rmtree(copy / "work")
    stored = (copy / "summary.json").read_text(encoding="utf-8")
    (fasta,) = (own for own in summary(copy)["inputs"] if own["path"].endswith(".fasta"))
    (copy / "summary.json").write_text(stored.replace(fasta["sha256"], "0"), encoding="utf-8")
    drawing.write_report(copy, copy)
    assert "work/" in text(copy, "no-spectra") and not any(carried(copy, "sequences")["sequence"])
    assert "GNG1" in set(carried(copy, "groups")["gene"])


def test_no_spectrum_shapes_its_own_prediction(copy):
    rows = peptides.read_peptides(copy / "peptides.tsv", 0.01).rows
    own = rows.index[rows["peptide"] == SHARED][0]
    before = annotate(rows, Results.read(copy), copy).ions
    spectra = Spectra.read(path := copy / "work" / "spectra" / f"{rows['run'][own]}.parquet")
    at = pd.Index(spectra.index["spectrum"]).get_loc("9001")
    intensity = spectra.intensity.copy()
    intensity[spectra.offsets[at + 1] - 7] *= 1e4
    Spectra(spectra.index, spectra.offsets, spectra.mz, intensity, "mgf").write(path)
    changed = annotate(rows, Results.read(copy), copy).ions["predicted"] != before["predicted"]
    assert changed.any() and not changed[before["row"] == own].any()


def test_a_real_protein_leads_a_group_with_an_entrapment(browsed):
    (group,) = carried(browsed, "groups").query("proteins.str.contains('ENTRAP_')").itertuples()
    assert (group.lead, group.gene, group.is_entrapment) == ("sp|Q0|PR0_HUMAN", "GNG0", 0)
