"""An outcome's lists as the entrapment test sees them, and the entrapments that they accept."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from decoyflow.audit.entrapment import Entrapment, audit_entrapment, curve_levels, paired_weights
from decoyflow.columnar.links import split_lists
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.columnar.spool import stacked
from decoyflow.columnar.tally import Tally
from decoyflow.estimation.second import is_second
from decoyflow.proteins.infer import ProteinResult
from decoyflow.proteins.outcome import Outcome
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.hashing import hash_text

# Columns, as JSON holds them. `name` is a peptide, or a group's proteins. `sequence`, `run` and
# `spectrum` are of its best match, `psms` counts its accepted matches, and `paired` is its weight
# in that estimate, or 0.
Hits = dict[str, list[str] | list[int] | list[float]]
_OF_HIT = ("form", "code", "run", "spectrum", "q_value", "is_entrapment")


class Targets(NamedTuple):
    """One level's targets, accepted or not, as `audit_entrapment` takes them."""

    q_value: Floats
    is_entrapment: Bools
    score: Floats
    pair_keys: Hashes | None = None
    clusters: Ints | None = None
    counts: Ints | None = None

    def audit(self, level: float, ratio: float, seed: int) -> Entrapment:
        return audit_entrapment(**self._asdict(), level=level, ratio=ratio, seed=seed)


class PsmTally:
    """Any number of target PSMs, as no more than the audit of one `level` needs."""

    def __init__(self, level: float) -> None:
        self._level, self._levels, self._tally = level, curve_levels(level), Tally()

    def add(self, peptide: Ints, q_value: Floats, is_entrapment: Bools) -> None:
        """`peptide` are codes of at most 55 bits."""
        cluster = np.where(q_value <= self._level, peptide, 0).astype(np.int64)
        self._tally.add(cluster << 8 | self._levels.searchsorted(q_value) << 1 | is_entrapment)

    def targets(self) -> Targets:
        keys, counts = self._tally.result()
        q_value = np.append(self._levels, np.inf)[(keys & 255) >> 1]
        return Targets(q_value, keys & 1 == 1, -q_value, None, keys >> 8, counts)


def psm_targets(outcome: Outcome, *, second_only: bool = False) -> Targets:
    tally = PsmTally(outcome.experiment.settings.fdr)
    columns = ("code", "q_value", "is_entrapment")
    for rows in outcome.psms.every.frames(*columns, "is_decoy", PRECURSOR):
        kept = ~rows["is_decoy"].to_numpy() & (is_second(rows) if second_only else True)
        tally.add(*(rows[name].to_numpy()[kept] for name in columns))
    return tally.targets()


def targets_of(outcome: Outcome, name: str) -> Targets:
    """Of the level `name`. For proteins, they are those of the chosen protein method."""
    if name == "psms":
        return psm_targets(outcome)
    if name == "proteins":
        chosen = next(iter(outcome.proteins.values()))
        return protein_targets(chosen, outcome.experiment.settings.fdr)
    peptides, pairs = outcome.levels[name], outcome.matches.forms.get("entrapment_pair")
    q_value, is_entrapment, ranking, form = (
        peptides.column(column)[~peptides.is_decoy]
        for column in ("q_value", "is_entrapment", "ranking", "form")
    )
    return Targets(
        q_value, is_entrapment, ranking, None if pairs is None else pairs.to_numpy()[form]
    )


def protein_targets(found: ProteinResult, level: float) -> Targets:
    table = found.table[~found.table["is_decoy"]]
    # A method without q-values says only what it accepts at the level itself.
    q = table["q_value"].fillna(table["accepted"].map({True: level, False: np.nan}))
    trapped = table["is_entrapment"]
    paired = "twin" in table and trapped.any() and (table["twin"][trapped] != "").all()
    return Targets(
        q.to_numpy(float),
        trapped.to_numpy(),
        table["score"].to_numpy(),
        hash_text(table["twin"]) if paired else None,
    )


def hits_of(outcome: Outcome, name: str, *, paired: bool = False) -> Hits:
    """The entrapments that the level `name` accepts."""
    level = outcome.experiment.settings.fdr
    if name == "proteins":
        table, targets = next(iter(outcome.proteins.values())).table, targets_of(outcome, name)
        is_hit = targets.is_entrapment & (targets.q_value <= level)
        hits = _with_best_match(table[["proteins", "psms"]][~table["is_decoy"]][is_hit], outcome)
        hits["q_value"] = targets.q_value[is_hit]
    else:
        frames = outcome.levels[name].every.frames(*_OF_HIT)
        rows = stacked([f[f["is_entrapment"] & (f["q_value"] <= level)] for f in frames])
        counts = np.zeros(len(outcome.matches.forms), dtype=np.int64)
        for (code,) in outcome.psms.passing(level, "code"):
            np.add.at(counts, code, 1)
        hits = _described(outcome, rows).assign(psms=counts[rows["code"]], q_value=rows["q_value"])
    hits["paired"] = 0
    if paired and (targets := targets_of(outcome, name)).pair_keys is not None:
        q = np.nan_to_num(targets.q_value, nan=np.inf)
        weights = paired_weights(targets.pair_keys, q, targets.score, targets.is_entrapment)
        hits["paired"] = weights(level)
    hits = hits.sort_values(["q_value", "name", "run", "spectrum"])
    return {column: hits[column].tolist() for column in hits.columns}


def _described(outcome: Outcome, rows: pd.DataFrame) -> pd.DataFrame:
    forms = outcome.matches.forms.take(rows["form"])
    return pd.DataFrame(
        {
            "name": forms["peptide"].array,
            "proteins": forms["proteins"].array,
            "sequence": forms["sequence"].array,
            "run": outcome.matches.runs["run"].array.take(rows["run"]),
            "spectrum": rows["spectrum"].array,
        }
    )


def _with_best_match(groups: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    """A group's best match is that of the best entrapment peptide of its first protein."""
    assert outcome.peptides
    rows, first = outcome.peptides.held, groups["proteins"].str.replace(r";.*", "", regex=True)
    rows = rows[rows["is_entrapment"]].sort_values(["ranking", "code"], ascending=[False, True])
    links, ids = split_lists(outcome.matches.forms["proteins"].take(rows["form"]))
    best = np.append(links.flipped().first(), -1)[pd.Index(ids).get_indexer(pd.Index(first))]
    names, is_known = groups["proteins"].array, best >= 0
    found = _described(outcome, rows.take(best[is_known])).set_axis(np.flatnonzero(is_known))
    found = found.reindex(range(len(best))).fillna({"sequence": pd.Series(names)}).fillna("")
    return found.assign(name=names, proteins=names, psms=groups["psms"].array)


def tabulate_hits(searches: list[dict[str, Hits]]) -> pd.DataFrame:
    """A row for each entrapment peptide or protein group that any of `searches` accepts.

    Each search has its hits by level. Those that return most often, then with most matches, lead.
    """
    frames = [
        pd.DataFrame(hits).assign(level=level)
        for search in searches
        for level, hits in search.items()
        if level != "psms" and hits["name"]
    ]
    columns = ["level", "name", "proteins", "searches", "psms", "q_value", "run", "spectrum"]
    if not frames:
        return pd.DataFrame(columns=columns)
    hits = pd.concat(frames).sort_values(["q_value", "run", "spectrum"])
    alike = hits.groupby(["level", "name"])
    hits = hits.assign(
        searches=alike["psms"].transform("size"), psms=alike["psms"].transform("max")
    )
    return hits.drop_duplicates(["level", "name"]).sort_values(
        ["level", "searches", "psms", "q_value", "name"], ascending=[True, False, False, True, True]
    )[columns]
