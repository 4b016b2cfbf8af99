"""The check on a sample of known proteins."""

import numpy as np
import pandas as pd
import pytest

from decoyflow.calibration.known import check_databases, true_shares
from decoyflow.calibration.searching import Search
from decoyflow.calibration.stored import Curve
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes

TRUE = pd.DataFrame({"id": ["A"], "sequence": ["MKPEPTIDEFGHKAAR"]})
BACKGROUND = pd.DataFrame(
    {
        "id": ["copy", "homolog", "A", "stranger"],
        "sequence": ["MKPEPTIDEFGHKAAR", "WWPEPTLDEFWW", "NNNNQQQQSSSS", "YYYYCCCCVVVV"],
    }
)


def test_homologs_by_shared_residues_and_by_list(tmp_path):
    everything, without = check_databases(TRUE, BACKGROUND, None, 8, Notes(quiet=True))
    assert everything["id"].tolist() == ["A", "homolog", "A", "stranger"]
    assert without["id"].tolist() == ["A", "A", "stranger"]
    listed = tmp_path / "homologs.txt"
    listed.write_text("# by BLAST\n>stranger more words\n\nA\n")
    _, without = check_databases(TRUE, BACKGROUND, listed, 8, Notes(quiet=True))
    assert without["sequence"].str[:2].tolist() == ["MK", "WW"]
    listed.write_text("stranger\nstrangr\n")
    with pytest.raises(InputError, match="line 2: no protein is named 'strangr'"):
        check_databases(TRUE, BACKGROUND, listed, 8, Notes(quiet=True))


def test_hits_are_true_by_their_sequence():
    frame = pd.DataFrame(
        {
            "sequence": ["PEPTLDEFGHK", "PEPTIDEK", "MKPEPTIDE", "WWWWWWK"],
            "score": [4.5, 2.5, 1.5, -2],
        }
    )
    search = Search(PsmTable(frame, Origin("comet", "expect", "-log10")), 4, 10**9)
    identity = Curve(alpha=0, knots=[(-9, -9), (0, 0)], slopes=(1, 1), residues=(1e6, 1e9))
    found = true_shares(search, identity, TRUE["sequence"])
    at = [np.isclose(found["evalue"], level).argmax() for level in (1e-5, 1e-3, 1e-2, 10)]
    assert [found["true_hits"][i] for i in at] == [0, 1, 1, 2]
    assert [found["false_hits"][i] for i in at] == [0, 0, 1, 1]
