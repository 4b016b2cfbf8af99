"""What the report draws, reduced from the headline's outcomes to one small file.

Its size depends on the numbers of methods, features and runs, never on the number of matches.
"""

from pathlib import Path
from typing import Any

import numpy as np

from decoyflow.io.files import write_json
from decoyflow.presentation.account import Course
from decoyflow.proteins.outcome import Outcome
from decoyflow.registry.methods import METHODS
from decoyflow.results.diagnostics import curves
from decoyflow.results.diagnostics.runs import run_quality
from decoyflow.scoring.parts import COMBINED
from decoyflow.stats.arrays import Hashes
from decoyflow.stats.hashing import sequence_keys

FILE = "diagnostics.json"
FORMAT_VERSION = 1
_MOST_PATTERNS = 12
_MOST_IDS = 100_000


class Diagnostics:
    """Give `add` every outcome of a decoy kind, the headline first."""

    def __init__(self) -> None:
        self._content: dict[str, Any] = {"methods": {}}
        self._engine: str | None = None
        self._method = ""
        self._by_method: dict[str, Hashes] = {}
        self._by_engine: dict[str, Hashes] = {}

    def add(self, engine: str, outcome: Outcome) -> None:
        if self._engine is None:
            self._engine, self._method = engine, outcome.method
            self._content |= _headline(outcome)
        # A method that fell back would only repeat the one that stood in for it.
        if engine == self._engine and outcome.used not in self._by_method:
            self._by_method[outcome.used] = _accepted_keys(outcome)
            self._content["methods"][outcome.used] = _method(outcome)
        if self._engine == COMBINED and outcome.method == self._method:
            self._by_engine[engine] = _accepted_keys(outcome)

    def write(self, folder: Path) -> None:
        overlaps = {"methods": overlap(self._by_method), "engines": overlap(self._by_engine)}
        write_json(folder / FILE, self._content | {"overlap": overlaps}, FORMAT_VERSION)


def _headline(outcome: Outcome) -> dict[str, Any]:
    levels = outcome.levels.items()
    return {
        "scores_only": outcome.peptides is None,
        "course": _course(outcome)._asdict(),
        "twins": "pair" in outcome.matches.forms,
        "scores": {name: curves.score_histogram(outcome, found) for name, found in levels},
        "pep": {name: curves.pep_curves(outcome, found) for name, found in levels},
        "nulls": curves.null_histograms(outcome),
        "model_fdr": curves.model_against_hit_rate(outcome),
        "proteins": {name: found.diagnostics for name, found in outcome.proteins.items()},
        "runs": run_quality(outcome),
    }


def _course(outcome: Outcome) -> Course:
    matches = outcome.matches
    databases = list(outcome.experiment.databases.values()) if outcome.peptides else []
    return Course(
        list(dict.fromkeys(name for d in databases for name in d.proteins["source"].unique())),
        any(database.entrapment == "shuffled" for database in databases),
        matches.origin.separate,
        bool(matches.rows["spectrum"].iloc[:_MOST_IDS].str.contains(r"@\d").mean() > 0.5),
        sorted({curve.kind for e in outcome.levels.values() for curve in e.curves.values()}),
    )


def _method(outcome: Outcome) -> dict[str, Any]:
    accepted = {name: curves.accepted_by_q(outcome, e) for name, e in outcome.levels.items()}
    if not (diagnose := METHODS[outcome.used].diagnose):
        return {"accepted": accepted}
    passes = outcome.psms.q_value <= outcome.experiment.settings.fdr
    fitted = {name: stored["model"] for name, stored in outcome.model.items()}
    threshold = curves.lowest_accepted(outcome.psms.ranking, passes)
    return {"accepted": accepted, **diagnose(fitted, threshold)}


def _accepted_keys(outcome: Outcome) -> Hashes:
    """The accepted peptides, with I and L alike; for lists of scores, the accepted rows."""
    estimates = outcome.peptides or outcome.psms
    form = estimates.column("form")[outcome.accepted(estimates)]
    if not outcome.peptides:
        return outcome.matches.forms["code"].to_numpy(np.uint64)[form]
    return sequence_keys(outcome.matches.forms["peptide"].take(form))


def overlap(sets: dict[str, Hashes]) -> dict[str, Any]:
    """How many keys are in exactly each combination of the sets: the commonest, and the rest."""
    union = np.sort(np.concatenate([*sets.values(), np.zeros(0, dtype=np.uint64)]))
    union = union[np.append(True, union[1:] != union[:-1])[: len(union)]]
    membership = np.zeros(len(union), dtype=np.int64)
    for bit, keys in enumerate(sets.values()):
        membership[union.searchsorted(np.sort(keys))] |= 1 << bit
    patterns, counts = np.unique(membership, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return {
        "sets": {name: len(keys) for name, keys in sets.items()},
        "patterns": [
            {
                "in": [name for bit, name in enumerate(sets) if patterns[at] >> bit & 1],
                "count": int(counts[at]),
            }
            for at in order[:_MOST_PATTERNS]
        ],
        "rest": int(counts[order[_MOST_PATTERNS:]].sum()),
    }
