"""The statistics at K decoys for each target: worked by hand, and simulated with known truth."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.database import MANY
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.estimation.experiment import Experiment
from decoyflow.evidence.features import add_evidence
from decoyflow.io.notes import Notes
from decoyflow.pipeline import estimate
from decoyflow.proteins.methods.resampled import protein_ranks
from decoyflow.results import tables
from decoyflow.results.counts import record_of
from decoyflow.results.diagnostics.curves import score_histogram
from decoyflow.results.exports import percolator
from decoyflow.results.exports.headline import Headline
from decoyflow.scoring.parts import Part
from tests.engines.cases import make_database, make_spectra
from tests.engines.cases import search as searched

LETTERS = np.array(list("ADEFGHNQSTVWY"))


def word(numbers, digits):
    places = len(LETTERS) ** np.arange(digits)
    return ["".join(row) for row in LETTERS[np.asarray(numbers)[:, None] // places % len(LETTERS)]]


def peptides(protein, number, twin):
    parts = zip(word(protein, 4), word(number, 1), word(twin, 2), strict=True)
    return pd.Series(["".join(part) + "K" for part in parts], dtype="str")


def analysed(rows, decoys, **settings):
    """The variants of `rows`, which have protein, number (of its peptide), twin and score."""
    target = peptides(rows["protein"], rows["number"], 0 * rows["twin"])
    own, is_decoy = peptides(rows["protein"], rows["number"], rows["twin"]), rows["twin"] > 0
    prefix = ("DECOY_" + rows["twin"].astype("str") + "_").where(is_decoy, "")
    frame = rows.drop(columns=["protein", "number", "twin"]).assign(
        run=rows.get("run", "a"),
        spectrum=rows.index.astype("str"),
        charge=np.int16(2),
        peptide=own,
        sequence=own,
        proteins=prefix + "P" + rows["protein"].astype("str"),
        is_decoy=is_decoy,
        twin_of=target.where(is_decoy, ""),
    )
    proteins = target.groupby("P" + rows["protein"].astype("str")).agg("".join).to_dict()
    database = replace(make_database(proteins, {}), kind=MANY)
    origin = Origin("builtin", "significance", decoy_tag="DECOY_", decoys_per_target=decoys)
    own = AnalysisSettings(**{"method": "tdc", "compare": False} | settings)
    experiment = Experiment(own, ["builtin"], MANY, {}, {DEFAULT_SET: database}, SearchSettings())
    return list(
        estimate([Part({"builtin": PsmTable(frame, origin)})], experiment, Notes(quiet=True))
    )


BY_HAND = pd.DataFrame(
    [
        (1, 0, 0, 10.0, "a"),
        (1, 0, 3, 9.0, "a"),  # loses to its target, as a peptide and as a protein
        (1, 1, 0, 8.0, "b"),
        (2, 0, 1, 7.0, "a"),
        (2, 0, 2, 6.0, "b"),  # loses to the other twin of a target that was never matched
        (3, 0, 0, 5.0, "b"),
        (2, 1, 4, 4.0, "a"),  # a peptide of its own, but its protein loses to another twin
        (4, 0, 1, 3.0, "b"),
        (4, 0, 0, 2.0, "a"),  # loses to its twin
    ],
    columns=["protein", "number", "twin", "score", "run"],
)


def test_each_level_by_hand():
    [variant] = analysed(BY_HAND, 4, fdr=0.25)
    outcome = variant.outcome
    [psms] = tables.psm_frames(outcome)
    assert psms["q_value"].tolist() == pytest.approx([1 / 4] * 3 + [4 / 12] * 3 + [6 / 16] * 3)
    of_targets = psms["run_q_value"][~psms["is_decoy"]].tolist()
    assert of_targets == pytest.approx([1 / 4, 1 / 4, 2 / 8, 4 / 8])
    assert psms["twin_of"][1] == psms["peptide"][0] and psms["proteins"][1] == "DECOY_3_P1"
    [found] = tables.peptide_frames(outcome)
    assert dict(zip(found["score"], found["q_value"], strict=True)) == pytest.approx(
        {10: 1 / 8, 8: 1 / 8, 7: 2 / 12, 5: 2 / 12, 4: 3 / 12, 3: 4 / 12}
    )
    groups = outcome.proteins["picked"].table
    assert dict(zip(groups["proteins"], groups["q_value"], strict=True)) == pytest.approx(
        {"P1": 1 / 4, "DECOY_1_P2": 2 / 8, "P3": 2 / 8, "DECOY_1_P4": 3 / 8}
    )
    record = record_of(variant)
    assert record["accepted"] == {"psms": 2, "peptides": 3, "proteins": 2}
    assert record["decoys_per_target"] == record["decoy_ratio"] == 4


def test_repeated_spectra_of_one_peptide_cannot_vouch_for_each_other():
    """Decoy peptides with 6 and 2 spectra: the next wrong one counts for (36 + 4) / 8 = 5."""
    rows = pd.DataFrame({"protein": [1, 2, 3], "number": 0, "twin": [0, 7, 9], "score": [9, 2, 1]})
    rows = rows.loc[rows.index.repeat([10, 6, 2])].astype({"score": float}).reset_index(drop=True)
    outcome = analysed(rows, 50)[0].outcome
    assert outcome.psms.q_value[~outcome.psms.is_decoy] == pytest.approx(5 / (50 * 10))
    assert outcome.peptides.q_value[~outcome.peptides.is_decoy] == pytest.approx(1 / 50)
    assert "repeated-spectra" in outcome.notes.codes()


def test_a_lone_protein_is_told_how_many_decoys_it_needs():
    rows = simulated(np.random.default_rng(3), 50, 30, 400, 1)
    [variant] = analysed(rows, 50)
    [note] = [note for note in variant.outcome.notes if note.code == "too-few-proteins"]
    assert "is 2%" in note.message and "--decoys-per-target 100" in note.remedy
    assert variant.audit["balance"]["verdict"] == "too-few"


def test_the_figures_count_many_decoys_as_the_one_false_target_that_they_stand_for():
    rows = simulated(np.random.default_rng(3), 50, 30, 1000, 4)
    outcome = analysed(rows, 50, protein_method="resampled")[0].outcome
    assert len(score_histogram(outcome, outcome.psms)["targets"]) in range(14, 19)  # 2 √(50 + 20)
    found = outcome.proteins["resampled"].diagnostics
    figure = protein_ranks.draw(SimpleNamespace(found=found))
    targets, decoys, _ = (line.get_xdata() for line in figure.axes[0].lines)
    assert (targets[0], decoys[0]) == (1, 1 / 50)


@pytest.mark.parametrize("rule", ["protein:1", "fasta"])
def test_a_twin_falls_in_the_group_of_its_target(rule):
    [variant] = analysed(BY_HAND, 4, groups=[rule])
    counts = [row for row in record_of(variant)["groups"] if row["level"] == "psms"]
    expected = {"1": (2, 1), "not 1": (2, 4)} if ":" in rule else {"made.fasta": (4, 5)}
    assert {row["group"]: (row["targets"], row["decoys"]) for row in counts} == expected


def test_provalt_gives_way_to_picked():
    variant = analysed(BY_HAND, 4, protein_method="provalt", compare=True)[0]
    assert record_of(variant)["protein_method"] == "picked"
    assert "provalt" not in variant.outcome.proteins
    assert "provalt-to-picked" in variant.outcome.notes.codes()


def test_percolators_tables_get_one_decoy_for_each_target(tmp_path):
    outcome = analysed(BY_HAND, 4)[0].outcome
    path = tmp_path / "percolator.decoy.psms.txt"
    percolator.write(path, Headline(outcome))
    assert pd.read_csv(path, sep="\t")["proteinIds"].tolist() == ["DECOY_1_P2", "DECOY_1_P4"]


@pytest.mark.parametrize("peptides", [[], ["GGGGGGGK"], ["QTAYLGWNSFVR"]])
def test_runs_with_next_to_no_match_go_through(tmp_path, peptides):
    database = replace(make_database({"P": "QTAYLGWNSFVR"}, {}), kind=MANY)
    spectra, search = make_spectra(peptides), SearchSettings()
    table, _ = searched(tmp_path, "builtin", spectra, database, decoys=100)
    part = Part({"builtin": add_evidence(table, spectra, search, 1, Notes(quiet=True))})
    experiment = Experiment(
        AnalysisSettings(), ["builtin"], MANY, {}, {DEFAULT_SET: database}, search
    )
    record = record_of(next(estimate([part], experiment, Notes(quiet=True))))
    assert record["decoys_per_target"] == 100
    assert set(record["accepted"].values()) == {int(peptides == ["QTAYLGWNSFVR"])}


def simulated(rng, decoys, correct, wrong, present):
    """Correct matches are to the first six peptides of the first `present` proteins."""
    is_correct = np.arange(correct + wrong) < correct
    size = len(is_correct)
    return pd.DataFrame(
        {
            "protein": rng.integers(np.where(is_correct, present, 5000)),
            "number": rng.integers(0, 6, size) + 6 * ~is_correct,
            "twin": rng.integers(0, decoys + 1, size) * ~is_correct,
            "score": np.where(is_correct, rng.normal(4, 2, size), rng.gumbel(size=size)),
            "other": rng.normal(size=size) + 2 * is_correct,
        }
    )


def false_shares(outcome, present):
    level, found = outcome.experiment.settings.fdr, {}
    is_false = outcome.matches.forms["sequence"].str[4].isin(LETTERS[6:]).to_numpy()
    for name, estimates in outcome.levels.items():
        taken = outcome.accepted(estimates)
        wrong = is_false[outcome.matches.column("form", estimates.rows[taken])]
        found[name] = wrong.sum() / max(taken.sum(), 1) / level
        found[f"{name} by PEP"] = estimates.pep[taken].sum() / max(taken.sum(), 1) / level
    for name, result in outcome.proteins.items():
        numbers = result.table.query("accepted")["proteins"].str[1:].astype(int)
        found[name] = (numbers >= present).sum() / max(len(numbers), 1) / level
    return found


def test_short_lists_hold_their_level_and_use_most_of_it():
    rng = np.random.default_rng(1)
    outcomes = (
        analysed(simulated(rng, 20, 60, 700, 15), 20, fdr=0.1)[0].outcome for _ in range(25)
    )
    shares = pd.DataFrame(false_shares(outcome, 15) for outcome in outcomes)
    assert (shares.mean() < 1 + 2.5 * shares.sem()).all()
    assert (shares.mean() > 0.6).all()


def test_every_method_holds_its_level_and_the_audit_is_content():
    rows = simulated(np.random.default_rng(2), 20, 1500, 20_000, 500)
    variants = analysed(rows, 20, method="auto", compare=True, fdr=0.1)
    shares = pd.DataFrame({v.outcome.used: false_shares(v.outcome, 500) for v in variants}).T
    assert set(shares.index) == {"rescore", "tdc", "gld", "spline", "mixture", "cutoffs"}
    assert shares.drop(columns="single-peptide").stack().dropna().between(0.6, 1.35).all()
    accepted = {v.outcome.used: record_of(v)["accepted"]["psms"] for v in variants}
    assert accepted["rescore"] > accepted["tdc"]
    audit = variants[0].audit
    assert (audit["balance"]["verdict"], audit["uniformity"]["verdict"]) == ("balanced", "uniform")
    halved = rows[(rows["twin"] % 2 == 0)].reset_index(drop=True)
    assert analysed(halved, 20)[0].audit["balance"]["verdict"] == "excess-targets"
