import sys

import pytest

from decoyflow.sources import web
from tests.sources.server import Archive


@pytest.fixture(autouse=True)
def archive(tmp_path, monkeypatch):
    """Every test has both addresses pointed at its own server, and a cache of its own."""
    server = Archive()
    monkeypatch.setenv("DECOYFLOW_PRIDE_URL", f"{server.url}/pride")
    monkeypatch.setenv("DECOYFLOW_UNIPROT_URL", f"{server.url}/uniprot")
    monkeypatch.setenv("DECOYFLOW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(web, "FIRST_WAIT_SECONDS", 0)
    yield server
    server.stop()


@pytest.fixture
def converter(tmp_path):
    """A stand-in for ThermoRawFileParser. Its raw file is Thermo's signature, then the mzML."""
    path = tmp_path / "stand in" / "converter"
    path.parent.mkdir()
    path.write_text(
        f"#!{sys.executable}\n"
        "import sys\n"
        "if sys.argv[1:] == ['--version']:\n"
        "    sys.exit(print('1.4.5'))\n"
        "given = dict(word.split('=', 1) for word in sys.argv[1:])\n"
        "content = open(given['-i'], 'rb').read()[18:]\n"
        "if not content:\n"
        "    sys.exit('ERROR RAW file cannot be processed')\n"
        "open(given['-b'], 'wb').write(content)\n"
    )
    path.chmod(0o755)
    return path
