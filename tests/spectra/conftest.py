import pytest

from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra


@pytest.fixture
def notes():
    return Notes(quiet=True)


@pytest.fixture
def read(tmp_path, notes):
    """Call with a file's text or bytes, for its spectra. The name gives no hint of the format."""

    def write_and_read(content):
        path = tmp_path / "my run.DAT"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_spectra(path, notes)

    return write_and_read
