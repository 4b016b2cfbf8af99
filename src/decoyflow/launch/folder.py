"""Having a results folder to oneself, and clearing what a killed run left in it."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from decoyflow.io.errors import InputError

OWN = ".decoyflow"
_PARTIAL = ".partial-[0-9]*-*"
# The results folder may hold the user's own folders too.
_FOLDERS = (OWN, "converted", "databases", "demo", "downloads", "exports", "plots", "variants")

log = logging.getLogger("decoyflow")


@contextmanager
def alone(out: Path) -> Iterator[int | None]:
    """Lock `out` in a way that ends with the processes, even killed ones.

    Yields a descriptor for Snakemake to inherit, so that the next run waits until a Snakemake
    whose parent was killed has stopped; or None where the file system has no such locks.
    """
    own = out / OWN
    own.mkdir(parents=True, exist_ok=True)
    with (own / "running").open("w") as ours, (own / "scheduling").open("w") as inherited:
        descriptor = None
        try:
            import fcntl

            fcntl.flock(ours, fcntl.LOCK_EX | fcntl.LOCK_NB)
            try:
                fcntl.flock(inherited, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                log.info("Waiting for the jobs of a killed run to stop.")
                fcntl.flock(inherited, fcntl.LOCK_EX)
            descriptor = inherited.fileno()
        except BlockingIOError:
            cause = "another decoyflow is working in this folder"
            raise InputError(out, cause, "Wait for it, or choose another --out.") from None
        except (ImportError, OSError):
            pass
        yield descriptor


def sweep(out: Path) -> None:
    """Remove half-written files. No job may be running."""
    stale = [*out.glob(_PARTIAL), *out.glob(".snakemake/scripts/*"), *out.glob(".snakemake/tmp.*")]
    for name in (*_FOLDERS, "work"):
        stale += (out / name).rglob(_PARTIAL)
    for path in stale:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
