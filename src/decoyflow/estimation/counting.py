"""From the ranked rows of one level to their q-values and PEPs, group by group.

PEPs and π0 are fitted on a bounded part of a group. Its q-values count every row.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from decoyflow.columnar.sorting import falling
from decoyflow.columnar.spool import Spool, stacked
from decoyflow.columnar.tally import Tally
from decoyflow.estimation.estimates import Estimates
from decoyflow.estimation.groups import GROUP_COLUMNS, Groups
from decoyflow.estimation.matches import ROW, Matches
from decoyflow.estimation.samples import Thinning, thinned, wrong_repeats
from decoyflow.io.notes import Notes
from decoyflow.methods.shared.base import Level
from decoyflow.registry.methods import FALLBACK, METHODS, module
from decoyflow.scoring.winners import WON
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.counts import along, at_rows
from decoyflow.stats.fdr import hit_rate
from decoyflow.stats.pep import PepCurve, fit_pep, mean_pep
from decoyflow.stats.pi0 import estimate_pi0

TESTS = "tests"  # a column: the draws from the null behind each row, for methods that rank by it


class Counting:
    """Of the level `what`, "PSMs" or "Peptides", by the method `name`."""

    def __init__(
        self, what: str, name: str, matches: Matches, groups: Groups, competed: bool, notes: Notes
    ) -> None:
        self._what, self._matches, self._groups, self._notes = what, matches, groups, notes
        self._method, self._error_rates = METHODS[name], module(name).error_rates
        self._competed, self._settings = competed, matches.experiment.settings
        self._curves: dict[str, PepCurve] = {}
        self._targets, self._false, self._squares = 0, 0.0, 0.0

    def estimates(
        self, frames: Iterable[pd.DataFrame], ties: Sequence[str], *, hold_all: bool
    ) -> Estimates:
        """`frames` are matches with `ranking` and `shown`. `ties` order those that score alike.

        Without `hold_all`, only the sampled matches stay in memory.
        """
        groups, several = self._groups, len(self._groups.names) > 1
        frames = (rows.assign(group=groups.of(rows)) for rows in frames)
        ranked = falling(frames, "ranking", ties, "group" if several else None)
        bare = self._without_decoys() if several else set()
        parts = ranked.split("group") if several else {0: ranked}
        del ranked
        estimated = (
            rows
            for code in list(parts)
            for rows in self._estimated(groups.names[code], parts.pop(code), bare)
        )
        in_order = not several and not self._method.reports_engine_score
        every = Spool(estimated) if in_order else falling(estimated, "shown", ties)
        held = every.whole() if hold_all else stacked([f[f[ROW] >= 0] for f in every.frames()])
        targets = self._targets
        share = self._false / targets if targets else None
        rms = (self._squares / targets) ** 0.5 if targets else None
        return Estimates(every, held, self._competed, share, rms, self._curves, groups)

    def _without_decoys(self) -> set[str]:
        """The groups in which no decoy has won a spectrum."""
        names = self._groups.names
        has_won = np.zeros(len(names), dtype=bool)
        for rows in self._matches.every.frames(*GROUP_COLUMNS, WON, "is_decoy"):
            has_won[self._groups.of(rows)[(rows[WON] & rows["is_decoy"]).to_numpy()]] = True
        bare = {names[code] for code in np.flatnonzero(~has_won)}
        if bare:
            self._notes.warn(
                "group-without-decoys",
                f"No match is a decoy in {len(bare):,} of {len(names):,} groups, such as "
                f"'{min(bare)}'. Their error cannot be counted, so nothing in them is accepted.",
                "Use fewer groups, or check that their decoys were not filtered out.",
            )
        return bare

    def _estimated(self, group: str, rows: Spool, bare: set[str]) -> Iterator[pd.DataFrame]:
        """One group's rows with their new columns."""
        ratio, by_null = self._settings.decoy_ratio, self._method.ranks_by == "null"
        score, is_decoy = thinned(rows, self._settings, "shown", "is_decoy")
        total, level = self._fitted(group, rows, score, is_decoy)
        pieces = partial(rows.arrays, "ranking", "is_decoy")
        q_values = along(pieces, total, partial(self._error_rates, level=level))
        rates = along(pieces, total, partial(hit_rate, decoy_ratio=ratio), least=False)
        thinning, sampled = Thinning(len(rows), self._settings), []
        for frame, q_value in zip(rows.frames(), q_values, strict=True):
            pep = level.pep(frame["shown"].to_numpy())
            if by_null:
                q_value[frame[TESTS].to_numpy() == 0] = 1.0
                frame = frame.drop(columns=TESTS).assign(decoy_hit_rate=next(rates))
            if group in bare:
                q_value[:] = pep[:] = 1.0
            sampled.append(q_value[thinning(frame["is_decoy"].to_numpy())])
            yield frame.assign(q_value=q_value, pep=pep)
        counted, count = np.concatenate(sampled), module(FALLBACK).error_rates
        if self._error_rates is not count:
            by_score = Level(self._settings, level.pi0)
            counted = at_rows(score, is_decoy, partial(count, level=by_score))
        curve = np.ones_like if group in bare else level.pep
        gap = (counted - at_rows(score, is_decoy, partial(mean_pep, pep=curve)))[~is_decoy]
        targets, decoys = total
        self._squares += float(np.sort(gap**2).sum()) * (targets / max(len(gap), 1))
        self._false += min(decoys / ratio, targets) if level.pi0 is None else level.pi0 * targets
        self._targets += targets

    def _fitted(
        self, group: str, rows: Spool, score: Floats, is_decoy: Bools
    ) -> tuple[tuple[int, int], Level]:
        """The numbers of targets and decoys, and the fits to their thinned `score`."""
        settings, own = self._settings, Notes(quiet=True)
        by_peptide, draws = Tally(), np.zeros(2, dtype=np.int64)
        for frame in rows.frames("is_decoy", "code", TESTS):
            decoy = frame["is_decoy"].to_numpy()
            by_peptide.add(frame["code"].to_numpy()[decoy])
            if TESTS in frame:
                draws += np.bincount(decoy, frame[TESTS].to_numpy(), 2).astype(np.int64)
        sizes = by_peptide.result()[1]
        decoys, shrink, repeats = int(sizes.sum()), settings.scoring_version > 1, 1.0
        if shrink and decoys:
            repeats = max(float(sizes @ sizes / decoys) / Thinning(len(rows), settings).step, 1.0)
        pi0 = None
        if not self._competed:
            pi0 = estimate_pi0(score[~is_decoy], score[is_decoy], settings.seed)
        self._curves[group] = curve = fit_pep(
            score,
            is_decoy,
            competed=self._competed,
            pi0=1.0 if pi0 is None else pi0,
            decoy_ratio=settings.decoy_ratio,
            repeats=repeats,
            shrink=shrink,
            notes=own,
        )
        self._notes.extend(own, ", ".join(filter(None, (self._what, group))))
        # With many decoys for each target, a few spectra of one wrong peptide could pass on their
        # own. So the next one counts for as many rows as a wrong peptide typically has.
        plus = wrong_repeats(rows) if self._matches.origin.decoys_per_target > 1 else 1.0
        level = Level(settings, pi0, curve, (int(draws[0]), int(draws[1])), plus)
        return (len(rows) - decoys, decoys), level
