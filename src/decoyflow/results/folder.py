"""Replacing an earlier analysis in a results folder, and leaving nothing outdated."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from decoyflow.config.database import GIVEN
from decoyflow.io.errors import InputError
from decoyflow.provenance.lock import LOCK
from decoyflow.report.captions import CAPTIONS
from decoyflow.results.summary import HEADLINE_TABLES, VARIANTS

PIN = "exports/psms.pin"
_DERIVED = (
    "report.html",
    *(f"exports/{level}.parquet" for level in ("psms", "peptides", "proteins")),
    "exports/percolator.*.*.txt",
    "exports/results.mzid",
    "exports/results.mzTab",
)


def remove_derived(out: Path, *more: str) -> None:
    """Remove the report, the exports of the tables and the files `more`; never a user's own."""
    for pattern in (*_DERIVED, *(f"plots/{name}.svg" for name in CAPTIONS), *more):
        for path in out.glob(pattern):
            path.unlink()


@contextmanager
def staged(out: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """A folder whose content replaces the last analysis in `out`, only if the block succeeds."""
    is_new = not out.exists()
    try:
        out.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".partial-", dir=out))
    except OSError as error:
        cause = f"no results folder can be made here ({error.strerror})"
        raise InputError(out, cause, "Choose another --out.") from error
    try:
        yield stage
        if (out / "summary.json").exists():
            remove_derived(out, *HEADLINE_TABLES, "comparison.tsv", LOCK, PIN)
            shutil.rmtree(out / VARIANTS / GIVEN, ignore_errors=True)
        for path in sorted(stage.rglob("*"), key=lambda path: path.name == "summary.json"):
            if path.is_file():
                target = out / path.relative_to(stage)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.replace(target)
    finally:
        shutil.rmtree(stage)
        if is_new and not any(out.iterdir()):
            out.rmdir()
