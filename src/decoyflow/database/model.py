"""A protein database: targets, entrapment and decoys, with how they were made."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self, TypedDict

import pandas as pd
import pyarrow as pa

from decoyflow.config.base import with_former_values
from decoyflow.config.search import Digestion
from decoyflow.database.fasta import write_fasta
from decoyflow.io import files
from decoyflow.io.errors import InputError

DECOY_PREFIX = "DECOY_"
ENTRAPMENT_PREFIX = "ENTRAP_"
FLAGS = ["is_decoy", "is_contaminant", "is_entrapment"]
COLUMNS = ["id", "description", "sequence", "source", *FLAGS, "twin"]

_FORMAT_VERSION = 2  # the digestion of 1 lacks clip_methionine
_METADATA_KEY = b"decoyflow.database"
_RATIO_TOLERANCE = 0.1


class Stats(TypedDict, total=False):
    """A peptide counts once: as a target if any gives it, else as entrapment, else as a decoy."""

    target_proteins: int
    contaminant_proteins: int
    entrapment_proteins: int
    decoy_proteins: int
    residues: int
    target_peptides: int
    entrapment_peptides: int
    decoy_peptides: int
    shared_peptides: int  # from a decoy protein, yet not counted as decoys
    decoy_ratio: float | None  # decoy / (target + entrapment); None without decoys
    entrapment_ratio: float | None  # entrapment / target; None without entrapment
    overlap: float  # the shared peptides' share of all that the decoy proteins give
    counted_share: float  # below 1, the peptide counts are scaled up from this share
    peptides_without_decoy: int | None
    decoy_tag: str


def ratios_agree(measured: float, declared: float) -> bool:
    return abs(measured / declared - 1) <= _RATIO_TOLERANCE


@dataclass(frozen=True, eq=False)
class Database:
    """`proteins` has `COLUMNS`: targets, then entrapment, then decoys, each sorted by id.

    A row has at most one of the three flags. `twin` is the id of the protein that a decoy or a
    shuffled entrapment was made from, else "". A sequence may hold `*`, which no peptide spans.
    `kind` is a decoy kind, "given" for decoys that came in the FASTA, or "" for none.
    `entrapment` is "", "shuffled" or "foreign".
    """

    proteins: pd.DataFrame
    digestion: Digestion
    kind: str = ""
    entrapment: str = ""
    stats: Stats = field(default_factory=Stats)

    def write(self, path: Path) -> None:
        """Store as one Parquet file."""
        import pyarrow.parquet as pq

        about = {
            "format_version": _FORMAT_VERSION,
            "digestion": {name: getattr(self.digestion, name) for name in Digestion.model_fields},
            "kind": self.kind,
            "entrapment": self.entrapment,
            "stats": files.plain(self.stats),
        }
        table = pa.Table.from_pandas(self.proteins[COLUMNS], preserve_index=False)
        with files.atomic(path) as partial, partial.open("wb") as stream:
            pq.write_table(
                table.replace_schema_metadata({_METADATA_KEY: json.dumps(about)}), stream
            )

    @classmethod
    def read(cls, path: Path) -> Self:
        """What `write` stored."""
        import pyarrow.parquet as pq

        try:
            with path.open("rb") as stream:
                table = pq.ParquetFile(stream).read()
            about = json.loads((table.schema.metadata or {})[_METADATA_KEY])
        except (OSError, pa.ArrowException, KeyError, ValueError) as error:
            raise InputError(
                path, "it is missing, damaged or not a stored database", "Build the database again."
            ) from error
        if (version := about["format_version"]) > _FORMAT_VERSION:
            raise InputError(
                path,
                f"its format, {version}, is newer than this release reads",
                "Upgrade decoyflow.",
            )
        digestion = Digestion(**with_former_values(about["digestion"], Digestion))
        return cls(table.to_pandas(), digestion, about["kind"], about["entrapment"], about["stats"])

    def write_fasta(self, path: Path, part: str = "all") -> None:
        """Write "all", the "decoys", or the "targets", which include entrapment."""
        is_decoy = self.proteins["is_decoy"]
        rows = {"all": slice(None), "targets": ~is_decoy, "decoys": is_decoy}[part]
        write_fasta(path, self.proteins[rows])
