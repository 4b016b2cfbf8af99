"""The folder of downloads that all of a user's runs, or a group's, share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from decoyflow.io.files import atomic


def cache_folder() -> Path:
    if named := os.environ.get("DECOYFLOW_CACHE"):
        # Jobs inherit the variable, but start in another folder.
        os.environ["DECOYFLOW_CACHE"] = str(Path(named).expanduser().absolute())
        return Path(os.environ["DECOYFLOW_CACHE"])
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "decoyflow"


@contextmanager
def exclusive(folder: Path) -> Iterator[bool]:
    """Wait until no other process works in `folder`. A killed process holds no lock.

    Yields False where the file system has no locks.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("a") as stream:
        try:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX)
            is_locked = True
        except (ImportError, OSError):
            is_locked = False
        yield is_locked


def link(cached: Path, path: Path) -> None:
    """A symbolic link: Snakemake dates each output, which a hard link would pass to other runs."""
    with atomic(path) as partial:
        partial.symlink_to(cached)
