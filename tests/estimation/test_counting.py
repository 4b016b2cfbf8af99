"""`decoyflow fdr` against fractions worked out by hand."""

import pytest

from tests.helpers import decoyflow, peptide, refused, summary, table, write_pin

TDC = ("--method", "tdc", "--no-report")
SEEN_IN = ("runs", "samples", "fractions")


def target(scan, score, number=None):
    return scan, peptide(scan if number is None else number), f"P{scan}", score


def decoy(scan, score, number=None):
    return scan, peptide(1000 + scan if number is None else number), f"DECOY_P{scan}", score


def test_ranks_compete_and_ties_pass_together(tmp_path):
    rows = [target(scan, 20 - scan) for scan in range(1, 6)]  # 19 to 15
    rows += [decoy(1, 18.5), target(2, 3, number=99)]  # both lose their spectra
    rows += [target(6, 10), decoy(7, 10), target(8, 10)]  # one block: T = 7, D = 1
    rows += [decoy(9, 5), target(9, 4), target(10, 2), decoy(11, 1)]
    decoyflow("fdr", write_pin(tmp_path / "a.pin", rows), "--out", tmp_path / "out", *TDC)
    psms = table(tmp_path / "out").set_index("spectrum")
    expected = dict.fromkeys("12345", 1 / 5) | dict.fromkeys("678", 2 / 7)
    expected |= {"9": 3 / 8, "10": 3 / 8, "11": 4 / 8}
    assert psms["q_value"].to_dict() == pytest.approx(expected)
    assert list(psms.index[psms["is_decoy"]]) == ["7", "9", "11"]
    [said] = [w for w in summary(tmp_path / "out")["warnings"] if "lowest level" in w]
    assert "No PSMs, peptides or proteins are accepted at 1%" in said
    assert "is 20% for PSMs, 20% for peptides and 20% for proteins" in said
    assert "Give the spectra to `decoyflow run`" in said


def test_separate_searches_compete_for_each_spectrum(tmp_path):
    targets = [target(1, 9), target(2, 8), target(3, 7), target(4, 2), target(5, 5)]
    decoys = [decoy(1, 1), decoy(2, 1.5), decoy(3, 3), decoy(4, 6), decoy(5, 4)]
    files = write_pin(tmp_path / "t.pin", targets), write_pin(tmp_path / "d.pin", decoys)
    decoyflow("fdr", files[0], "--decoy-results", files[1], "--out", tmp_path / "out", *TDC)
    psms = table(tmp_path / "out")
    assert list(psms["spectrum"]) == ["1", "2", "3", "4", "5"]
    assert list(psms["q_value"]) == pytest.approx([1 / 3, 1 / 3, 1 / 3, 2 / 4, 2 / 4])


def test_a_peptide_counts_once_over_runs_and_i_equals_l(tmp_path):
    one = [(1, "PEPTIDEK", "A", 9), (2, "PEPTLDEK", "B", 8), target(3, 7), decoy(4, 6)]
    two = [(1, "PEPTIDEK", "A", 5), target(5, 4), target(6, 3)]
    files = [write_pin(tmp_path / f"{name}.pin", rows) for name, rows in (("x", one), ("y", two))]
    decoyflow("fdr", *files, "--out", tmp_path / "out", *TDC)
    peptides = table(tmp_path / "out", "peptides")
    best = peptides.iloc[0]
    assert (best["peptide"], best["proteins"], best["psms"], best["runs"]) == (
        "PEPTIDEK",
        "A;B",
        3,
        "x;y",
    )
    assert list(peptides["q_value"]) == pytest.approx([1 / 2] * 5)
    psms = table(tmp_path / "out")
    assert list(psms["q_value"]) == pytest.approx([1 / 3] * 7)
    assert list(psms["run_q_value"]) == pytest.approx([1 / 3] * 3 + [2 / 3] + [1 / 3] * 3)


def test_a_peptide_is_detected_only_where_a_psm_of_it_is_accepted(tmp_path):
    """The PSMs down to a score of 5 have q = 1/4, and the others more."""
    runs = {
        "x": [target(1, 9), target(2, 8), target(3, 7)],
        "y": [target(1, 1), decoy(2, 4), decoy(3, 3), target(4, 2)],
        "z": [target(1, 5)],
    }
    files = [write_pin(tmp_path / f"{name}.pin", rows) for name, rows in runs.items()]
    sheet = tmp_path / "runs.tsv"
    sheet.write_text("file\tsample\tfraction\nx.pin\tA\t1\ny.pin\tB\t2\nz.pin\tA\t3\n")
    decoyflow("fdr", *files, "--runs", sheet, "--fdr", "25%", "--out", tmp_path / "out", *TDC)
    found = table(tmp_path / "out", "peptides").set_index("peptide")
    columns = [f"{kind}{name}" for kind in ("", "accepted_") for name in SEEN_IN]
    assert list(found.loc[peptide(1), columns]) == ["x;y;z", "A;B", "1;2;3", "x;z", "A", "1;3"]
    assert list(found.loc[peptide(4), columns]) == ["y", "B", "2", "", "", ""]


def test_a_peptide_with_both_labels_is_a_target(tmp_path):
    rows = [(1, "SHAREDK", "A", 9), (2, "SHAREDK", "DECOY_B", 8), target(3, 7), decoy(4, 1)]
    decoyflow("fdr", write_pin(tmp_path / "a.pin", rows), "--out", tmp_path / "out", *TDC)
    psms = table(tmp_path / "out")
    assert list(psms["is_decoy"]) == [False, False, False, True]
    assert psms["proteins"][1] == "A"


@pytest.mark.parametrize(
    ("setting", "expected"),
    [("decoy_ratio=2", [1 / 8, 2 / 10]), ("estimator=classic", [0, 2 / 6])],
)
def test_ratio_and_classic_estimator(tmp_path, setting, expected):
    rows = [*(target(scan, 10 - scan) for scan in range(1, 5)), decoy(5, 5), target(6, 4)]
    pin = write_pin(tmp_path / "a.pin", rows)
    decoyflow("fdr", pin, "--out", tmp_path / "out", *TDC, "--set", setting)
    assert list(table(tmp_path / "out")["q_value"].iloc[[0, -1]]) == pytest.approx(expected)


def test_each_group_is_counted_apart(tmp_path):
    rows = [target(scan, 20 - scan) for scan in range(1, 5)] + [decoy(5, 1)]
    rows += [(6, "AM[16]CK", "P6", 30), (7, "DM[16]CK", "DECOY_P7", 29), (8, "EM[16]CK", "P8", 28)]
    rows += [(9, "AMAMK", "P9", 10)]
    pin = write_pin(tmp_path / "a.pin", rows)
    decoyflow("fdr", pin, "--out", tmp_path / "out", *TDC, "--groups", "modified", "--fdr", "20%")
    by_group = table(tmp_path / "out").groupby("group")["q_value"].apply(list)
    assert by_group["modified"] == [1, 1, 1]
    assert by_group["unmodified"] == pytest.approx([1 / 5] * 5 + [2 / 5])
    counts = {g["group"]: g for g in summary(tmp_path / "out")["groups"] if g["level"] == "psms"}
    assert [counts["modified"][key] for key in ("targets", "decoys", "accepted")] == [2, 1, 0]
    assert counts["unmodified"]["accepted"] == 5


def test_a_group_that_decoys_cannot_join_is_refused(tmp_path, capsys):
    pin = write_pin(tmp_path / "a.pin", [target(1, 9), target(2, 8), decoy(3, 1)])
    message = refused(capsys, "fdr", pin, "--out", tmp_path / "out", *TDC, "--groups", "protein:P1")
    assert "holds no decoy" in message
    assert not (tmp_path / "out").exists()


def test_decoy_twins_compete_with_their_targets(tmp_path):
    fasta = tmp_path / "db.fasta"
    fasta.write_text(">A\nACDEFGHKLMNQSTVRDDEEFFGGK\n")
    decoyflow("decoys", fasta, "--kind", "peptide-reversed", "--out", tmp_path / "td.fasta")
    rows = [(1, "ACDEFGHK", "A", 9), (2, "HGFEDCAK", "DECOY_A", 8)]
    rows += [(3, "LMNQSTVR", "A", 2), (4, "VTSQNMLR", "DECOY_A", 3), (5, "DDEEFFGGK", "A", 7)]
    pin = write_pin(tmp_path / "a.pin", rows)
    decoyflow("fdr", pin, "--fasta", tmp_path / "td.fasta", "--out", tmp_path / "out", *TDC)
    peptides = table(tmp_path / "out", "peptides")
    assert list(peptides["peptide"]) == ["ACDEFGHK", "DDEEFFGGK", "VTSQNMLR"]


def test_plain_lists_keep_their_scores_and_have_no_peptides(tmp_path):
    (tmp_path / "t.txt").write_text("9\n8\n7\n1\n")
    (tmp_path / "d.txt").write_text("2\n1.5\n0.5\n")
    out = tmp_path / "out"
    decoyflow("fdr", tmp_path / "t.txt", "--decoy-results", tmp_path / "d.txt", "--out", out, *TDC)
    psms, pi0 = table(out), summary(out)["pi0"]
    assert list(psms["score"]) == [9, 8, 7, 2, 1.5, 1, 0.5]
    assert psms["q_value"][0] == pytest.approx(pi0 * 4 * 1 / (4 * 3))
    assert not (out / "peptides.tsv").exists()
