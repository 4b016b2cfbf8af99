"""The FASTA files that engines read: plain sequences under the names p0, p1 and so on.

The names show neither the user's text nor which entries are decoys.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.config.search import SearchSettings
from decoyflow.database.clipping import are_clipped, clipped_start
from decoyflow.database.fasta import read_records
from decoyflow.engines.shared.sites import Sites
from decoyflow.io.errors import InputError
from decoyflow.stats.arrays import Bools
from decoyflow.stats.hashing import hash_text

_STRETCH = re.compile("[A-Z]+")
_LINE = 1000
_BLOCK = 100_000
_PROTEINS_AT_ONCE = 10_000


class Protein(NamedTuple):
    id: str
    sequence: str
    is_decoy: bool


@dataclass(frozen=True)
class Shard:
    """The proteins behind the entries of one FASTA file: entry pN belongs to `ids[N]`."""

    fasta: Path
    ids: pa.ChunkedArray
    is_decoy: Bools
    is_clipped: Bools  # the next entry is this one's start, without its first residue
    last: bool

    def translate(self, names: pd.Series) -> tuple[pd.Series, Bools]:
        """Protein ids for `;`-joined entry names, and whether all of them are decoys.

        A name that we did not give is a KeyError.
        """
        codes, distinct = pd.factorize(names)
        groups = [[self._number(name) for name in text.split(";")] for text in distinct.tolist()]
        used = sorted({number for group in groups for number in group})
        ids = dict(zip(used, self.ids.take(pa.array(used, pa.int64())).to_pylist(), strict=True))
        proteins = [";".join(sorted({ids[number] for number in group})) for group in groups]
        is_decoy = np.array([all(self.is_decoy[number] for number in g) for g in groups], bool)
        return pd.Series(proteins, dtype="str").take(codes).set_axis(names.index), is_decoy[codes]

    def _number(self, name: str) -> int:
        if not re.fullmatch("p[0-9]+", name) or int(name[1:]) >= len(self.ids):
            raise KeyError(name)
        return int(name[1:])


def interleaved(proteins: pd.DataFrame) -> Iterator[Protein]:
    """The proteins in an order that follows their content, with decoys spread evenly.

    Any stretch of it holds the same share of the target as of the decoy residues. So do shards,
    and an engine that keeps the first of two equal matches favours neither.
    """
    shuffled = proteins.iloc[np.lexsort([hash_text(proteins[key]) for key in ("id", "sequence")])]
    length = shuffled["sequence"].str.len().astype(np.int64)
    by_label = length.groupby(shuffled["is_decoy"].to_numpy())
    place = (by_label.cumsum() - length / 2) / by_label.transform("sum")
    ordered = shuffled.iloc[np.argsort(place.to_numpy(), kind="stable")]
    return map(Protein, ordered["id"], ordered["sequence"], ordered["is_decoy"])


def streamed(fasta: Path) -> Iterator[Protein]:
    """The records of a FASTA file as targets, one at a time."""
    empty = True
    for line, header, sequence in read_records(fasta):
        if not header.split():
            raise InputError(fasta, "the header has no id", "Name the protein.", f"line {line}")
        empty = False
        yield Protein(header.split()[0], sequence, False)
    if empty:
        raise InputError(fasta, "it holds no protein", "Give a protein FASTA file.")


def site_densities(sequences: pd.Series, modifiable: str, length: int) -> Counter[float]:
    """How many stretches of `length` residues have each number of sites per residue."""
    sites = np.bincount(np.frombuffer(modifiable.encode(), np.uint8), minlength=256)
    found: Counter[float] = Counter()
    for start in range(0, len(sequences), _PROTEINS_AT_ONCE):
        text = "".join(sequences.iloc[start : start + _PROTEINS_AT_ONCE].tolist()).encode()
        letters = np.frombuffer(text + b" " * (-len(text) % length), np.uint8).reshape(-1, length)
        counts, stretches = np.unique(sites[letters].sum(axis=1), return_counts=True)
        found.update(dict(zip((counts / length).tolist(), stretches.tolist(), strict=True)))
    return found


class Clipper:
    """Gives the entry that stands for a protein without its first residue, if it has one.

    With no table of `proteins`, all are targets.
    """

    def __init__(self, search: SearchSettings, proteins: pd.DataFrame | None) -> None:
        sites = Sites(search)
        ends = {site.end for site in sites.fixed + sites.variable if site.on_protein}
        # Without an enzyme, only a modification tells these peptides from the protein's own.
        self._is_needed = search.clips and (search.rule is not None or "N" in ends)
        self._search = search
        self._whole = "C" in ends  # or the entry's end would be taken for the protein's
        self._ids = None
        self.clips_other_residues = False  # than M, as from reversed decoys
        if self._is_needed and proteins is not None:
            clipped = proteins[are_clipped(proteins)]
            self._ids = set(clipped["id"].tolist())
            self.clips_other_residues = not clipped["sequence"].str.startswith("M").all()

    def __call__(self, protein: Protein) -> str:
        is_clipped = protein.sequence[:1] == "M" if self._ids is None else protein.id in self._ids
        if not (self._is_needed and is_clipped):
            return ""
        start = clipped_start(protein.sequence, self._search, whole=self._whole)
        return start if len(start) >= self._search.min_length else ""


class ShardWriter:
    """Writes proteins into one FASTA file after another. A `*` divides a protein into entries.

    What `clip` adds shares nearly all its peptides with the protein, so the limit leaves it out.
    """

    def __init__(
        self,
        proteins: Iterable[Protein],
        limit: int | None,
        clip: Callable[[Protein], str] = lambda _: "",
    ) -> None:
        self._entries = (
            (protein, stretch, "" if number else clip(protein))
            for protein in proteins
            for number, stretch in enumerate(_STRETCH.findall(protein.sequence))
        )
        self._limit = limit or float("inf")
        self._next = next(self._entries, None)

    @property
    def done(self) -> bool:
        return self._next is None

    def write(self, path: Path) -> Shard:
        """The next entries, up to the limit of residues; always at least one."""
        blocks, ids, labels, clipped, residues = [], [], bytearray(), bytearray(), 0
        with path.open("w", encoding="ascii", newline="\n") as out:
            while self._next:
                protein, sequence, start = self._next
                if labels and residues + len(sequence) > self._limit:
                    break
                residues += len(sequence)
                clipped += b"\1\0" if start else b"\0"
                for entry in filter(None, (sequence, start)):
                    lines = (entry[at : at + _LINE] for at in range(0, len(entry), _LINE))
                    out.write(f">p{len(labels)}\n" + "\n".join(lines) + "\n")
                    labels.append(bool(protein.is_decoy))
                    ids.append(protein.id)
                if len(ids) >= _BLOCK:
                    blocks.append(pa.array(ids, pa.large_string()))
                    ids = []
                self._next = next(self._entries, None)
        all_ids = pa.chunked_array([*blocks, pa.array(ids, pa.large_string())])
        is_decoy, is_clipped = (np.frombuffer(flags, np.bool_) for flags in (labels, clipped))
        return Shard(path, all_ids, is_decoy, is_clipped, self.done)
