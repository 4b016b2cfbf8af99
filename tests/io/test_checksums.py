"""A file is read once for its checksum, and again whenever it may have changed."""

import hashlib
import os
import time

import pytest

from decoyflow.io import files
from decoyflow.results.receipts import Checksums


def test_an_edit_that_keeps_size_and_date_changes_the_checksum(tmp_path, monkeypatch):
    file = tmp_path / "a"
    for settled, pause in ((files.SETTLED_NS, 0), (0, 0.03)):
        monkeypatch.setattr(files, "SETTLED_NS", settled)
        for content in (b"one", b"two"):
            time.sleep(pause)
            file.write_bytes(content)
            os.utime(file, (1, 1))
            assert files.sha256(file) == hashlib.sha256(content).hexdigest()


@pytest.mark.parametrize("name", ["psms.tsv", "work/spectra/a.parquet", "databases/a.fasta"])
def test_one_byte_in_the_middle_of_a_file_of_ours_changes_its_checksum(tmp_path, name):
    file, found = tmp_path / name, []
    file.parent.mkdir(parents=True, exist_ok=True)
    for byte in (b"A", b"A", b"C"):
        file.write_bytes(bytes(400_000) + byte + bytes(400_000))
        found.append((Checksums().of_output(tmp_path, name), Checksums().of(file.parent, name)))
    assert found[0] == found[1] and all(a != b for a, b in zip(found[1], found[2], strict=True))
