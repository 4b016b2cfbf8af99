"""The PSM table: the one shape in which every engine's matches reach the statistics.

One row is one candidate match. The text columns use pandas' Arrow-backed ``str`` type.

==============  =======  ================================================================
column          type     meaning
==============  =======  ================================================================
run             str      the spectrum file's name without folder or extension
spectrum        str      the spectrum's id within its run
charge          int16    0 when unknown
peptide         str      ProForma, in the spelling of `chemistry.proforma`
sequence        str      the residues alone
proteins        str      ids, sorted and joined by ``;``
is_decoy        bool     true only if every protein is a decoy
score           float64  the engine's main score, finite, transformed so that higher is better
==============  =======  ================================================================

The `OPTIONAL` columns are float64 and present where the source has them. Every other column is a
numeric feature, which may hold NaN. Plain lists of scores have empty peptides and proteins.
"""

import json
import re
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.io.errors import InputError
from decoyflow.io.files import atomic, parse_json

FORMAT_VERSION = 2
COLUMNS = ("run", "spectrum", "charge", "peptide", "sequence", "proteins", "is_decoy", "score")
# Neutral masses in Da, and the retention time. They describe a match, and are not features.
OPTIONAL = ("exp_mass", "calc_mass", "rt_seconds")
# Where each target has many decoys: the peptide that a decoy is a shuffle of, and "" for a target.
TWIN_OF = "twin_of"
# Added after reading and carried to psms.tsv: the engines that agree, and a calibration's verdict.
ANNOTATIONS = ("engines", "calibrated_evalue", "calibration")
Columns = dict[str, np.ndarray | pd.Series | pd.api.extensions.ExtensionArray]

_REMAKE = "Make one with `decoyflow convert`."
# Patterns for the names of Arrow's types.
_NUMBER = "u?int|float|double|bool"
_TYPES = {"charge": "u?int", "is_decoy": "bool"} | dict.fromkeys(
    ("run", "spectrum", "peptide", "sequence", "proteins", "engines", "calibration"),
    "(large_)?string",
)


@dataclass(frozen=True)
class Origin:
    """What produced a table, and what its `score` means."""

    engine: str  # in lower case; the format's name when the engine is unknown
    score_name: str  # the engine's own name for the score
    transform: str = "none"  # what made it `score`: "none", "negate" or "-log10"
    delta: str | None = None  # the feature that holds the lead over the next match
    version: str = ""
    database: str = ""  # the FASTA's file name, where the result states it
    decoy_tag: str = ""  # as declared or detected; empty if labels alone mark decoys
    separate: bool = False  # targets and decoys were searched apart
    scores_only: bool = False  # plain lists of scores; later stages ask the properties below
    # Features computed from decoy labels (q-values, PEPs, learned scores): never learned from.
    label_derived: tuple[str, ...] = ()
    # In the spelling of the settings, one for each site. None where the file declares nothing.
    fixed_modifications: tuple[str, ...] | None = None
    variable_modifications: tuple[str, ...] | None = None
    decoys_per_target: int = 1  # above 1, the engine drew them itself, and `TWIN_OF` is a column
    extra: str = ""  # the engine's own parameters that our search gave it, in words

    @property
    def can_compete(self) -> bool:
        """Whether it is known which targets and decoys belong to one spectrum."""
        return not self.scores_only

    @property
    def has_peptides(self) -> bool:
        """Without them there are no features, folds or proteins either."""
        return not self.scores_only


@dataclass(frozen=True)
class PsmTable:
    """Candidate matches from one engine. The frame has a default index."""

    frame: pd.DataFrame
    origin: Origin

    @property
    def features(self) -> list[str]:
        reserved = (*COLUMNS, *OPTIONAL, *ANNOTATIONS, TWIN_OF)
        return [name for name in self.frame.columns if name not in reserved]

    def with_frame(self, frame: pd.DataFrame) -> Self:
        return replace(self, frame=frame.reset_index(drop=True))

    def write(self, path: Path) -> None:
        """Store as Parquet, with the origin and the format's version in its metadata."""
        import pyarrow.parquet as pq

        stamp = json.dumps({"format_version": FORMAT_VERSION, "origin": asdict(self.origin)})
        table = pa.Table.from_pandas(self.frame, preserve_index=False, nthreads=1)
        with atomic(path) as partial, partial.open("wb") as sink:
            # Dictionaries of the other columns would take four times as long, and save nothing.
            stamped = table.replace_schema_metadata({"decoyflow": stamp})
            pq.write_table(stamped, sink, use_dictionary=["run"])

    @classmethod
    def read(cls, path: Path, *, check: bool = False) -> Self:
        """What `write` stored. `check` is for a user's file, which may have been edited."""
        import pyarrow.parquet as pq

        with path.open("rb") as source:
            table = pq.ParquetFile(source).read()
        stamp = parse_json((table.schema.metadata or {}).get(b"decoyflow", b"{}"), path)
        match stamp:
            case {"format_version": int(version)} if version > FORMAT_VERSION:
                raise InputError(path, "a newer release wrote this table", "Upgrade decoyflow.")
            case {"format_version": int(), "origin": dict(origin)}:
                if check:
                    _check(table, origin, path)
                lists = {key: tuple(item) for key, item in origin.items() if isinstance(item, list)}
                origin.update(lists)
                return cls(table.to_pandas(), Origin(**origin))
        raise InputError(path, "not a PSM table", _REMAKE)


def _check(table: pa.Table, origin: dict[str, object], path: Path) -> None:
    from pydantic import TypeAdapter, ValidationError

    table.validate(full=True)
    try:
        TypeAdapter(Origin).validate_json(json.dumps(origin), strict=True)
        is_sound = origin.keys() <= {field.name for field in fields(Origin)}
    except ValidationError:
        is_sound = False
    if not is_sound:
        raise InputError(path, "the record of its origin is damaged", _REMAKE)
    for name in (*COLUMNS, *table.column_names):
        if (count := table.column_names.count(name)) != 1:
            raise InputError(path, f"it has {count} columns named '{name}'", _REMAKE)
        column = table[name]
        if not re.match(_TYPES.get(name, _NUMBER), str(column.type)):
            raise InputError(path, f"the column '{name}' cannot be of type {column.type}", _REMAKE)
        if column.null_count and name in COLUMNS and name != "score":
            raise InputError(path, f"the column '{name}' has empty cells", _REMAKE)
