"""Memory and time that follow the size of a job's input, and grow on each retry."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

Resource = Callable[[Any, Any, int], int]
MEASURING_MB = 3000  # for the quick search behind `auto`; a larger database is split
_GZIP_FACTOR = 4


def megabytes(files: Iterable[str]) -> float:
    """The size of files and folders, as if unpacked.

    A file that is not made yet raises FileNotFoundError, on which Snakemake asks again later.
    """
    total = 0
    for name in files:
        path = Path(name)
        size = path.stat().st_size
        if path.is_dir():
            size = sum(file.stat().st_size for file in path.rglob("*") if not file.is_dir())
        total += size * (_GZIP_FACTOR if path.suffix.lower() == ".gz" else 1)
    return total / 2**20


def scaled(base: float, per_mb: float = 0, most: float = float("inf")) -> Resource:
    """`base`, plus `per_mb` for each MB of input, up to `most`; doubled on each retry."""

    def resource(wildcards: Any, input: Any, attempt: int) -> int:
        return int(min(base + (per_mb and per_mb * megabytes(input)), most) * 2 ** (attempt - 1))

    return resource


# Of the steps that read the user's own files, so that a dry run can state it.
MEMORY = {
    "build_database": scaled(600, per_mb=120),
    "normalize_spectra": scaled(600, per_mb=4),
    "read_results": scaled(600, per_mb=4),
}
