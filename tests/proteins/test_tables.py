import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.simulation.proteins import simulate_proteins
from decoyflow.columnar import spool
from decoyflow.config.proteins import ProteinSettings
from decoyflow.config.search import Digestion
from decoyflow.database.model import Database
from decoyflow.io.notes import Notes
from decoyflow.proteins.infer import infer_proteins
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from tests.proteins.cases import column, compared, experiment, infer


@pytest.fixture
def database():
    twins = {"ENTRAP_B": "B", "ENTRAP_A": "A", "ENTRAP_C": "C", "DECOY_17": "A"}
    ids = pd.Series(["A", "B", "C", "CON1", "CON2", *twins])
    proteins = pd.DataFrame(
        {
            "id": ids,
            "description": "about " + ids,
            "sequence": "MAAIKCCCCKDDDDDDDDDK",
            "source": "my.fasta",
            "is_decoy": ids.str.startswith("DECOY_"),
            "is_contaminant": ids.str.startswith("CON"),
            "is_entrapment": ids.str.startswith("ENTRAP_"),
            "twin": [twins.get(name, "") for name in ids],
        }
    )
    return Database(proteins, Digestion(), "given", "shuffled")


def test_descriptions_coverage_and_stated_twins(database):
    rows = [("A", 9), ("A", 8), ("A", -1), ("B", 7), ("DECOY_17", 5), ("unknown", 4)]
    peptides, psms, runs = experiment(rows)
    peptides["sequence"] = ["AALK", "AAIKCCCCK", "DDDDDDDDDK", "DDDDDDDDDK", "CCCCK", "WWK"]
    table = infer((peptides, psms, runs), database=database).table
    assert table["description"].tolist() == ["about A", "about B", ""]
    assert table["coverage"].tolist() == pytest.approx([9 / 20, 10 / 20, np.nan], nan_ok=True)


def test_a_real_target_clears_the_flags(database):
    rows = [("A;CON1", 9), ("CON2", 8), ("B;ENTRAP_B", 7), ("ENTRAP_C", 6)]
    table = infer(experiment(rows), database=database).table
    assert table["is_contaminant"].tolist() == [False, True, False, False]
    assert table["is_entrapment"].tolist() == [False, False, False, True]


def test_entrapment_shares_a_key_with_the_group_of_its_original(database):
    result = infer(experiment([("A;B", 9), ("ENTRAP_B", 8), ("ENTRAP_C", 7)]), database=database)
    assert column(result, "twin") == {"A;B": "A", "ENTRAP_B": "A", "ENTRAP_C": "C"}


def test_entrapment_by_tag():
    rows = [("x_mimic", 9), ("A;y_mimic", 8), ("DECOY_z_mimic", 7)]
    result = infer(experiment(rows), entrapment_tag="mimic")
    assert result.table["is_entrapment"].tolist() == [True, False, False]


def test_a_targets_decoy_proteins_are_ignored():
    assert list(column(infer(experiment([("A;DECOY_B", 9)])), "score")) == ["A"]


@pytest.mark.parametrize("batch", [2, 100])
def test_samples_fractions_runs_and_counts(batch, monkeypatch):
    monkeypatch.setattr(spool, "BLOCK_ROWS", batch)
    peptides, _, _ = experiment([("A", 9), ("A;B", 8), ("B", 7), ("B", -1), ("C", -1)])
    runs = pd.DataFrame(
        {"run": ["a", "b", "c", "d"], "sample": ["x", "x", "y", "z"], "fraction": [10, 2, 2, 1]}
    )
    matches = [(0, 0, 0), (0, 0, 0), (1, 1, 0), (2, 2, 0), (0, 0, 0), (2, 3, 0.9), (3, 3, 0)]
    psms = pd.DataFrame(matches, columns=["peptide", "run", "q_value"])
    result = infer((peptides, psms, runs), fdr=0.5)
    assert result.table[["psms", "samples", "fractions", "runs"]].to_numpy().tolist() == [
        [4, "x", "2;10", "a;b"],
        [2, "x;y", "2", "b;c"],
        [0, "", "", ""],
    ]
    assert result.counts.head(2).reset_index().to_dict("list") == {
        "proteins": ["A", "B"],
        "x": [4, 1],
        "y": [0, 1],
        "z": [0, 0],
    }


@pytest.mark.parametrize("method", PROTEIN_METHODS)
def test_any_order_of_input_gives_the_same(method):
    made = simulate_proteins(
        genes=400, fractions=3, spectra_per_run=1000, family_share=0.5, isoforms=1, seed=3
    )
    peptides = made.peptides.assign(score=made.peptides["score"].round(1))
    rng = np.random.default_rng(0)
    order = rng.permutation(len(peptides))
    shuffled = peptides.iloc[order].reset_index(drop=True)
    shuffled["proteins"] = [";".join(text.split(";")[::-1]) for text in shuffled["proteins"]]
    psms = made.psms.sample(frac=1, random_state=0)
    psms = psms.assign(peptide=np.argsort(order)[psms["peptide"]], run=2 - psms["run"])
    first = infer((peptides, made.psms, made.runs), method, fdr=0.05)
    second = infer((shuffled, psms, made.runs[::-1]), method, fdr=0.05)
    assert first.table["accepted"].sum() > 50
    pd.testing.assert_frame_equal(first.table, second.table, check_exact=True)
    pd.testing.assert_frame_equal(first.counts, second.counts)
    assert first.diagnostics == second.diagnostics


@pytest.mark.parametrize("method", PROTEIN_METHODS)
@pytest.mark.parametrize("rows", [[], [("", 1)], [("A", -1)], [("DECOY_A", 1)], [("A;B", -1)]])
@pytest.mark.parametrize("with_database", [False, True])
def test_nothing_to_accept(method, rows, with_database, database):
    result = compared(experiment(rows), method, database=database if with_database else None)
    assert not result.table["accepted"].any()
    assert "too-few-proteins" in result.notes.codes()
    assert json.loads(json.dumps(result.diagnostics, allow_nan=False))["accepted"] == 0


@pytest.mark.parametrize("method", PROTEIN_METHODS)
def test_entrapment_has_no_spectral_counts(method):
    rows = [("A", 9), ("TRAP_B", 8), ("TRAP_B", 7.5), *[("C", 7)] * 3, ("DECOY_A", -1)]
    result = infer(experiment(rows), method, fdr=0.9, entrapment_tag="TRAP_")
    assert column(result, "accepted")["TRAP_B"]
    assert result.counts["s"].to_dict() == {"A": 1, "C": 3}


def with_nameless(targets, decoys):
    """300 targets above 100 decoys, so many of each naming no protein."""
    rows = [(f"P{n}" * (n >= targets), 2 + n) for n in range(300)]
    rows += [(f"DECOY_P{n}" * (n >= decoys), n / 100) for n in range(100)]
    peptides, *rest = experiment(rows)
    return peptides.assign(is_decoy=peptides.index >= 300), *rest


@pytest.mark.parametrize("method", PROTEIN_METHODS)
@pytest.mark.parametrize(
    ("targets", "decoys", "refused"),
    [(0, 100, True), (0, 20, True), (0, 2, False), (60, 20, False)],
)
def test_no_protein_is_accepted_because_decoys_name_none(method, targets, decoys, refused):
    notes = Notes(quiet=True)
    table = infer(with_nameless(targets, decoys), method, notes=notes).table
    assert ("decoys-without-proteins" in notes.codes()) == refused
    assert table["accepted"].any() == (not refused)
    assert not refused or not (table["q_value"] < 1).any()


def test_a_compared_method_keeps_its_notes_to_itself():
    notes = Notes(quiet=True)
    options = {"database": None, "fdr": 0.01, "settings": ProteinSettings(), "seed": 1}
    methods = ["picked", "single-peptide"]
    peptides, psms, runs = with_nameless(0, 0)
    found = infer_proteins(peptides, lambda: [psms], runs, methods=methods, notes=notes, **options)
    assert found["single-peptide"].notes.codes() == {"single-peptide-fdr"} and not notes.codes()
