"""proteins.tsv, cut down to what the page's table can carry."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

_MOST_BYTES = 6_500_000
_MOST_REJECTED = 5_000
# UniProt's organism and evidence fields would fill the column. The gene's name stays.
_UNIPROT_FIELDS = re.compile(r" OS=.*?(?= [A-Z]{2}=|$)| (?:OX|PE|SV)=\d+")
_LONGEST = {"proteins": 300, "description": 140}
_BLOCK_BYTES = 2**24
_TYPES = {
    "proteins": pa.string(),
    "description": pa.string(),
    "peptides": pa.int64(),
    "psms": pa.int64(),
    "runs": pa.string(),
    "coverage": pa.float64(),
    "q_value": pa.float64(),
    **dict.fromkeys(("accepted", "is_decoy", "is_entrapment", "is_contaminant"), pa.bool_()),
}
_ESCAPES = str.maketrans({"<": "\\u003c"})


@dataclass(frozen=True)
class ProteinTable:
    """`rows` is JSON that is safe in a script element: for each target group, accepted ones first,
    [proteins, description, peptides, PSMs, runs, coverage, q-value, accepted, tag]."""

    rows: str
    shown: int
    targets: int
    accepted: int
    contaminants: int  # of the accepted
    single_peptide: int  # of the accepted


def read_proteins(path: Path) -> ProteinTable:
    table = _read(path)
    accepted = table.filter(table["accepted"])
    rejected = table.filter(pc.invert(table["accepted"])).slice(0, _MOST_REJECTED)
    lines, size = [], 0
    for batch in pa.concat_tables([accepted, rejected]).to_batches(1000):
        for row in batch.to_pylist() if size <= _MOST_BYTES else ():
            text = json.dumps(_cells(row), separators=(",", ":"), ensure_ascii=False)
            text = text.translate(_ESCAPES)
            size += len(text.encode()) + 2
            if size <= _MOST_BYTES:
                lines.append(text)
    return ProteinTable(
        "[" + ",\n".join(lines) + "]",
        len(lines),
        len(table),
        len(accepted),
        pc.sum(accepted["is_contaminant"]).as_py() or 0,
        pc.sum(pc.equal(accepted["peptides"], 1)).as_py() or 0,
    )


def _read(path: Path) -> pa.Table:
    """The targets, a block at a time: the lists of runs can be most of the file."""
    schema = pa.schema(_TYPES | {"runs": pa.int32()})
    batches = []
    with path.open("rb") as source:
        for batch in csv.open_csv(
            source,
            csv.ReadOptions(block_size=_BLOCK_BYTES, use_threads=False),
            csv.ParseOptions(delimiter="\t", newlines_in_values=True),
            csv.ConvertOptions(column_types=_TYPES, include_columns=list(_TYPES)),
        ):
            columns = dict(zip(batch.schema.names, batch.columns, strict=True))
            listed = pc.greater(pc.binary_length(columns["runs"]), 0).cast(pa.int32())
            columns["runs"] = pc.add(pc.count_substring(columns["runs"], ";"), listed)
            batches.append(pa.record_batch(columns, schema).filter(pc.invert(columns["is_decoy"])))
    return pa.Table.from_batches(batches, schema)


def _cells(row: dict[str, Any]) -> list[Any]:
    tag = "entrapment" if row["is_entrapment"] else "contaminant" if row["is_contaminant"] else ""
    numbers = [row[name] for name in ("coverage", "q_value")]
    row["description"] = _UNIPROT_FIELDS.sub("", row["description"])
    return [
        *(_text(row[name], most) for name, most in _LONGEST.items()),
        *(row[name] for name in ("peptides", "psms", "runs")),
        *(None if number is None else float(f"{number:.3g}") for number in numbers),
        int(row["accepted"]),
        tag,
    ]


def _text(cell: str, most: int) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    if cell[:1] == "'" and cell[1:2] in tuple("=+-@\t\r"):
        cell = cell[1:]
    return cell if len(cell) <= most else cell[: most - 1] + "…"
