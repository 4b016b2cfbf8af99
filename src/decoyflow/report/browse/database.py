"""The descriptions and sequences of the proteins that the page names."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from decoyflow.config.settings import DEFAULT_SET
from decoyflow.database.collect import is_in
from decoyflow.database.fasta import read_fasta
from decoyflow.database.model import ENTRAPMENT_PREFIX
from decoyflow.io.files import sha256
from decoyflow.io.names import slug
from decoyflow.io.notes import Notes
from decoyflow.report.results import Results

_COLUMNS = ["id", "description", "sequence", "is_entrapment"]


def look_up(ids: pd.Series, results: Results, out: Path) -> pd.DataFrame:
    """The `description`, `sequence` and `is_entrapment` of each of the distinct `ids`.

    They come from the stored databases, or else from the FASTA files, if those are unchanged.
    """
    summary, settings = results.summary, results.summary["settings"]
    if summary["databases"]:
        sets = sorted({slug(run.get("search", DEFAULT_SET)) for run in summary["runs"]})
        stored = (out / "databases" / name / f"{summary['decoys']}.parquet" for name in sets)
        tables = (part for path in stored if path.exists() for part in _stretches(path))
    else:
        given = {*settings["fasta"], *settings["contaminants"]}
        files = {Path(own["path"]): own for own in summary["inputs"] if own["path"] in given}
        tables = (
            read_fasta(path, Notes(quiet=True)).assign(is_entrapment=False)
            for path, own in files.items()
            if path.is_file() and sha256(path) == own["sha256"]
        )
    tag = settings["entrapment_tag"]
    is_tagged = ids.str.startswith(ENTRAPMENT_PREFIX)
    if tag:
        is_tagged |= ids.str.contains(tag, regex=False)
    unknown = pd.DataFrame(
        {"id": ids, "description": "", "sequence": "", "is_entrapment": is_tagged}
    )
    found = pd.concat([*(own.loc[is_in(own["id"], ids), _COLUMNS] for own in tables), unknown])
    found = found.drop_duplicates("id").set_index("id").reindex(ids).reset_index(names="id")
    return found.assign(is_entrapment=found["is_entrapment"] | is_tagged.to_numpy())


def _stretches(path: Path) -> Iterator[pd.DataFrame]:
    """A stored database may be larger than the report's memory."""
    with path.open("rb") as source:
        for batch in pq.ParquetFile(source).iter_batches(columns=_COLUMNS, use_threads=False):
            yield batch.to_pandas(use_threads=False)
