"""Fit the learned methods on a sample of all parts."""

from pathlib import Path

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.io.files import write_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Job
from decoyflow.scoring.learning import fit_models


def run(job: Job, notes: Notes) -> None:
    candidates = Candidates(job)
    models = fit_models(candidates, candidates.engines, AnalysisSettings(**job.params.settings))
    write_json(Path(job.output.models), {"engines": candidates.engines, "models": models})
