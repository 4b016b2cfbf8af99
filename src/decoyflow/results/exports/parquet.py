"""The tables as Parquet, with exact numbers."""

from pathlib import Path

from decoyflow.columnar.writing import write_table
from decoyflow.results.exports.headline import Headline


def write(path: Path, headline: Headline) -> None:
    if frames := headline.frames(path.stem):
        write_table(path, frames)
