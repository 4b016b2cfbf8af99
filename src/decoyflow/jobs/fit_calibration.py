"""Fit every engine's calibration."""

from collections.abc import Iterator
from pathlib import Path

from decoyflow import __version__
from decoyflow.calibration.searching import Search, calibrate_engine
from decoyflow.calibration.stored import Calibration
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Job, paths
from decoyflow.spectra.resolved import resolved


def run(job: Job, notes: Notes) -> None:
    by_engine: dict[str, list[Search]] = {}
    for _, search in searches(job):
        by_engine.setdefault(search.hits.origin.engine, []).append(search)
    settings = resolved(SearchSettings(**job.params.search), Path(job.input.spectra))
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


def searches(job: Job) -> Iterator[tuple[str, Search]]:
    """Each search, after the name of its database."""
    for hits, record in zip(paths(job.input.hits), paths(job.input.searches), strict=True):
        told = read_json(record)
        facts = {key: told[key] for key in ("spectra", "residues", "replicate")}
        yield hits.stem, Search(PsmTable.read(hits), **facts, density=told.get("density"))
