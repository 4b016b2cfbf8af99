"""Merging FASTA files into one table of proteins, and recognising what they already hold."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.database.decoy_tags import detect_tag, has_tag, remove_tag
from decoyflow.database.fasta import read_fasta
from decoyflow.database.model import COLUMNS, DECOY_PREFIX, ENTRAPMENT_PREFIX
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.notes import Notes

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]

# The marks of MaxQuant, FragPipe and the universal contaminant library.
_CONTAMINANT_PREFIXES = ("CON__", "contam_", "Cont_")
_MIN_DECOY_SHARE = 0.2


def as_paths(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | PathLike) else [Path(path) for path in paths]


def is_in(values: pd.Series, members: pd.Series) -> pd.Series:
    """`values.isin(members)`, which pandas does one member at a time for text."""
    left, right = (pa.array(column, pa.large_string()) for column in (values, members))
    return pd.Series(np.asarray(pc.is_in(left, value_set=right)), values.index)


def collect(
    fasta: Paths,
    contaminants: Paths,
    decoy_tag: str | None,
    entrapment_tag: str | None,
    notes: Notes,
) -> tuple[pd.DataFrame, list[str]]:
    """The proteins of all files, sorted by id and flagged, and the tags of their decoys."""
    listed = [(path, False) for path in as_paths(fasta)]
    listed += [(path, True) for path in as_paths(contaminants)]
    if not listed:
        raise DecoyflowError("No FASTA file was given. Name at least one.")
    frames = [
        read_fasta(path, notes).assign(path=str(path), source=path.name, is_contaminant=flag)
        for path, flag in listed
    ]
    proteins = _merge(pd.concat(frames, ignore_index=True), notes)
    ids = proteins["id"]
    tagged = ids.str.contains(entrapment_tag, regex=False) if entrapment_tag else False
    if decoy_tag and has_tag(ids, decoy_tag).any():
        tags = [decoy_tag]
    else:
        tags = _detect_tags(frames, ids, entrapment_tag, notes)
    tags = _flag_decoys(proteins, tags)
    is_target = ~proteins["is_decoy"]
    if not is_target.any():
        raise InputError(
            listed[0][0],
            f"every protein carries the decoy tag {' or '.join(tags)}",
            "Give the target proteins too, or declare the right decoy tag.",
        )
    ours = ids.str.startswith(ENTRAPMENT_PREFIX) & is_target
    proteins["is_entrapment"] = (ours | tagged) & is_target
    proteins["is_contaminant"] |= ids.str.startswith(_CONTAMINANT_PREFIXES)
    proteins["is_contaminant"] &= is_target & ~proteins["is_entrapment"]
    proteins.loc[ours, "twin"] = ids[ours].str.removeprefix(ENTRAPMENT_PREFIX)
    proteins["twin"] = proteins["twin"].where(is_in(proteins["twin"], ids[is_target]), "")
    _pair_reversed(proteins)
    return proteins[COLUMNS], tags


def _merge(records: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """One row per id. Which copy of a repeated record stays does not depend on their order."""
    if (odd := records["id"].str.contains(";", regex=False)).any():
        notes.warn(
            "semicolon-in-protein-id",
            f"{odd.sum():,} protein id(s), such as {records['id'][odd].min()}, hold ';', which "
            "separates proteins in the tables. It is written as ','.",
            "Rename these proteins if you need other ids.",
        )
        records["id"] = records["id"].str.replace(";", ",", regex=False)
    if records["id"].is_unique:
        return records.sort_values("id", ignore_index=True)
    records = records.sort_values(
        ["id", "is_contaminant", "source", "description"],
        ascending=[True, False, True, True],
        ignore_index=True,
    )
    repeated = records["id"].duplicated()
    if (clash := repeated & (records["sequence"] != records["sequence"].shift())).any():
        first, second = records.iloc[clash.argmax() - 1], records.iloc[clash.argmax()]
        raise InputError(
            second["path"],
            f"the id {second['id']} has another sequence in {first['path']}, line {first['line']}",
            "An id is the header's first word: rename or remove one of the two.",
            f"line {second['line']}",
        )
    notes.warn(
        "repeated-fasta-records",
        f"Dropped {repeated.sum():,} repeated record(s) with the same id and sequence, such as "
        f"{records['id'][repeated].iloc[0]}.",
        "Check that no FASTA file is given twice.",
    )
    return records[~repeated].reset_index(drop=True)


def _detect_tags(
    frames: list[pd.DataFrame], ids: pd.Series, entrapment_tag: str | None, notes: Notes
) -> list[str]:
    """The well-known tags that mark much of one file, or copies of other proteins' ids."""
    confirmed, doubtful = set(), set()
    for frame in frames:
        rest, first = frame["id"], True
        while (tag := detect_tag(rest)) and (marked := has_tag(rest, tag)).any():
            names, rest = rest[marked], rest[~marked]
            # Next to a decoy tag, "random" and "shuffled" name entrapment.
            if not first and re.search("(?i)random|shuffled", tag):
                continue
            if entrapment_tag and names.str.contains(entrapment_tag, regex=False).all():
                continue
            first = False
            many = len(names) >= _MIN_DECOY_SHARE * len(frame)
            if many or tag == DECOY_PREFIX or is_in(remove_tag(names, tag), ids).mean() >= 0.5:
                confirmed.add(tag)
            else:
                doubtful.add(tag)
    for tag in sorted(doubtful - confirmed):
        notes.warn(
            "doubtful-decoy-tag",
            f"A few ids, such as {ids[has_tag(ids, tag)].min()}, look like decoys but name no "
            "target. They are kept as targets.",
            f"If they are decoys, declare the decoy tag {tag}.",
        )
    return sorted(confirmed)


def _flag_decoys(proteins: pd.DataFrame, tags: list[str]) -> list[str]:
    """Set `is_decoy`, and `twin` to the id without its tags. Returns the tags that matched."""
    ids = proteins["id"]
    marks = {tag: has_tag(ids, tag) for tag in tags}
    proteins["is_decoy"], bare = False, ids
    for tag, marked in marks.items():
        proteins["is_decoy"] |= marked
        bare = remove_tag(bare, tag)
    matched = [tag for tag, marked in marks.items() if marked.any()]
    if (ids.str.startswith(DECOY_PREFIX) & ~proteins["is_decoy"]).any():
        proteins["is_decoy"] |= ids.str.startswith(DECOY_PREFIX)
        matched.append(DECOY_PREFIX)
    bare = bare.str.removeprefix(DECOY_PREFIX)
    # Some tools mark a decoy twice: DECOY_sp|P12345_REVERSED|NAME.
    unpaired = proteins["is_decoy"] & ~is_in(bare, ids[~proteins["is_decoy"]])
    if unpaired.any() and (second := detect_tag(pd.concat([bare[unpaired], ids[~unpaired]]))):
        bare = bare.where(~unpaired, remove_tag(bare, second))
    proteins["twin"] = bare.where(proteins["is_decoy"], "")
    return matched


def _pair_reversed(proteins: pd.DataFrame) -> None:
    """Give a decoy whose id names no target the first unpaired target that is its reverse."""
    lone = proteins["is_decoy"] & (proteins["twin"] == "")
    if lone.any():
        paired = is_in(proteins["id"], proteins["twin"][proteins["is_decoy"]])
        free = proteins[~proteins["is_decoy"] & ~paired]
        names: dict[str, list[str]] = {}
        for name, sequence in zip(free["id"][::-1], free["sequence"][::-1], strict=True):
            names.setdefault(sequence[::-1], []).append(name)
        proteins.loc[lone, "twin"] = [
            (names.get(sequence) or [""]).pop() for sequence in proteins["sequence"][lone]
        ]
