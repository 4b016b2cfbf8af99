"""A method's rows as a table: their names, their peptides and where they were seen."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from decoyflow.columnar import spool
from decoyflow.columnar.links import Links, spans
from decoyflow.columnar.spool import stacked
from decoyflow.columnar.tally import counted
from decoyflow.database.model import Database
from decoyflow.database.occurrences import covered_shares, find_occurrences
from decoyflow.proteins.evidence import rows_of
from decoyflow.proteins.problem import Problem, Ranked
from decoyflow.stats.arrays import Bools, Floats, Ints


class Tables:
    """Makes each method's tables from what they all share."""

    def __init__(
        self, problem: Problem, sequence: pd.Series, runs: pd.DataFrame, database: Database | None
    ) -> None:
        self._problem, self._sequence, self._database = problem, sequence, database
        self._evidence = evidence = problem.evidence
        self._runs = {name: _in_natural_order(runs[name]) for name in ("sample", "fraction", "run")}
        self._run_count = len(runs)
        self._confident = np.where(
            evidence.is_decoy,
            evidence.score >= evidence.threshold(problem.fdr),
            evidence.q_value <= problem.fdr,
        )

    def make(self, ranked: Ranked, accepted: Bools) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The table, best first, and the spectral counts of its accepted real proteins."""
        grouping, proteins = ranked.grouping, self._evidence.proteins
        order = np.lexsort((ranked.heads, -ranked.score, ~accepted & np.isnan(ranked.q_value)))
        heads, accepted = ranked.heads[order], accepted[order]
        size, first = len(heads), proteins.iloc[heads].reset_index(drop=True)
        row_of = np.full(len(proteins) + 1, -1)  # the last entry serves the -1 of subset proteins
        row_of[heads] = np.arange(size)
        leads = row_of[grouping.head]

        def by_row(rows: Ints, others: Ints, width: int) -> Links:
            return Links.of(rows[rows >= 0], others[rows >= 0], (size, width))

        everyone = np.arange(len(proteins))
        fellows = by_row(np.where(grouping.head == everyone, -1, leads), everyone, len(proteins))
        others = fellows.joined(proteins["id"])
        names = first["id"].where(others == "", first["id"] + ";" + others)
        subsets = by_row(row_of[grouping.subsets.left], grouping.subsets.right, len(proteins))
        holders = grouping.holders
        lists = by_row(row_of[holders.right], holders.left, holders.shape[0])
        peptides = np.bincount(lists.left, self._peptides_per_list[lists.right], size).astype(int)
        extras = {name: column[order] for name, column in ranked.columns.items()}
        entrapped = proteins["is_entrapment"].to_numpy(bool)
        is_entrapment = grouping.all_leading(entrapped)[heads]
        foreign = grouping.all_leading(entrapped | proteins["is_contaminant"].to_numpy(bool))[heads]
        published = accepted & ~is_entrapment
        seen, by_sample = self._sightings(lists, published)
        table = pd.DataFrame(
            {
                "proteins": names,
                "is_decoy": first["is_decoy"],
                "peptides": np.maximum(peptides, np.maximum(extras.pop("peptides", 0), 1)),
                "score": ranked.score[order],
                "q_value": ranked.q_value[order],
                "accepted": accepted,
                "description": first["description"],
                "subsets": subsets.joined(proteins["id"]),
                "cluster": pd.factorize(grouping.cluster[heads])[0] + 1,
                "coverage": self._coverage[heads],
                **seen,
                "is_contaminant": foreign & ~is_entrapment,
                "is_entrapment": is_entrapment,
                "twin": self._pairing_keys(first, leads, is_entrapment),
                **extras,
            }
        )
        samples = self._runs["sample"][1].replace("proteins", "proteins (sample)").array
        index = pd.Index(names[published], name="proteins")
        return table, pd.DataFrame(by_sample, index, samples, copy=False)

    @cached_property
    def _peptides_per_list(self) -> Ints:
        evidence = self._evidence
        return np.bincount(evidence.list_of[self._confident], minlength=evidence.members.shape[0])

    @cached_property
    def _seen(self) -> tuple[Ints, Ints, Ints]:
        """The accepted matches of each list's accepted peptides, by run.

        Gives where each list starts, and along that, the runs and their numbers of matches.
        """
        width = max(self._run_count, 1)

        def keys(rows: pd.DataFrame) -> Ints:
            peptide, run, q_value = (
                rows[name].to_numpy() for name in ("peptide", "run", "q_value")
            )
            good = (q_value <= self._problem.fdr) & self._confident[peptide]
            return self._evidence.list_of[peptide[good]].astype(np.int64) * width + run[good]

        pairs, counts = counted(map(keys, self._problem.psms()))
        starts = pairs.searchsorted(np.arange(self._evidence.members.shape[0] + 1) * width)
        return starts, (pairs % width).astype(np.int32), counts.astype(np.int32)

    def _sightings(self, lists: Links, published: Bools) -> tuple[pd.DataFrame, Ints]:
        """Each row's matches and where they are, and those of the `published` rows by sample."""
        (starts, runs, counts), width = self._seen, max(self._run_count, 1)
        sample, samples = self._runs["sample"]
        by_sample = np.zeros((np.count_nonzero(published), len(samples)), dtype=np.int32)
        place, blocks, step = np.cumsum(published) - 1, [], max(spool.BLOCK_ROWS // width, 1)
        for low in range(0, max(len(published), 1), step):
            size = min(step, len(published) - low)
            own = slice(*lists.left.searchsorted([low, low + step]))
            first = starts[lists.right[own]]
            which, at = spans(first, starts[lists.right[own] + 1] - first)
            row, run, count = lists.left[own][which], runs[at], counts[at]
            kept = published[row]
            np.add.at(by_sample, (place[row[kept]], sample[run[kept]]), count[kept])
            block = {"psms": pd.Series(np.bincount(row - low, count, size).astype(int))}
            for name, (codes, labels) in self._runs.items():
                links = Links.of(row - low, codes[run], (size, len(labels)))
                block[f"{name}s"] = links.joined(labels)
            blocks.append(pd.DataFrame(block))
        return stacked(blocks), by_sample

    @cached_property
    def _coverage(self) -> Floats:
        """The share of each protein's residues in its accepted peptides; NaN without a sequence."""
        evidence = self._evidence
        entry = evidence.proteins["entry"].to_numpy()
        coverage = np.where(entry >= 0, 0.0, np.nan)
        if self._database is None:
            return coverage
        members = evidence.members
        supported = members.right[self._peptides_per_list[members.left] > 0]
        chosen = np.flatnonzero((np.bincount(supported, minlength=len(entry)) > 0) & (entry >= 0))
        peptides = self._sequence[self._confident]
        sequences = self._database.proteins["sequence"].iloc[entry[chosen]]
        found = find_occurrences(peptides, sequences)
        lists = evidence.list_of[self._confident][found.peptide]
        coverage[chosen] = covered_shares(
            found.where(members.holds(lists, chosen[found.protein])),
            peptides.str.len().to_numpy(np.int64),
            sequences.str.len().to_numpy(np.int64),
        )
        return coverage

    def _pairing_keys(self, first: pd.DataFrame, leads: Ints, is_entrapment: Bools) -> pd.Series:
        """A key that a shuffled entrapment's row shares with the row of its original, or ""."""
        proteins = self._evidence.proteins
        shuffled = self._database is not None and self._database.entrapment == "shuffled"
        if not shuffled:
            return pd.Series("", index=first.index, dtype="str")
        original = rows_of(first["origin"], proteins["id"], ~self._evidence.protein_is_decoy)
        row = np.append(leads, -1)[original]
        leader = pd.Series(first["id"].array.take(row, allow_fill=True)).fillna(first["origin"])
        return leader.where(is_entrapment, first["id"]).where(~first["is_decoy"], "")


def _in_natural_order(labels: pd.Series) -> tuple[Ints, pd.Series]:
    """Each label's code, and the distinct labels, sorted so that F2 comes before F10."""

    def parts(label: str) -> tuple[list[int | str], str]:
        words = re.split("([0-9]+)", label)
        return [int(word) if place % 2 else word for place, word in enumerate(words)], label

    labels = labels.astype("str").fillna("")
    distinct = pd.Index(sorted(set(labels), key=parts), dtype="str")
    return distinct.get_indexer(labels), pd.Series(distinct)
