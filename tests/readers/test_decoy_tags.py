import pandas as pd
import pytest

from decoyflow.database.decoy_tags import detect_tag, has_tag, remove_tag

INNOCENT = ["sp|P04618|REV_HV1H2", "REV_HV1B1", "sp|Q9UBZ9|REV1_HUMAN", "prev_1", "mimic|Random_1"]


@pytest.mark.parametrize(
    ("tag", "decoy"),
    [
        *((tag, tag + "sp|P1|A") for tag in ("DECOY_", "decoy_", "rev_", "REV_", "REV__", "XXX_")),
        ("random_", "random_sp|P1|A"),
        ("###REV###", "###REV###sp|P1|A"),
        ("#DECOY#", "#DECOY#sp|P1|A"),
        ("DECOY_", "sp|DECOY_P1|A"),
        ("_REVERSED", "sp|P1_REVERSED|A"),
        ("_REVERSED", "sp|P1|A_REVERSED"),
        (":reversed", "sp|P1|A:reversed"),
        ("_rev", "sp|P1|A_rev"),
    ],
)
def test_a_tag_is_detected_found_and_removed(tag, decoy):
    ids = pd.Series([decoy, "sp|P1|A", *INNOCENT[:4]])
    assert detect_tag(ids) == tag
    assert has_tag(ids, tag).tolist() == [True] + [False] * 5
    assert remove_tag(ids, tag).tolist() == ["sp|P1|A", "sp|P1|A", *INNOCENT[:4]]


def test_real_accessions_are_no_decoys():
    assert detect_tag(pd.Series(INNOCENT)) is None


def test_entrapment_named_random_yields_to_a_decoy_tag():
    assert detect_tag(pd.Series(["random_1", "random_2", "random_3", "DECOY_P1"])) == "DECOY_"


def test_a_declared_tag_is_text_not_a_pattern():
    assert has_tag(pd.Series(["a.+P1", "abcP1"]), "a.+").tolist() == [True, False]
