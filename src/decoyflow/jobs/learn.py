"""Fit the learned methods on a sample of all parts."""

from pathlib import Path

from decoyflow.analysis.learning import fit_models
from decoyflow.files import write_json
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Job
from decoyflow.notes import Notes
from decoyflow.settings.analysis import AnalysisSettings


def run(job: Job, notes: Notes) -> None:
    candidates = Candidates(job)
    models = fit_models(candidates, candidates.engines, AnalysisSettings(**job.params.settings))
    write_json(Path(job.output.models), {"engines": candidates.engines, "models": models})
