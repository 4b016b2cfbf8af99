"""The experiment-wide step of one replicate of the audit. It keeps no tables."""

from decoyflow.audit.replicates import replicate_of
from decoyflow.io.notes import Notes
from decoyflow.jobs.estimate_error import stored_winners
from decoyflow.jobs.runner import Facts, Job
from decoyflow.pipeline import outcomes


def run(job: Job, notes: Notes) -> Facts:
    _, outcome = next(outcomes(*stored_winners(job)))
    notes.extend(outcome.notes)
    return {"replicate": replicate_of(outcome)}
