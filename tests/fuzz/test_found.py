"""What long runs of the fuzz test have found, at its smallest."""

import pandas as pd
import pytest

from decoyflow import DecoyflowError, read_psms
from decoyflow.readers.spectrum_names import kept_distinct
from tests.fuzz.test_readers import watched
from tests.helpers import peptide, write_pin


def test_a_digit_of_another_script_is_text(tmp_path):
    rows = [("٣", peptide(1), "P1", 2), (3, peptide(2), "DECOY_P1", 1)]
    assert set(read_psms(write_pin(tmp_path / "a.pin", rows))["spectrum"]) == {"٣", "3"}


def test_a_title_with_endless_spaces_is_kept():
    titles = pd.Series(["a" + " " * 200_000 + "b, charge 2+", "c"], dtype="str")
    same = pd.Series(["1", "1"], dtype="str")
    with watched():
        assert kept_distinct(same, same, titles).tolist() == [titles[0].partition(",")[0], "c"]


@pytest.mark.parametrize("width", ["1" * 27, "1e999", "1e-323"])
def test_a_tolerance_that_cannot_be_written_back_is_refused(width):
    with pytest.raises(DecoyflowError, match="is no tolerance"):
        read_psms("a.pin", search={"precursor_tolerance": f"{width} mmu"})
