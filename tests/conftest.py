"""Fixtures for real data and real programs: skipped when absent, except in CI."""

import fcntl
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The folders with the longest files. Workers end together only if the short ones come last.
LONGEST = ("cluster", "workflow", "promises", "sources", "calibration", "validation", "engines")


def pytest_collection_modifyitems(items):
    place = {name: at for at, name in enumerate(LONGEST)}
    items.sort(key=lambda item: place.get(item.path.parent.name, len(place)))


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """Call with a name and a function that fills a folder, for that folder. All workers share it,
    so a test that changes it takes a copy.
    """
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def made(name, fill):
        folder, done = base / name, base / f"{name}.done"
        with (base / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir()
                fill(folder)
                done.touch()
        return folder

    return made


@pytest.fixture(scope="session")
def missing():
    """Call with the reason that a test cannot run here."""

    def give_up(reason):
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)

    return give_up


@pytest.fixture(scope="session")
def data(missing):
    """The folder of real public files."""
    folder = os.environ.get("DECOYFLOW_TEST_DATA")
    if not folder or not (Path(folder) / "MANIFEST.tsv").is_file():
        missing("needs real data: set DECOYFLOW_TEST_DATA")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def program(missing):
    """Call with a program's possible names, for its path."""

    def find(*names):
        return next(filter(None, map(shutil.which, names)), None) or missing(f"needs {names[0]}")

    return find


@pytest.fixture(scope="session")
def sage(missing):
    """Requires the embedded engine."""
    try:
        import sagepy_connector  # noqa: F401
    except ImportError:
        missing("needs the extra decoyflow[sage]")
