"""A file is read once for its checksum, and again whenever it may have changed."""

import hashlib
import os
import time

from decoyflow.io import files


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
