import math

import pandas as pd
import pytest

from decoyflow.io.notes import Notes
from tests.proteins.cases import column, compared, experiment, infer

TWINS = [("A", 9), ("B", 8), ("DECOY_A", 7), ("C", 6), ("DECOY_D", 5), ("E", 4), ("D", 3), ("F", 2)]


def test_picked():
    result = infer(experiment(TWINS), fdr=0.35)
    expected = {"A": 1 / 3, "B": 1 / 3, "C": 1 / 3, "DECOY_D": 0.4, "E": 0.4, "F": 0.4}
    assert column(result, "q_value") == pytest.approx(expected)
    assert result.table["accepted"].tolist() == [True] * 3 + [False] * 3


def test_the_decoy_ratio_divides_the_count():
    assert column(infer(experiment(TWINS), decoy_ratio=2.0), "q_value")["A"] == pytest.approx(1 / 6)


def test_only_a_kept_group_drops_its_twin():
    rows = [("A", 9), ("DECOY_A;DECOY_B", 8), ("B", 7), ("C;D", 6), ("C", 6), ("DECOY_D", 5)]
    assert list(column(infer(experiment(rows)), "score")) == ["A", "B", "C", "DECOY_D"]


def test_tied_twins_toss_a_fair_coin():
    tables = experiment([(f"{tag}P{n}", 1) for n in range(1000) for tag in ("", "DECOY_")])
    first, second = (infer(tables, seed=seed).table for seed in (1, 2))
    assert len(first) == 1000
    assert 440 < first["is_decoy"].sum() < 560
    assert set(first["proteins"]) != set(second["proteins"])


def test_picked_counts_plainly_without_twins():
    notes = Notes(quiet=True)
    rows = [(name.replace("DECOY_", "DECOY_other"), score) for name, score in TWINS]
    result = infer(experiment(rows), notes=notes)
    assert "no-protein-twins" in notes.codes()
    assert result.table["q_value"].tolist() == pytest.approx([0.5] * 8)


def test_untagged_decoys_are_twins_of_the_same_id():
    peptides, psms, runs = experiment(TWINS)
    peptides["proteins"] = peptides["proteins"].str.removeprefix("DECOY_")
    result = infer((peptides, psms, runs), decoy_tag="")
    assert column(result, "is_decoy") == dict.fromkeys("ABCEF", False) | {"D": True}


def test_resampled():
    # The decoy ions score 1, 2, 3 and 4. Of their 16 sums of two, 3 reach 7 and 10 reach 5.
    rows = [("A", 4), ("A", 3), ("B", 2.5), ("C", 1), ("C;D", 4), ("D", 0)]
    rows += [("DECOY_A", 1), ("DECOY_A", 4), ("DECOY_X", 2), ("DECOY_Y", 3)]
    result = infer(experiment(rows), "resampled")
    p = {name: 10**-score for name, score in column(result, "score").items()}
    assert p == pytest.approx(
        {"A": 3 / 16, "B": 0.5, "DECOY_Y": 0.5, "C;D": 10 / 16, "DECOY_A": 10 / 16, "DECOY_X": 0.75}
    )
    assert column(result, "decoy_hit_rate")["B"] == 0.5
    assert column(result, "model_fdr")["C;D"] == pytest.approx(4 * (10 / 16) / 3)


def test_an_ion_is_the_best_match_of_a_peptide_and_charge():
    peptides, _, runs = experiment([("A", 3), *((f"DECOY_{n}", n) for n in (1, 2, 3, 4))])
    psms = pd.DataFrame(
        {
            "peptide": [0, 0, 0, 1, 2, 3, 4],
            "charge": [2, 2, 3, 2, 2, 2, 2],
            "log_p": [-1.0, -4, -3, -1, -2, -3, -4],
        }
    ).assign(run=0, q_value=0.0)
    result = infer((peptides, psms, runs), "resampled")
    assert column(result, "ions")["A"] == 2
    assert column(result, "score")["A"] == pytest.approx(-math.log10(3 / 16))


LADDER = {
    **{f"T{n}": [30, 20, 10 + n] for n in range(1, 5)},
    "DECOY_a": [9, 8, 7],
    "U": [24, 18],
    "V": [26, 12],
    "W": [40, 5],
    "DECOY_b": [16, 15],
    "X": [35],
    "Y": [19],
    "DECOY_c": [22],
    "DECOY_d": [17],
}


def ladder(fdr=0.25, **settings):
    rows = [(name, score) for name, scores in LADDER.items() for score in scores]
    settings["provalt_max_peptides"] = 3
    return infer(experiment(rows), "provalt", fdr=fdr, settings=settings)


def test_provalt_with_three_coverage_levels():
    # c = 3: T1 to T4 give 1/4, and 8 is the lowest score that keeps DECOY_a out.
    # It counts from here on, and so does DECOY_b after the next step.
    # c = 2: U gives 2/5; DECOY_b, V and DECOY_a give 3/5, 3/6 and 3/6, so S is the 16 above 15.
    # c = 1: W, X and V give 3/8, but DECOY_c 4/8 and Y 4/9, so S is the 24 above 22.
    result = ladder(fdr=0.4)
    steps = [
        [step[key] for key in ("peptides", "threshold", "targets", "decoys")]
        for step in result.diagnostics["steps"]
    ]
    assert steps == [[3, 8, 4, 0], [2, 16, 5, 0], [1, 24, 8, 0]]
    taken = {name: c for name, c in column(result, "c").items() if c}
    assert taken == {f"T{n}": 3 for n in range(1, 5)} | {"U": 2} | dict.fromkeys("VWX", 1)
    assert result.table["accepted"].tolist() == [True] * 8 + [False] * 5
    assert result.table["q_value"].isna().all()
    assert result.diagnostics["reached_fdr"] == 1 / 8


def test_provalt_as_in_the_paper():
    # R / N lets DECOY_a in at c = 3 (1/4). At c = 2, U gives 1/5, but DECOY_b 2/5 and V 2/6.
    steps = ladder(provalt_estimator="paper").diagnostics["steps"]
    assert [(step["threshold"], step["targets"], step["decoys"]) for step in steps[:2]] == [
        (5, 4, 1),
        (16, 5, 1),
    ]


def test_provalt_never_lowers_the_threshold():
    rows = [("A", 9), ("A", 8), ("B", 9), ("B", 8), ("DECOY_X", 5), ("DECOY_X", 4)]
    rows += [(f"weak{n}", 3) for n in range(10)]
    result = infer(experiment(rows), "provalt", fdr=0.5, settings={"provalt_max_peptides": 3})
    assert [step["threshold"] for step in result.diagnostics["steps"]] == [None, 5, None]
    assert result.diagnostics["accepted"] == 2


def test_single_peptide_reports_the_fdr_that_it_reaches():
    result = infer(experiment([*TWINS, ("A", 8.5)], threshold=4), "single-peptide")
    assert result.table["proteins"][result.table["accepted"]].tolist() == ["A", "B", "C", "E"]
    assert result.diagnostics["reached_fdr"] == 3 / 4


def test_cumulative():
    rows = [("A", 5), ("A", 4), ("A", 1), ("B", 8), ("A;B", 6), ("DECOY_A", 3), ("C", 2), ("D", 1)]
    result = infer(experiment(rows), "cumulative", settings={"cumulative_floor": 2})
    assert column(result, "score") == {"A": 9, "B": 8, "DECOY_A": 3, "C": 2}
    assert result.table["q_value"].tolist() == pytest.approx([1 / 2, 1 / 2, 2 / 3, 2 / 3])
    settings = {"cumulative_floor": 2, "count_shared_peptides": True}
    assert column(infer(experiment(rows), "cumulative", settings=settings), "score")["B"] == 14


def test_cumulative_under_a_negative_floor():
    tables = experiment([("A", -1), ("A", -1), ("B", -1)], threshold=-2)
    result = infer(tables, "cumulative", settings={"cumulative_floor": -3})
    assert column(result, "score") == {"A": 4, "B": 2}


@pytest.mark.parametrize("method", ["picked", "resampled", "provalt", "cumulative"])
def test_too_few_proteins_names_a_level_that_works(method):
    tables = experiment([*((f"P{n}", 9) for n in range(12)), ("DECOY_X", 1), ("DECOY_Y", 2)])
    result = compared(tables, method)
    assert result.diagnostics["accepted"] == 0
    [note] = [note for note in result.notes if note.code == "too-few-proteins"]
    assert "lowest level that can be reached is 8.4%" in note.message
    assert infer(tables, method, fdr=0.084).diagnostics["accepted"] == 12
