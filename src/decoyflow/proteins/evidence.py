"""Peptides and proteins as integer codes, shared by every protein-level method.

Peptides with the same proteins and label play the same part in grouping, so the links run from
each distinct *list* of proteins, of which there are far fewer than peptides.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from decoyflow.columnar.links import Links, split_lists
from decoyflow.columnar.text import arrow_text
from decoyflow.config.database import MANY
from decoyflow.database.decoy_tags import detect_tag, has_tag, remove_tag
from decoyflow.database.drawn import as_targets
from decoyflow.database.mapping import without_stray_decoys
from decoyflow.database.model import Database
from decoyflow.stats.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Evidence:
    """`list_of`, `score`, `q_value` and `is_decoy` are per peptide.

    `members` links each list to its rows of `proteins`, which are sorted by id and hold: id,
    is_decoy, is_contaminant, is_entrapment, description, length (0 if unknown), entry (its row in
    the database, or -1), family (a code that a target shares with its decoys) and origin (the id
    behind a shuffled entrapment).
    """

    list_of: Ints
    score: Floats
    q_value: Floats
    is_decoy: Bools
    members: Links
    proteins: pd.DataFrame
    twins_known: bool

    @cached_property
    def list_score(self) -> Floats:
        """The best peptide score of each list."""
        return best_of(self.list_of, self.score, self.members.shape[0])

    @cached_property
    def protein_is_decoy(self) -> Bools:
        return self.proteins["is_decoy"].to_numpy(bool)

    @cached_property
    def _ranked_targets(self) -> tuple[Floats, Floats]:
        counted = ~self.is_decoy & ~np.isnan(self.q_value)
        return np.sort(self.q_value[counted]), np.sort(self.score[counted])[::-1]

    @property
    def lowest_peptide_level(self) -> float:
        return float(self._ranked_targets[0].min(initial=1.0))

    def threshold(self, level: float) -> float:
        """The score that as many targets reach as have a q-value within `level`; inf for none."""
        q_values, scores = self._ranked_targets
        accepted = np.searchsorted(q_values, level, side="right")
        return float(scores[accepted - 1]) if accepted else np.inf


def best_of(codes: Ints, values: Floats, size: int) -> Floats:
    """The largest value for each code, or -inf."""
    best = np.full(size, -np.inf)
    np.maximum.at(best, codes, values)
    return best


def gather_evidence(
    peptides: pd.DataFrame, database: Database | None, decoy_tag: str, entrapment_tag: str
) -> Evidence:
    """Encode `peptides`. A protein is an id and a label, since some engines' decoys bear no tag."""
    is_decoy = peptides["is_decoy"].to_numpy(bool)
    texts, distinct = pd.factorize(peptides["proteins"], use_na_sentinel=False)
    list_of = texts * 2 + is_decoy
    used = np.bincount(list_of, minlength=2 * len(distinct)) > 0
    list_of = (np.cumsum(used) - 1).astype(np.int32)[list_of]
    text_of_list, list_label = np.divmod(np.flatnonzero(used), 2)

    named, ids = split_lists(pd.Series(distinct))
    links = Links(*named.follow(text_of_list), (len(list_label), len(ids)))
    if decoy_tag:
        links = without_stray_decoys(links, list_label == 1, has_tag(ids, decoy_tag))
    nodes, protein = np.unique(links.right * 2 + list_label[links.left], return_inverse=True)
    proteins = pd.DataFrame({"id": ids.array.take(nodes // 2), "is_decoy": nodes % 2 == 1})
    proteins, twins_known = _annotated(proteins, database, decoy_tag, entrapment_tag)
    return Evidence(
        list_of=list_of,
        score=peptides["score"].to_numpy(float),
        q_value=peptides["q_value"].to_numpy(float),
        is_decoy=is_decoy,
        members=Links(links.left, protein, (len(list_label), len(nodes))),
        proteins=proteins,
        twins_known=twins_known,
    )


def rows_of(wanted: pd.Series, ids: pd.Series, eligible: Bools) -> Ints:
    """The first `eligible` row of `ids` that equals each of `wanted`, or -1."""
    at = pc.index_in(arrow_text(wanted), arrow_text(ids[eligible])).fill_null(-1).to_numpy()
    return np.append(np.flatnonzero(eligible), -1)[at]


def _annotated(
    proteins: pd.DataFrame, database: Database | None, decoy_tag: str, entrapment_tag: str
) -> tuple[pd.DataFrame, bool]:
    ids, is_decoy = proteins["id"], proteins["is_decoy"].to_numpy(bool)
    tag = decoy_tag or (detect_tag(ids) if is_decoy.any() else None)
    twin_id = ids.where(~is_decoy, remove_tag(ids, tag)) if tag else ids
    if database is not None and database.kind == MANY:
        twin_id = as_targets(ids)
    blank = pd.Series("", index=ids.index, dtype="str")
    proteins = proteins.assign(
        is_contaminant=False,
        is_entrapment=False,
        description=blank,
        origin=blank,
        length=0,
        entry=-1,
    )
    twin_entry = np.full(len(ids), -1)
    if database is not None and len(entries := database.proteins):
        decoy_entry = entries["is_decoy"].to_numpy(bool)
        entry = rows_of(ids, entries["id"], ~decoy_entry)
        entry[is_decoy] = rows_of(ids[is_decoy], entries["id"], decoy_entry)
        stated = pd.Series(entries["twin"].array.take(entry, allow_fill=True)).fillna("")
        twin_id = stated.where(is_decoy & (stated != ""), twin_id)
        twin_entry = rows_of(twin_id, entries["id"], ~decoy_entry)
        lengths = np.append(entries["sequence"].str.len().to_numpy(np.int64), 0)
        described = pd.Series(entries["description"].array.take(entry, allow_fill=True))
        for flag in ("is_contaminant", "is_entrapment"):
            proteins[flag] = np.append(entries[flag].to_numpy(bool), False)[entry] & ~is_decoy
        proteins = proteins.assign(
            description=described.fillna(""),
            origin=stated.where(proteins["is_entrapment"], ""),
            length=lengths[np.where(entry >= 0, entry, twin_entry)],
            entry=entry,
        )
    if entrapment_tag:
        proteins["is_entrapment"] |= ids.str.contains(entrapment_tag, regex=False) & ~is_decoy
    told = (rows_of(twin_id, ids, ~is_decoy) >= 0) | (twin_entry >= 0)
    return proteins.assign(family=pd.factorize(twin_id)[0]), bool(
        told[is_decoy].any() or not is_decoy.any()
    )
