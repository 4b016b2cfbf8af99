"""A file is read once for its checksum, and again whenever it may have changed."""

import hashlib
import os
import time

import pytest

from benchmarks.simulation.psms import simulate_psms
from decoyflow.io import files
from decoyflow.results.receipts import Checksums


def test_a_copy_and_its_source_are_not_read_again(tmp_path, monkeypatch):
    source, target, content = tmp_path / "a", tmp_path / "deep" / "b", os.urandom(700_000)
    source.write_bytes(content)
    files.copy_own(source, target)
    monkeypatch.delattr(hashlib, "file_digest")
    assert target.read_bytes() == content
    assert files.sha256(source) == files.sha256(target) == hashlib.sha256(content).hexdigest()


def test_an_edit_that_keeps_size_and_date_changes_the_checksum(tmp_path, monkeypatch):
    file = tmp_path / "a"
    for settled, pause in ((files.SETTLED_NS, 0), (0, 0.03)):
        monkeypatch.setattr(files, "SETTLED_NS", settled)
        for content in (b"one", b"two"):
            time.sleep(pause)
            file.write_bytes(content)
            os.utime(file, (1, 1))
            assert files.sha256(file) == hashlib.sha256(content).hexdigest()


def test_a_copy_takes_the_checksum_that_a_receipt_knows(tmp_path, monkeypatch):
    source, target, earlier = tmp_path / "a", tmp_path / "b", Checksums()
    source.write_bytes(b"one")
    monkeypatch.setattr("decoyflow.results.receipts.SETTLED_NS", -1)
    expected = earlier.of(source, whole=True)
    monkeypatch.delattr(hashlib, "file_digest")
    files.copy_own(source, target, lambda path: Checksums(earlier.used).of(path, whole=True))
    assert files.sha256(target) == expected == hashlib.sha256(b"one").hexdigest()


@pytest.mark.parametrize("column", ["score", "sequence", "is_decoy"])
def test_the_ends_of_a_stored_table_follow_two_cells_in_its_middle(tmp_path, column):
    table, _ = simulate_psms(spectra=20_000, seed=1)
    frame, middle = table.frame.copy(), table.frame.loc[10_000:, column]
    other = middle.index[(middle != middle.iloc[0]).argmax()]
    frame.loc[[10_000, other], column] = frame.loc[[other, 10_000], column].to_numpy()
    found = []
    for number, own in enumerate((table.frame, table.frame.copy(), frame)):
        table.with_frame(own).write(path := tmp_path / f"{number}.parquet")
        found.append(Checksums().of(path, whole=False))
    assert found[0] == found[1] != found[2]
