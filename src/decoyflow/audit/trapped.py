"""An outcome's lists as the entrapment test sees them, and the entrapments that they accept."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from decoyflow.audit.entrapment import Entrapment, audit_entrapment, paired_weights
from decoyflow.columnar.links import split_lists
from decoyflow.proteins.infer import ProteinResult
from decoyflow.proteins.outcome import Outcome
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.hashing import hash_text

# Columns, as JSON holds them. `name` is a peptide, or a group's proteins. `sequence`, `run` and
# `spectrum` are of its best match, `psms` counts its accepted matches, and `paired` is its weight
# in that estimate, or 0.
Hits = dict[str, list[str] | list[int] | list[float]]


class Targets(NamedTuple):
    """One level's targets, accepted or not, as `audit_entrapment` takes them."""

    q_value: Floats
    is_entrapment: Bools
    score: Floats
    pair_keys: Hashes | None = None
    clusters: Ints | None = None

    def audit(self, level: float, ratio: float, seed: int) -> Entrapment:
        return audit_entrapment(**self._asdict(), level=level, ratio=ratio, seed=seed)


def targets_of(outcome: Outcome, name: str) -> Targets:
    """Of the level `name`. For proteins, they are those of the chosen protein method."""
    if name == "proteins":
        chosen = next(iter(outcome.proteins.values()))
        return protein_targets(chosen, outcome.experiment.settings.fdr)
    matches, estimates = outcome.matches, outcome.levels[name]
    is_target = ~estimates.is_decoy
    rows = estimates.rows[is_target]
    paired = name == "peptides" and "entrapment_pair" in matches.forms
    return Targets(
        estimates.q_value[is_target],
        matches.of_form("is_entrapment", rows),
        estimates.ranking[is_target],
        matches.of_form("entrapment_pair", rows) if paired else None,
        matches.of_form("code", rows) if name == "psms" else None,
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
    level, targets = outcome.experiment.settings.fdr, targets_of(outcome, name)
    is_hit = targets.is_entrapment & (targets.q_value <= level)
    if name == "proteins":
        table = next(iter(outcome.proteins.values())).table
        hits = _with_best_match(table[["proteins", "psms"]][~table["is_decoy"]][is_hit], outcome)
    else:
        estimates, matches = outcome.levels[name], outcome.matches
        rows = estimates.rows[~estimates.is_decoy][is_hit]
        passing = outcome.psms.rows[outcome.psms.q_value <= level]
        counts = np.bincount(matches.of_form("code", passing), minlength=len(matches.forms))
        hits = _described(outcome, rows).assign(psms=counts[matches.of_form("code", rows)])
    hits["q_value"], hits["paired"] = targets.q_value[is_hit], 0
    if paired and targets.pair_keys is not None:
        q = np.nan_to_num(targets.q_value, nan=np.inf)
        weights = paired_weights(targets.pair_keys, q, targets.score, targets.is_entrapment)
        hits["paired"] = weights(level)
    hits = hits.sort_values(["q_value", "name", "run", "spectrum"])
    return {column: hits[column].tolist() for column in hits.columns}


def _described(outcome: Outcome, rows: Ints) -> pd.DataFrame:
    matches = outcome.matches
    forms = matches.forms.take(matches.column("form", rows))
    return pd.DataFrame(
        {
            "name": forms["peptide"].array,
            "proteins": forms["proteins"].array,
            "sequence": forms["sequence"].array,
            "run": matches.runs["run"].array.take(matches.column("run", rows)),
            "spectrum": matches.rows["spectrum"].array.take(rows),
        }
    )


def _with_best_match(groups: pd.DataFrame, outcome: Outcome) -> pd.DataFrame:
    """A group's best match is that of the best entrapment peptide of its first protein."""
    assert outcome.peptides
    rows, first = outcome.peptides.rows, groups["proteins"].str.replace(r";.*", "", regex=True)
    matches = outcome.matches
    trapped = matches.of_form("is_entrapment", rows)
    rows = rows[trapped]
    rows = rows[np.lexsort((matches.of_form("code", rows), -outcome.peptides.ranking[trapped]))]
    links, ids = split_lists(matches.forms["proteins"].take(matches.column("form", rows)))
    best = np.append(links.flipped().first(), -1)[pd.Index(ids).get_indexer(pd.Index(first))]
    names, is_known = groups["proteins"].array, best >= 0
    found = _described(outcome, rows[best[is_known]]).set_axis(np.flatnonzero(is_known))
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
