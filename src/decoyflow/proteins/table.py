"""A method's rows as a table: their names, their peptides and where they were seen."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links, run_starts
from decoyflow.database.model import Database
from decoyflow.database.occurrences import covered_shares, find_occurrences
from decoyflow.proteins.evidence import rows_of
from decoyflow.proteins.problem import Problem, Ranked
from decoyflow.stats.arrays import Bools, Floats, Ints

_PSMS_AT_A_TIME = 2_000_000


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
        row, run, count = self._sightings(lists)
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
                "psms": np.bincount(row, count, size).astype(int),
                **{
                    f"{name}s": Links.of(row, codes[run], (size, len(labels))).joined(labels)
                    for name, (codes, labels) in self._runs.items()
                },
                "is_contaminant": foreign & ~is_entrapment,
                "is_entrapment": is_entrapment,
                "twin": self._pairing_keys(first, leads, is_entrapment),
                **extras,
            }
        )
        published = accepted & ~is_entrapment
        kept = published[row]
        place = (np.cumsum(published) - 1)[row[kept]]
        return table, self._by_sample(names[published], place, run[kept], count[kept])

    def _by_sample(self, names: pd.Series, row: Ints, run: Ints, count: Ints) -> pd.DataFrame:
        sample, samples = self._runs["sample"]
        counts = np.zeros((len(names), len(samples)), dtype=np.int64)
        np.add.at(counts, (row, sample[run]), count)
        columns = samples.replace("proteins", "proteins (sample)").array
        return pd.DataFrame(counts, index=pd.Index(names, name="proteins"), columns=columns)

    @cached_property
    def _peptides_per_list(self) -> Ints:
        evidence = self._evidence
        return np.bincount(evidence.list_of[self._confident], minlength=evidence.members.shape[0])

    @cached_property
    def _seen(self) -> tuple[Links, Ints]:
        """The runs of each list, and the accepted matches of its accepted peptides in each."""
        psms, width = self._problem.psms, max(self._run_count, 1)
        peptide, run, q_value = (psms[name].to_numpy() for name in ("peptide", "run", "q_value"))
        keys: Ints = np.zeros(0, dtype=np.int64)
        counts = keys
        for low in range(0, len(psms), _PSMS_AT_A_TIME):
            part = slice(low, low + _PSMS_AT_A_TIME)
            good = (q_value[part] <= self._problem.fdr) & self._confident[peptide[part]]
            lists = self._evidence.list_of[peptide[part][good]].astype(np.int64)
            more, repeats = np.unique(lists * width + run[part][good], return_counts=True)
            keys, counts = _totals(np.append(keys, more), np.append(counts, repeats))
        return Links(*np.divmod(keys, width), (self._evidence.members.shape[0], width)), counts

    def _sightings(self, lists: Links) -> tuple[Ints, Ints, Ints]:
        """Each distinct (row, run), with its number of matches."""
        seen, counts = self._seen
        width = seen.shape[1]
        numbered = Links(seen.left, np.arange(len(counts)), (seen.shape[0], len(counts)))
        which, at = numbered.follow(lists.right)
        keys, totals = _totals(lists.left[which] * width + seen.right[at], counts[at])
        return *np.divmod(keys, width), totals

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


def _totals(keys: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, and the sum of the counts of each."""
    order = np.argsort(keys, kind="stable")  # the keys come in long sorted stretches
    keys = keys[order]
    starts = np.flatnonzero(run_starts(keys))
    return keys[starts], np.add.reduceat(counts[order], starts)


def _in_natural_order(labels: pd.Series) -> tuple[Ints, pd.Series]:
    """Each label's code, and the distinct labels, sorted so that F2 comes before F10."""

    def parts(label: str) -> tuple[list[int | str], str]:
        words = re.split("([0-9]+)", label)
        return [int(word) if place % 2 else word for place, word in enumerate(words)], label

    labels = labels.astype("str").fillna("")
    distinct = pd.Index(sorted(set(labels), key=parts), dtype="str")
    return distinct.get_indexer(labels), pd.Series(distinct)
