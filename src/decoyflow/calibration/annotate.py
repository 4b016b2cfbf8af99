"""Calibrated E-values for a later search, each with a flag that says how far it can be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from decoyflow.calibration.curve import evalues
from decoyflow.calibration.scores import calibrated_log_x
from decoyflow.calibration.stored import IDLE_SETTINGS, Calibration, EngineCalibration, unknown_size
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.base import with_former_values
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database, Stats
from decoyflow.io.notes import Notes
from decoyflow.scoring.parts import Part

_SIZE_SLACK = 1.25  # a database this much beyond the sizes searched still counts as covered
_RECALIBRATE = "The q-values do not depend on it. For E-values to trust, calibrate again."


def annotate(
    part: Part,
    engines: Sequence[str],
    settings: AnalysisSettings,
    database: Database | None,
    search: Mapping[str, object] | None,
    notes: Notes,
) -> Part:
    """`part` with `calibrated_evalue` and `calibration`, from the file `settings.calibration`.

    `search` holds the settings of our own search, and is None for finished results.
    """
    assert settings.calibration
    calibration = Calibration.read(settings.calibration)
    calibration.require_any(engines, settings.calibration)
    if len(engines) > 1:
        notes.info(
            "calibration-combined",
            "A combined match's calibrated E-value is that of its best engine, times the number "
            "of calibrated engines.",
        )
    result = {}
    for engine, table in part.tables.items():
        own = calibration.of(engine)
        if search is None and (size := settings.database_residues):
            _note_size(size, "as database_residues says", notes)
        else:
            size = _size(table.origin, own, database, settings.decoy_ratio, notes)
        result[engine] = _Use(engine, size, search, notes).on(table, own)
    return replace(part, tables=result)


def _density(stats: Stats) -> float | None:
    peptides = stats.get("target_peptides", 0) + stats.get("entrapment_peptides", 0)
    return (peptides + stats.get("decoy_peptides", 0)) / stats["residues"] if peptides else None


def _size(
    origin: Origin,
    own: EngineCalibration | None,
    database: Database | None,
    decoy_ratio: float,
    notes: Notes,
) -> float:
    """All that one search was given: after separate searches, the targets alone."""
    if database is None:
        raise unknown_size()
    lengths, is_decoy = database.proteins["sequence"].str.len(), database.proteins["is_decoy"]
    residues, source = float(lengths[~is_decoy].sum()), "the targets, which were searched apart"
    if not origin.separate and is_decoy.any():
        residues, source = float(lengths.sum()), "decoys included"
    elif not origin.separate:
        residues *= 1 + decoy_ratio
        source = "the FASTA and the decoys that the engine is taken to have added"
    _note_size(residues, source, notes)
    size = own.size_of(residues, _density(database.stats)) if own else residues
    if size != residues:
        notes.info(
            "calibration-peptides",
            f"By their distinct peptides, {residues:,.0f} residues count as {size:,.0f}.",
        )
    return size


def _note_size(residues: float, source: str, notes: Notes) -> None:
    message = f"Calibrated E-values are for {residues:,.0f} residues: {source}."
    notes.info("calibration-size", message)


@dataclass(frozen=True)
class _Use:
    engine: str
    residues: float
    search: Mapping[str, object] | None
    notes: Notes

    def on(self, table: PsmTable, own: EngineCalibration | None) -> PsmTable:
        log_x = calibrated_log_x(table, own) if own else None
        if own is None or log_x is None:
            self.notes.warn(
                "not-calibrated",
                f"The matches of {self.engine} get no calibrated E-value: "
                + (f"they lack the score '{own.score}'." if own else "the calibration lacks it."),
                "Calibrate this engine, and give its results in a format with all its scores.",
            )
            evalue, codes = np.full(len(table.frame), np.nan), np.full(len(table.frame), 2)
            doubts = []
        else:
            evalue, is_covered = evalues(own, log_x, self.residues)
            codes = np.where(np.isnan(evalue), 2, np.where(is_covered, 0, 1))
            doubts = self._doubts(own, table.origin)
            low, high = np.exp([own.knots[0][1], own.knots[-1][1]])
            self.notes.info(
                "calibration-range",
                f"The calibration of {self.engine} covers E-values from {low:.2g} to {high:.2g}. "
                "Others are flagged as extrapolated.",
            )
        flags = [";".join(doubts) or "covered", ";".join(["extrapolated", *doubts]), "none"]
        flag = pd.array(flags, dtype="str").take(codes)
        return table.with_frame(table.frame.assign(calibrated_evalue=evalue, calibration=flag))

    def _doubts(self, own: EngineCalibration, origin: Origin) -> list[str]:
        """The flags that hold for all matches. Each is noted."""
        doubts, (smallest, largest) = {}, own.residues
        if not smallest / _SIZE_SLACK <= self.residues <= largest * _SIZE_SLACK:
            doubts["other-size"] = (
                f"on {smallest:,.0f} to {largest:,.0f} residues, and searched {self.residues:,.0f}"
            )
        then, now = own.version, origin.version
        changed = [
            f"{name} {value} (now {self.search.get(name)})"
            for name, value in with_former_values(own.search, SearchSettings).items()
            if self.search is not None
            and name not in IDLE_SETTINGS
            and _unordered(self.search.get(name)) != _unordered(value)
        ]
        if self.search is not None and own.extra != origin.extra:
            given, extra = own.extra or "none", origin.extra or "none"
            changed.append(f"the extra parameters {given} (now {extra})")
        if changed:
            doubts["other-settings"] = f"with {', '.join(changed)}"
        if now and then not in now and now not in then:
            doubts["other-version"] = f"in version {then}, and is now {now}"
        for flag, text in doubts.items():
            message = f"{self.engine} was calibrated {text}."
            self.notes.warn(f"calibration-{flag}", message, _RECALIBRATE)
        if self.search is not None:
            return list(doubts)
        self.notes.info(
            "calibration-unverified",
            "Calibrated E-values hold only for the search settings in the calibration file, and "
            "those of finished results cannot be checked.",
        )
        return [*doubts, "unverified-settings"]


def _unordered(value: object) -> object:
    return sorted(value) if isinstance(value, list | tuple) else value
