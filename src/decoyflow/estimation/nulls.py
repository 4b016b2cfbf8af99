"""The generalized lambda nulls of one engine's score, for each search set, group and charge.

Second matches have nulls of their own, and as PSMs are groups of their own.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from decoyflow.columnar.sorting import falling
from decoyflow.columnar.tally import Tally, counted
from decoyflow.estimation.groups import GROUP_COLUMNS, declare_groups, places
from decoyflow.estimation.matches import Matches
from decoyflow.estimation.samples import thinned
from decoyflow.estimation.second import apart
from decoyflow.io.notes import Notes
from decoyflow.scoring.winners import WON
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.charge_nulls import ChargeNulls, fit_charge_nulls, held_out_log_p
from decoyflow.stats.hashing import folds, sequence_keys

NULL_COLUMNS = (*GROUP_COLUMNS, "score", "code", "is_decoy", WON)
_CHARGES = 256


@dataclass(frozen=True)
class Fitted:
    models: dict[str, ChargeNulls]  # by stratum
    notes: Notes  # for the results that use these nulls


class Nulls:
    """Fitted when first needed, on the decoys that won on the engine's score.

    A *cell* is a stratum and a charge, as one number.
    """

    def __init__(self, matches: Matches) -> None:
        self.matches, settings = matches, matches.experiment.settings
        self.groups = declare_groups(matches)
        self.psm_groups = self.strata = apart(self.groups, matches)
        if matches.runs["search"].nunique() > 1:
            self.strata = self.strata.crossed(matches.runs["search"], "run", matches.every)
        self._cell_count = len(self.strata.names) * _CHARGES
        lengths = matches.forms["sequence"].str.len().to_numpy()
        self._long_enough = (lengths >= settings.gld.min_length) | (lengths == 0)

    def eligible(self, rows: pd.DataFrame) -> Bools:
        return self._long_enough[rows["form"].to_numpy()]

    def log_p(self, fitted: Fitted, rows: pd.DataFrame) -> Floats:
        """Each match's natural log p under its own null."""
        score, charge = rows["score"].to_numpy(), rows["charge"].to_numpy()
        log_p = np.zeros(len(rows))
        for stratum, at in places(self.strata.of(rows)):
            log_p[at] = fitted.models[self.strata.names[stratum]].log_p(score[at], charge[at])
        log_p[~self.eligible(rows)] = 0.0
        return log_p

    @cached_property
    def of_psms(self) -> Fitted:
        return self._fit((self._cells(rows), rows["score"].to_numpy()) for rows in self._decoys())

    @cached_property
    def of_ions(self) -> Fitted:
        """From the best score of each decoy peptide at each charge."""
        keys, score = self._decoy_ions
        fitted, notes = self._fit([(keys % self._cell_count, score)]), Notes(quiet=True)
        notes.extend((note for note in fitted.notes if note.kind != "info"), "Peptide ions")
        return replace(fitted, notes=notes)

    def held_out(self) -> tuple[Ints, Ints, Floats]:
        """Each decoy ion's peptide, its charge, and its log p under a null of the other folds."""
        forms, (keys, score) = self.matches.forms, self._decoy_ions
        code, cell = np.divmod(keys, self._cell_count)
        stratum, charge = np.divmod(cell, _CHARGES)
        hashes = code.astype(np.uint64)
        if self.matches.origin.has_peptides:
            form = np.zeros(len(forms), dtype=np.int32)
            form[forms["code"].to_numpy()] = np.arange(len(forms))
            sequences = forms["sequence"].take(form[code])
            hashes = np.where(sequences == "", hashes, sequence_keys(sequences))
        fold, log_p = folds(hashes, self.matches.experiment.settings.seed), np.zeros(len(keys))
        for _, at in places(stratum):
            log_p[at] = held_out_log_p(score[at], charge[at], fold[at])
        return code, charge, log_p

    def ions_by_peptide(self, frames: Iterable[pd.DataFrame]) -> Ints:
        """For each code, the cells in which it has an eligible match among `frames`."""
        keys, _ = counted(self._ion_keys(rows)[self.eligible(rows)] for rows in frames)
        return np.bincount(keys // self._cell_count, minlength=len(self.matches.forms))

    def to_json(self) -> dict[str, dict[str, object]]:
        """The nulls that were needed."""
        return {
            level: {name: null.to_json() for name, null in vars(self)[attribute].models.items()}
            for level, attribute in (("psms", "of_psms"), ("ions", "of_ions"))
            if attribute in vars(self)
        }

    def _cells(self, rows: pd.DataFrame) -> Ints:
        charge = rows["charge"].to_numpy() % _CHARGES
        return self.strata.of(rows).astype(np.int32) * _CHARGES + charge

    def _ion_keys(self, rows: pd.DataFrame) -> Ints:
        return rows["code"].to_numpy(np.int64) * self._cell_count + self._cells(rows)

    def _decoys(self) -> Iterator[pd.DataFrame]:
        for rows in self.matches.every.frames(*NULL_COLUMNS):
            is_fitted = rows[WON].to_numpy() & rows["is_decoy"].to_numpy() & self.eligible(rows)
            yield rows.filter(NULL_COLUMNS)[is_fitted]

    @cached_property
    def _decoy_ions(self) -> tuple[Ints, Floats]:
        best = Tally(np.maximum)
        for rows in self._decoys():
            best.add(self._ion_keys(rows), rows["score"].to_numpy())
        return best.result()

    @cached_property
    def _occupied(self) -> Bools:
        is_occupied = np.zeros(self._cell_count, dtype=bool)
        for rows in self.matches.every.frames(*GROUP_COLUMNS):
            is_occupied[self._cells(rows)] = True
        return is_occupied.reshape(-1, _CHARGES)

    def _fit(self, decoys: Iterable[tuple[Ints, Floats]]) -> Fitted:
        frames = (
            pd.DataFrame({"cell": cell, "score": score, "is_decoy": True}) for cell, score in decoys
        )
        by_cell = falling(frames, "score", within="cell").split("cell")
        models, notes, settings = {}, Notes(quiet=True), self.matches.experiment.settings
        for stratum, name in enumerate(self.strata.names):
            charges, own = np.flatnonzero(self._occupied[stratum]), Notes(quiet=True)
            found = (by_cell.get(stratum * _CHARGES + z) for z in charges.tolist())
            scores = [
                thinned(rows, settings, "score")[0] if rows else np.zeros(0) for rows in found
            ]
            charge = np.repeat(charges, np.fromiter(map(len, scores), int))
            models[name] = fit_charge_nulls(np.concatenate([[], *scores]), charge, charges, own)
            notes.extend(own, name)
        return Fitted(models, notes)
