"""Which matches are decoys, from declared labels and from the proteins' names."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.database.decoy_tags import count_tags, has_tag, is_suffix, likeliest_tag, remove_tag
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.ids import ProteinLists
from decoyflow.stats.arrays import Bools

DEFAULT_TAG = "DECOY_"


@dataclass(frozen=True)
class Labels:
    """Each row's label and sorted proteins, and the tag that decoy proteins carry, if any."""

    is_decoy: Bools
    proteins: pd.Series
    tag: str


def label_rows(
    frame: pd.DataFrame, path: Path, declared_tag: str | None, separate: bool, notes: Notes
) -> Labels:
    """A match is a decoy if all its proteins carry the tag, or if none does and the file says so.

    Both contradictions thus end as decoys, which can only raise the estimated FDR.
    """
    lists = ProteinLists(frame["proteins"])
    label = frame["label"].astype("boolean") if "label" in frame else None
    nothing = np.zeros(len(frame), bool)
    said_decoy = nothing if label is None else label.to_numpy(bool, na_value=False)
    said_target = nothing if label is None else ~label.to_numpy(bool, na_value=True)
    tag = declared_tag or _detected(lists, said_decoy, path, notes)
    marked = has_tag(lists.ids, tag)
    tagged, total = lists.count(marked), lists.count()
    named_decoy = (tagged == total) & (total > 0)
    untagged = said_decoy & (tagged == 0) & (total > 0)
    is_decoy = named_decoy | (said_decoy & (tagged == 0))

    if named_decoy.any() and not (said_decoy | said_target).any():
        notes.info("decoy-labels", f"Where a file has no labels, the tag '{tag}' gives them.")
    if said_decoy.any() and named_decoy.any():
        others = ~named_decoy & (total > 0)
        if others.any() and min(said_target[named_decoy].mean(), said_decoy[others].mean()) > 0.9:
            raise InputError(
                path,
                f"the labels are the opposite of what the tag '{tag}' says",
                "In a PIN, 1 is a target and -1 a decoy. Correct the labels or --decoy-tag.",
            )
    if declared_tag and said_decoy.any() and not marked.any() and not separate:
        notes.warn(
            "label-conflict",
            f"{path}: no protein carries the tag '{tag}', so the labels alone mark the decoys.",
            "Check --decoy-tag, which keeps its case.",
        )
    contradictions = {
        "are labelled target but have only decoy proteins, and count as decoys": (
            said_target & named_decoy
        ),
        "are labelled decoy but also have a target protein, and count as targets": (
            said_decoy & ~is_decoy
        ),
        "are labelled decoy but have no tagged protein, and count as decoys": (
            untagged if marked.any() and not separate else nothing
        ),
    }
    for what, rows in contradictions.items():
        if rows.any():
            notes.warn(
                "label-conflict",
                f"{path}: {rows.sum():,} matches {what} (tag '{tag}'; one is to spectrum "
                f"{frame['spectrum'][rows].min()}).",
                "Check the decoy tag that the engine was given, or set --decoy-tag.",
            )
    proteins = lists.joined()
    if untagged.any() and (
        separate or marked.any() or (lists.used_by(untagged) & lists.used_by(~is_decoy)).any()
    ):
        # These decoys may bear their targets' names, and must not pass for them later.
        tag = tag or DEFAULT_TAG
        proteins = proteins.mask(untagged, lists.joined(_with_tag(lists.ids, tag)))
    return Labels(is_decoy, proteins, tag or "")


def label_decoy_search(frame: pd.DataFrame, path: Path, declared_tag: str | None) -> Labels:
    """Every match of a separate decoy search is a decoy, whatever its proteins are called."""
    lists = ProteinLists(frame["proteins"])
    tag = declared_tag or likeliest_tag(count_tags(lists.ids)) or DEFAULT_TAG
    marked = has_tag(lists.ids, tag)
    is_decoy = lists.count(marked) > 0
    if "label" in frame:
        is_decoy |= frame["label"].astype("boolean").to_numpy(bool, na_value=False)
    if len(frame) and 0.05 < is_decoy.mean() < 0.9:
        raise InputError(
            path,
            f"it was given as a decoy search, but {1 - is_decoy.mean():.0%} of it are targets",
            "Give a concatenated search as an ordinary result file.",
        )
    ids = lists.ids.where(marked, _with_tag(lists.ids, tag))
    return Labels(np.ones(len(frame), bool), lists.joined(ids), tag)


def retagged(proteins: pd.Series, old: str, new: str) -> pd.Series:
    """`proteins` with one decoy tag in place of another."""
    lists = ProteinLists(proteins)
    renamed = _with_tag(remove_tag(lists.ids, old), new)
    return lists.joined(lists.ids.mask(has_tag(lists.ids, old), renamed))


def _with_tag(ids: pd.Series, tag: str) -> pd.Series:
    return ids + tag if is_suffix(tag) else tag + ids


def _detected(lists: ProteinLists, said_decoy: Bools, path: Path, notes: Notes) -> str | None:
    counts = count_tags(lists.ids)
    if said_decoy.any():
        # "Random" proteins that the file labels as targets are entrapment.
        for tag in [tag for tag in counts if tag.casefold().startswith(("random", "shuffled"))]:
            rows = lists.count(has_tag(lists.ids, tag)) > 0
            if rows.any() and said_decoy[rows].mean() < 0.5:
                del counts[tag]
    best = likeliest_tag(counts)
    for other, count in counts.items():
        if best and other != best and count >= max(3, counts[best] / 20):
            notes.warn(
                "two-decoy-tags",
                f"{path}: '{best}' marks the decoys, but {count:,} proteins carry '{other}'.",
                "If those are decoys too, give all decoys one tag; or choose with --decoy-tag.",
            )
    return best
