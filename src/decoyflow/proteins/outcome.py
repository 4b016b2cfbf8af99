"""Everything that one method finds in one engine's matches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.groups import Groups
from decoyflow.estimation.levels import Estimates, Estimator
from decoyflow.estimation.matches import Matches, as_slice
from decoyflow.estimation.nulls import Nulls
from decoyflow.io.notes import Notes
from decoyflow.registry.methods import FALLBACK, METHODS
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.scoring.winners import RANKING
from decoyflow.stats.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from decoyflow.proteins.infer import ProteinResult


@dataclass(frozen=True)
class Outcome:
    """`used` is the method that really ran: `method`, or its fallback."""

    method: str
    used: str
    model: dict[str, Any]  # the learned models, by search set
    experiment: Experiment
    matches: Matches
    groups: Groups
    nulls: Nulls
    psms: Estimates
    peptides: Estimates | None  # None for plain lists of scores
    proteins: dict[str, "ProteinResult"]  # by protein method, the chosen one first
    notes: Notes

    @property
    def levels(self) -> dict[str, Estimates]:
        return {"psms": self.psms} | ({"peptides": self.peptides} if self.peptides else {})

    def accepted(self, estimates: Estimates) -> Bools:
        """The rows that a user would publish: targets within the level, entrapment left out."""
        passing = (estimates.q_value <= self.experiment.settings.fdr) & ~estimates.is_decoy
        return passing & ~self.matches.of_form("is_entrapment", estimates.rows)


def apply_method(
    method: str,
    stored: dict[str, Any],
    protein_methods: Sequence[str],
    nulls: Nulls,
    experiment: Experiment,
) -> Outcome:
    """`stored` is the method's entry from `learning.fit_models`, if it has one."""
    matches, groups = nulls.matches, nulls.groups
    notes = Notes(quiet=True)
    notes.extend([*matches.notes, *nulls.of_psms.notes, *Notes(stored.get("notes", ()))])
    unfitted = METHODS[method].ranks_by == "model" and RANKING.format(method) not in matches.rows
    used = FALLBACK if unfitted else method
    estimator = Estimator(used, matches, groups, nulls, experiment.settings, notes)
    psms, peptides, proteins = estimator.psms(), None, {}
    if matches.origin.has_peptides:
        peptides, lost, lost_ranking = estimator.peptides(psms)
        losers = lost, lost_ranking
        proteins = _proteins(psms, peptides, losers, protein_methods, nulls, experiment, notes)
    model = stored.get("sets", {})
    return Outcome(
        method, used, model, experiment, matches, groups, nulls, psms, peptides, proteins, notes
    )


def _proteins(
    psms: Estimates,
    peptides: Estimates,
    losers: tuple[Ints, Floats],
    methods: Sequence[str],
    nulls: Nulls,
    experiment: Experiment,
    notes: Notes,
) -> dict[str, "ProteinResult"]:
    from decoyflow.proteins.infer import infer_proteins

    matches, settings = nulls.matches, experiment.settings
    need_ions = [PROTEIN_METHODS[name].needs_ions for name in methods]
    null = nulls.of_ions if any(need_ions) else nulls.of_psms
    notes.extend(null.notes if need_ions[0] else ())
    rows = np.concatenate((peptides.rows, losers[0]))
    # Sequences serve only to find the coverage of a database's proteins.
    table = matches.forms[["proteins", "is_decoy", *["sequence"] * bool(experiment.databases)]]
    table = table.take(matches.column("form", rows)).reset_index(drop=True)
    if not experiment.databases:
        table["sequence"] = pd.Categorical.from_codes(np.zeros(len(rows), np.int8), [""])
    table["score"] = np.concatenate((peptides.ranking, losers[1]))
    table["q_value"] = np.concatenate((peptides.q_value, np.full(len(losers[0]), np.nan)))
    place = np.full(len(matches.forms), -1, dtype=np.int32)
    place[matches.of_form("code", rows)] = np.arange(len(rows))
    peptide = place[matches.of_form("code", psms.rows)]
    at = slice(None) if (peptide >= 0).all() else np.flatnonzero(peptide >= 0)
    evidence = pd.DataFrame(
        {
            "peptide": peptide[at],
            "run": matches.column("run", psms.rows[at]),
            "charge": matches.column("charge", psms.rows[at]),
            "score": psms.ranking[at],
            "log_p": null.log_p[as_slice(psms.rows[at])],
            "q_value": psms.q_value[at],
        },
        copy=False,
    )
    return infer_proteins(
        table,
        evidence,
        matches.runs[["run", "sample", "fraction"]],
        database=next(iter(experiment.databases.values()), None),
        methods=methods,
        fdr=settings.fdr,
        decoy_ratio=settings.decoy_ratio,
        decoy_tag=matches.origin.decoy_tag,
        entrapment_tag=settings.entrapment_tag,
        settings=settings.proteins,
        seed=settings.seed,
        notes=notes,
    )
