"""Tables that outgrow memory, at a scale of a few hundred rows."""

import gc
import tempfile

import numpy as np
import pandas as pd
import pytest

from decoyflow.columnar import sorting, spool
from decoyflow.columnar.sorting import falling
from decoyflow.columnar.spool import Spool
from decoyflow.columnar.tally import Tally, counted
from decoyflow.io.errors import DecoyflowError


@pytest.fixture(params=["in memory", "on disk"])
def scratch(request, monkeypatch, tmp_path):
    folder = tmp_path / "Bob's [a=1] *"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    if request.param == "on disk":
        monkeypatch.setattr(spool, "HELD_ROWS", 50)
        monkeypatch.setattr(spool, "BLOCK_ROWS", 64)
    return folder


def frames():
    """Of uneven lengths, one empty. Only the last has `late`."""
    rng, made = np.random.default_rng(1), []
    for size in (70, 0, 5, 90, 64, 30):
        columns = {
            "group": rng.integers(3, size=size).astype(np.int32),
            "score": rng.choice([-0.0, 0.0, 1.5, -2.25, 1e-300], size),
            "name": pd.array(rng.choice(["10", "9", "é", "Z", "a", ""], size), "str"),
            "number": rng.permutation(size) * 10 + len(made),
            "mass": np.where(rng.random(size) < 0.2, np.nan, 1.0),
            "flag": rng.random(size) < 0.5,
        }
        made.append(pd.DataFrame(columns))
    return [*made[:-1], made[-1].assign(late=7.0)]


def test_any_stretch_reads_back(scratch):
    rows, whole = Spool(frames()), pd.concat(frames(), ignore_index=True)
    assert any(scratch.iterdir()) == (len(whole) > spool.HELD_ROWS)
    for start, stop in ((0, None), (69, 71), (70, 165), (70, 70), (200, 999), (259, None)):
        expected = whole[start:stop].reset_index(drop=True)
        pd.testing.assert_frame_equal(rows[start:stop].whole(), expected)
    late = np.concatenate([own for (own,) in rows.arrays("late")])
    np.testing.assert_array_equal(late, whole["late"])
    del rows
    gc.collect()
    assert not any(scratch.iterdir())


@pytest.mark.parametrize("within", [None, "group"])
def test_the_order_is_that_of_pandas_and_no_bit_changes(scratch, within):
    found = falling(frames(), "score", ["name", "absent", "number"], within)
    keys = [*[within] * bool(within), "score", "name", "number"]
    expected = pd.concat(frames()).sort_values(keys, ascending=[key != "score" for key in keys])
    pd.testing.assert_frame_equal(found.whole(), expected.reset_index(drop=True))
    assert list(np.signbit(found.whole()["score"])) == list(np.signbit(expected["score"]))
    if within:
        sizes = {group: len(own) for group, own in found.split("group").items()}
        assert sizes == expected.groupby("group").size().to_dict()


def test_a_sort_that_fails_names_the_folder_and_the_remedy(monkeypatch):
    monkeypatch.setattr(spool, "HELD_ROWS", 50)
    monkeypatch.setattr(sorting, "_LEAST_MB", 0.001)
    monkeypatch.setattr(sorting, "_MB_PER_ROOT", 0)
    with pytest.raises(DecoyflowError, match=f"{tempfile.gettempdir()}: .*Set TMPDIR"):
        falling(frames(), "score")


def test_a_tally_is_a_group_by(scratch):
    best, whole = Tally(np.maximum), pd.concat(frames())
    for frame in frames():
        best.add(frame["group"].to_numpy(), frame["number"].to_numpy())
    assert (
        dict(zip(*best.result(), strict=True)) == whole.groupby("group")["number"].max().to_dict()
    )
    keys, counts = counted(frame["number"].to_numpy() % 7 for frame in frames())
    assert dict(zip(keys, counts, strict=True)) == (whole["number"] % 7).value_counts().to_dict()
