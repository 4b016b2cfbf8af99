"""The generalized lambda nulls of one engine's score, for each search set, group and charge.

Second matches have nulls of their own, and as PSMs are groups of their own.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from decoyflow.estimation.groups import declare_groups
from decoyflow.estimation.matches import Matches
from decoyflow.estimation.second import apart
from decoyflow.io.notes import Notes
from decoyflow.scoring.winners import WON
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.charge_nulls import ChargeNulls, fit_charge_nulls, held_out_log_p
from decoyflow.stats.competition import compete
from decoyflow.stats.hashing import folds, sequence_keys


@dataclass(frozen=True)
class Fitted:
    """Nulls by stratum, and every match's natural log p under its own."""

    models: dict[str, ChargeNulls]
    log_p: Floats
    notes: Notes  # for the results that use these nulls


class Nulls:
    """Fitted when first needed, on the decoys that won on the engine's score."""

    def __init__(self, matches: Matches) -> None:
        self.matches, settings = matches, matches.experiment.settings
        self.groups = declare_groups(matches)
        self.psm_groups = self.strata = apart(self.groups, matches)
        if matches.runs["search"].nunique() > 1:
            self.strata = self.strata.crossed(matches.runs["search"], matches.column("run"))
        lengths = matches.forms["sequence"].str.len().to_numpy()
        self._is_nameless = lengths == 0
        long_enough = (lengths >= settings.gld.min_length) | self._is_nameless
        self.eligible: Bools = long_enough[matches.column("form")]
        self.decoys: Ints = np.flatnonzero(matches.column(WON) & matches.is_decoy & self.eligible)

    @cached_property
    def of_psms(self) -> Fitted:
        return self._fit(self.decoys)

    @cached_property
    def of_ions(self) -> Fitted:
        """From the best score of each decoy peptide at each charge."""
        fitted, notes = self._fit(self._ion_decoys), Notes(quiet=True)
        notes.extend((note for note in fitted.notes if note.kind != "info"), "Peptide ions")
        return replace(fitted, notes=notes)

    @cached_property
    def held_out(self) -> tuple[Ints, Floats]:
        """The decoy ions' rows, each with its log p under a null fitted on the other folds."""
        matches, rows = self.matches, self._ion_decoys
        code = matches.forms["code"].to_numpy(np.uint64)
        keys = np.where(self._is_nameless, code, sequence_keys(matches.forms["sequence"]))
        fold = folds(keys[matches.column("form", rows)], matches.experiment.settings.seed)
        log_p = np.zeros(len(rows))
        for _, at in self.strata.split(rows):
            score, charge = matches.column("score", rows[at]), matches.column("charge", rows[at])
            log_p[at] = held_out_log_p(score, charge, fold[at])
        return rows, log_p

    def ion_keys(self, rows: Ints) -> Hashes:
        """One key for each peptide, charge and stratum."""
        code = self.matches.of_form("code", rows).astype(np.int64)
        ion = code << 8 | self.matches.column("charge", rows) & 255
        return (ion * len(self.strata.names) + self.strata.codes[rows]).astype(np.uint64)

    def to_json(self) -> dict[str, dict[str, object]]:
        """The nulls that were needed."""
        return {
            level: {name: null.to_json() for name, null in vars(self)[attribute].models.items()}
            for level, attribute in (("psms", "of_psms"), ("ions", "of_ions"))
            if attribute in vars(self)
        }

    @cached_property
    def _ion_decoys(self) -> Ints:
        rows, keys = self.decoys, self.ion_keys(self.decoys)
        score = self.matches.column("score", rows)
        return rows[compete(keys, score, np.ones(len(rows), dtype=bool), keys, 0)]

    def _fit(self, decoys: Ints) -> Fitted:
        score, charge = self.matches.column("score"), self.matches.column("charge")
        is_fitted = np.zeros(len(score), dtype=bool)
        is_fitted[decoys] = True
        models, log_p, notes = {}, np.zeros(len(score)), Notes(quiet=True)
        for name, at in self.strata.split(np.arange(len(score), dtype=np.int32)):
            own = Notes(quiet=True)
            used = is_fitted[at]
            charges = np.flatnonzero(np.bincount(charge[at]))
            models[name] = fit_charge_nulls(score[at][used], charge[at][used], charges, own)
            log_p[at] = models[name].log_p(score[at], charge[at])
            notes.extend(own, name)
        log_p[~self.eligible] = 0.0
        return Fitted(models, log_p, notes)
