"""Check a calibration on a sample of known proteins."""

from pathlib import Path
from typing import Any

from decoyflow.calibration.known import read_proteins, true_shares
from decoyflow.calibration.stored import Calibration
from decoyflow.io.files import read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.fit_calibration import searches
from decoyflow.jobs.runner import Facts, Job, paths


def run(job: Job, notes: Notes) -> Facts:
    calibration = Calibration.read(Path(job.input.calibration))
    true = read_proteins(paths(job.input.exclude), notes)["sequence"]
    databases: dict[str, dict[str, Any]] = {}
    for database, search in searches(job):
        engine = search.hits.origin.engine
        shares = true_shares(search, calibration.engines[engine], true)
        databases.setdefault(database, {})[engine] = shares
    for record in paths(job.input.records):
        notes.extend(Notes(read_json(record)["notes"]))
    return {"databases": databases}
