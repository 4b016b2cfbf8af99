"""The accepted rows of the headline's tables, a chunk at a time, with their names and keys."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.results.accepted.names import (
    Headers,
    distinct,
    first_ids,
    members,
    places,
    texts_at,
    without_entrapment,
)
from decoyflow.results.exports.headline import Headline
from decoyflow.stats.arrays import Floats

_NAMES = ("peptide", "sequence", "protein_group", "proteins", "gene", "is_contaminant")
_SCORES = ("score", "q_value", "pep")
COLUMNS = {
    "proteins": (
        *("protein_group", "accession", "gene", "description", "organism", "is_contaminant"),
        *("coverage", "peptides", "psms", "score", "q_value", "proteins", "subsets"),
    ),
    "peptides": (
        *(*_NAMES, *_SCORES, "accepted_psms", "accepted_samples", "run", "spectrum", "charge"),
    ),
    "psms": (
        *("sample", "run", "spectrum", "charge", "precursor_mz", "calc_mz", "rt_seconds"),
        *(*_NAMES, *_SCORES),
    ),
}
_IF_PRESENT = ("start", "before", "after", "group", PRECURSOR)
# What the tables say of a row's first protein.
_OF_THE_FIRST = ("start", "before", "after", "description", "coverage")
_CELLS_AT_A_TIME = 2**20


def accepted_frames(headline: Headline, level: str) -> Iterator[pd.DataFrame]:
    """The accepted rows of a table in its own columns, without entrapment among their proteins.

    Reading ends with the last of them. There is no chunk if the results lack the level.
    """
    experiment, missing = headline.experiment, headline.counts.get(level, 0)
    for frame in headline.frames(level) or ():
        if level == "proteins":
            passes = frame["accepted"]
        else:
            passes = frame["q_value"] <= experiment.settings.fdr
            passes &= ~frame["is_decoy"] & ~frame["is_entrapment"]
        frame = frame[passes].reset_index(drop=True)
        if experiment.has_entrapment:
            real = without_entrapment(frame["proteins"], experiment)
            is_same = first_ids(real) == first_ids(frame["proteins"])
            kept = {name: frame[name].where(is_same) for name in _OF_THE_FIRST if name in frame}
            frame = frame.assign(proteins=real, **kept)
        yield frame
        missing -= len(frame)
        if not missing:
            return


def mz_of(frame: pd.DataFrame, mass: str) -> Floats:
    """The m/z of the neutral masses in a column. NaN where they or the charge are unknown."""
    if mass not in frame:
        return np.full(len(frame), np.nan)
    charge = frame["charge"].where(frame["charge"] > 0).to_numpy(np.float64)
    return frame[mass].to_numpy(np.float64) / charge + PROTON


class Lists:
    """A group's key, `protein_group`, is the id of its first protein, which leads no other."""

    def __init__(self, headline: Headline) -> None:
        self._headline, self.headers = headline, Headers(headline.experiment)

    def frames(self, level: str) -> Iterator[pd.DataFrame]:
        """One chunk at least. Plain lists of scores have no peptides or proteins to list."""
        if level not in self._headline.counts:
            yield pd.DataFrame(columns=COLUMNS[level], dtype="str")
        elif level == "proteins":
            yield from self._proteins()
        else:
            for frame in accepted_frames(self._headline, level):
                frame = self.named(self._placed(frame) if level == "psms" else frame)
                yield frame[[*COLUMNS[level], *(name for name in _IF_PRESENT if name in frame)]]

    def named(self, frame: pd.DataFrame) -> pd.DataFrame:
        """With the `gene`s of each row's proteins, and the accepted groups that these lead."""
        codes, lists = pd.factorize(frame["proteins"])
        links, ids = members(pd.Series(lists))
        leaders, keys = self._leaders
        groups = distinct(links, texts_at(keys, places(ids, leaders)))
        genes = distinct(links, self.headers.of(ids)["gene"])
        return frame.assign(protein_group=groups.array.take(codes), gene=genes.array.take(codes))

    def _placed(self, psms: pd.DataFrame) -> pd.DataFrame:
        runs = self._headline.runs
        return psms.assign(
            sample=runs["sample"].array.take(places(psms["run"], runs["run"])),
            precursor_mz=mz_of(psms, "exp_mass").round(6),
            calc_mz=mz_of(psms, "calc_mass").round(6),
            rt_seconds=psms.get("rt_seconds", np.nan),
        )

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The accepted rows of proteins.tsv."""
        none = [pd.DataFrame({"proteins": []}, dtype="str")]
        return pd.concat([*accepted_frames(self._headline, "proteins")] or none, ignore_index=True)

    @cached_property
    def _leaders(self) -> tuple[pd.Series, pd.Series]:
        """Each protein that leads an accepted group, and that group's key."""
        links, ids = members(self.groups["proteins"])
        return ids, texts_at(ids, links.first()[links.left])

    def _proteins(self) -> Iterator[pd.DataFrame]:
        groups, result = self.groups, self._headline.proteins
        assert result
        links, ids = members(groups["proteins"])
        fields = self.headers.of(ids)
        first = fields.take(links.first()).reset_index(drop=True)
        table = groups.assign(
            protein_group=first["id"],
            accession=links.joined(fields["accession"]),
            gene=distinct(links, fields["gene"]),
            description=first["name"],
            organism=first["organism"],
            subsets=without_entrapment(groups["subsets"], self._headline.experiment),
        )[list(COLUMNS["proteins"])]
        counts = result.counts.add_prefix("psms_").reset_index(drop=True)
        step = max(_CELLS_AT_A_TIME // (table.shape[1] + counts.shape[1]), 1)
        for start in range(0, max(len(table), 1), step):
            yield pd.concat([part[start : start + step] for part in (table, counts)], axis=1)
