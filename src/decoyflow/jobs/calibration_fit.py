"""Fit every engine's calibration, and check it on known proteins."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from decoyflow import __version__
from decoyflow.calibration.known import read_proteins, true_shares
from decoyflow.calibration.searching import Search, calibrate_engine
from decoyflow.calibration.stored import Calibration
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths


def _searches(job: Job) -> Iterator[tuple[str, Search]]:
    """Each search, after the name of its database."""
    for hits, record in zip(paths(job.input.hits), paths(job.input.searches), strict=True):
        told = read_json(record)
        facts = (told[key] for key in ("spectra", "residues", "replicate"))
        yield hits.stem, Search(PsmTable.read(hits), *facts)


def fit(job: Job, notes: Notes) -> None:
    by_engine: dict[str, list[Search]] = {}
    for _, search in _searches(job):
        by_engine.setdefault(search.hits.origin.engine, []).append(search)
    settings = SearchSettings(**job.params.search)
    engines = {name: calibrate_engine(own, settings) for name, own in by_engine.items()}
    records = [read_json(path) for path in paths([*job.input.records, *job.input.searches])]
    notes.extend(Notes([*job.params.notes, *(note for own in records for note in own["notes"])]))
    inputs = {entry["path"]: entry for own in records for entry in own.get("inputs", ())}
    provenance = {
        "decoyflow": __version__,
        "inputs": list(inputs.values()),
        "databases": [entry for own in records for entry in own.get("databases", ())],
    }
    calibration = Calibration(engines=engines, provenance=provenance, notes=notes.to_json())
    calibration.write(Path(job.output.calibration))


def check(job: Job, notes: Notes) -> Facts:
    calibration = Calibration.read(Path(job.input.calibration))
    true = read_proteins(paths(job.input.exclude), notes)["sequence"]
    databases: dict[str, dict[str, Any]] = {}
    for database, search in _searches(job):
        engine = search.hits.origin.engine
        shares = true_shares(search, calibration.engines[engine], true)
        databases.setdefault(database, {})[engine] = shares
    for record in paths(job.input.records):
        notes.extend(Notes(read_json(record)["notes"]))
    return {"databases": databases}
