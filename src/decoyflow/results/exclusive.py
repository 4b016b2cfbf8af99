"""Having a results folder to oneself, and clearing what a killed run left in it."""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from decoyflow.io.errors import InputError
from decoyflow.results.receipts import OWN

# Tells a Snakemake that its parent holds this folder for it.
HELD = "DECOYFLOW_HELD"
# The results folder may hold the user's own folders too.
_FOLDERS = (
    *(OWN, "calibration_plots", "converted", "databases", "demo", "downloads", "edited"),
    *("accepted", "exports", "plots", "variants", "work"),
)
_PARTIAL = ".partial-[0-9]*-*"
# What `fdr` of 0.1.0 put first into its hidden folder, whose name has no process id.
_STAGED = {"variants", "exports", "psms.tsv"}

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
    found = [
        *out.glob(_PARTIAL),
        *(own for name in _FOLDERS for own in (out / name).rglob(_PARTIAL)),
    ]
    stale = [path for path in found if path.name.split("-")[1].isdecimal()]
    stale += [*out.glob(".snakemake/scripts/*.job.py"), *out.glob("converted/.partial-*.mzML")]
    for folder in filter(Path.is_dir, out.glob(".partial-" + "[a-z0-9_]" * 8)):
        held = {path.name for path in folder.iterdir()}
        stale += [folder] * bool(not held or held & _STAGED)
    for path in stale:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)


def sweep_beside(file: Path) -> None:
    """Remove what a killed command left of a single file."""
    import psutil

    for path in file.parent.glob(_PARTIAL):
        _, process, name = path.name.split("-", 2)
        if name == file.name and process.isdecimal() and not psutil.pid_exists(int(process)):
            path.unlink(missing_ok=True)
