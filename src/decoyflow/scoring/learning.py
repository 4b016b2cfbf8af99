"""Fitting the learned methods on a bounded sample of whole spectra."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.io.errors import CannotFit
from decoyflow.io.notes import Notes
from decoyflow.registry.methods import FALLBACK, METHODS, module
from decoyflow.scoring.parts import SECOND, Fit, Model, Models, Part, method_names, second_set
from decoyflow.scoring.winners import best_rows
from decoyflow.stats.arrays import Hashes
from decoyflow.stats.hashing import mix, spectrum_keys

log = logging.getLogger("decoyflow.progress")
_SAMPLE_SALT = 0x5A3F


class _Sample:
    """The spectra with the lowest seeded hashes, as many as fit whole into `rows` rows."""

    def __init__(self, rows: int, seed: int) -> None:
        self._rows, self._seed = rows, seed
        self._bound = np.uint64(2**64 - 1)
        self._priorities: list[Hashes] = []
        self._tables: list[PsmTable] = []

    def add(self, table: PsmTable) -> None:
        keys = spectrum_keys(table.frame["run"], table.frame["spectrum"])
        self._priorities.append(mix(mix(keys, self._seed), _SAMPLE_SALT))
        self._tables.append(table)
        priorities = np.concatenate(self._priorities)
        if len(priorities) > self._rows:
            self._bound = min(self._bound, np.partition(priorities, self._rows)[self._rows])
        if len(priorities) > 2 * self._rows:
            self.table()

    def table(self) -> PsmTable:
        kept = [priorities < self._bound for priorities in self._priorities]
        frames = [
            t.frame if k.all() else t.frame[k] for t, k in zip(self._tables, kept, strict=True)
        ]
        frame = pd.concat(frames)
        self._priorities = [np.concatenate(self._priorities)[np.concatenate(kept)]]
        self._tables = [self._tables[0].with_frame(frame)]
        return self._tables[0]


def fit_models(parts: Iterable[Part], engines: Sequence[str], settings: AnalysisSettings) -> Models:
    """Each engine's fit of each learned method among those to compute."""
    log.info("Fitting models")
    samples: dict[tuple[str, str], dict[str, _Sample]] = {}
    for part in parts:
        tables = part.variants(engines, settings.seed, Notes(quiet=True))
        for engine, table in (tables | ({"": part.second} if part.second else {})).items():
            for name in method_names(settings, table.origin) if len(table.frame) else ():
                if METHODS[name].ranks_by == "model":
                    sample, seen = _Sample(module(name).SAMPLE_ROWS, settings.seed), table
                    if not METHODS[name].reranks:
                        seen = table.with_frame(table.frame.take(best_rows(table, settings.seed)))
                    by_set = samples.setdefault((engine, name), {})
                    by_set.setdefault(part.search_set, sample).add(seen)
    models: Models = {}
    for engine, name in list(samples):
        tables = {key: sample.table() for key, sample in samples.pop((engine, name)).items()}
        own = settings if engine else settings.model_copy(update={"features": ()})
        models.setdefault(engine, {})[name] = _fit(name, tables, own)
    for name, second in models.pop("", {}).items():
        for fits in models.values():
            if name in fits and fits[name]["sets"]:
                _add_second(fits[name], second)
    return models


def _add_second(fit: Fit, second: Fit) -> None:
    """Their notes get codes of their own, since what those report holds for no other match."""
    fit["sets"] |= {second_set(name): model for name, model in second["sets"].items()}
    for note in second["notes"]:
        text = {"code": f"{SECOND}-{note['code']}", "message": f"Co-isolated: {note['message']}"}
        fit["notes"].append(note | text)


def _fit(name: str, samples: dict[str, PsmTable], settings: AnalysisSettings) -> Fit:
    notes = Notes(quiet=True)
    sets: dict[str, Model] = {}
    for search_set, sample in sorted(samples.items()):
        subject = f"Search set {search_set}" if len(samples) > 1 else ""
        own = Notes(quiet=True)
        try:
            if not sample.origin.has_peptides:
                raise CannotFit("plain lists of scores have no features")
            further = {key: getattr(settings, key) for key in getattr(module(name), "SETTINGS", ())}
            model = module(name).fit(
                sample, features=settings.features or None, seed=settings.seed, notes=own, **further
            )
            sets[search_set] = {"columns": sample.features, "model": model}
        except CannotFit as reason:
            own.fallback(
                f"{name}-to-{FALLBACK}",
                f"{name} gave way to {FALLBACK}, on the engine's own score: "
                f"{str(reason).rstrip('.')}.",
                "The q-values hold; fewer matches may be accepted.",
            )
        notes.extend(own, subject)
    return {"sets": sets if len(sets) == len(samples) else {}, "notes": notes.to_json()}
