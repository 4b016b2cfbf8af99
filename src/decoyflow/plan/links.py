"""Links that stand in for inputs whose paths Snakemake would read as wildcards."""

import os
from contextlib import suppress
from pathlib import Path

from decoyflow.io.names import digest, slug

_FOLDER = "linked-inputs"


def has_braces(path: str) -> bool:
    return "{" in path or "}" in path


def stand_in(path: Path, out: Path) -> Path:
    link = out / "work" / _FOLDER / f"{digest(str(path))}-{slug(path.name)}"
    link.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(path)
        # Snakemake also goes by the time of the link, and a new one is no new input.
        os.utime(link, (1, 1), follow_symlinks=False)
    return link


def original(path: Path) -> Path:
    """The user's own path, for messages and records."""
    return path.readlink() if path.parent.name == _FOLDER else path
