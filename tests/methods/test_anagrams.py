import numpy as np
import pandas as pd

from benchmarks.product import headline, table_rows
from benchmarks.simulation.psms import simulate_psms
from decoyflow.methods.shared.anagrams import is_outscored_anagram


def test_only_a_better_order_of_the_same_residues_in_the_same_spectrum_bars_a_row():
    rows = [
        ("a", "1", "PEPTIDEK", 9.0, False),
        ("a", "1", "EPPTLDEK", 8.0, True),  # I is L
        ("a", "1", "PEPTLDEK", 7.0, False),  # another form of the best sequence
        ("a", "1", "PEPTIEDK", 9.0, False),  # a tie
        ("a", "1", "PEPTIDDK", 1.0, False),
        ("a", "2", "EPPTIDEK", 1.0, False),
        ("b", "1", "EPPTIDEK", 1.0, False),
    ]
    frame = pd.DataFrame(rows, columns=["run", "spectrum", "sequence", "score", "barred"])
    assert is_outscored_anagram(frame).tolist() == frame["barred"].tolist()
    assert not len(is_outscored_anagram(frame[:0]))


def test_it_agrees_with_sorting_the_letters():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "run": "a",
            "spectrum": rng.integers(0, 30, 400).astype(str),
            "sequence": ["".join(rng.choice(list("AGK"), rng.integers(1, 5))) for _ in range(400)],
            "score": rng.integers(0, 6, 400).astype(float),
        }
    )
    letters = frame["sequence"].map(lambda text: "".join(sorted(text)))
    own, any_order = (
        frame.groupby(["spectrum", key])["score"].transform("max") for key in ("sequence", letters)
    )
    assert (is_outscored_anagram(frame) == (own < any_order)).all() and (own < any_order).any()


def test_false_anagrams_that_no_decoy_resembles_are_not_promoted():
    table, truth = simulate_psms(spectra=3000, seed=1, feature_shift=1.5)
    copies = table.frame[truth["correct"]].iloc[::8]
    swapped = copies["sequence"].map(lambda text: text[-2::-1] + text[-1])
    copies = copies.assign(
        sequence=swapped,
        peptide=swapped,
        score=copies["score"] - 0.01,
        informative_1=copies["informative_1"] + 1,
    )
    both = table.with_frame(pd.concat([table.frame, copies], ignore_index=True))

    def promoted(**settings):
        found = headline(both, method="rescore", **settings)
        rows = table_rows(both, found, found.psms.rows[found.accepted(found.psms)])
        assert found.used == "rescore" and len(rows) > 800
        return (rows >= len(table.frame)).sum()

    assert promoted(scoring_version=1) > 50
    assert promoted() == 0
