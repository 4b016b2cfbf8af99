"""Score one part's candidates, and keep the winners."""

from pathlib import Path

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.io.files import describe_input, read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.jobs.stored import write_tables
from decoyflow.plan import tasks
from decoyflow.scoring.winners import winners_of


def run(job: Job, notes: Notes) -> Facts:
    settings = AnalysisSettings(**job.params.settings)
    fitted = read_json(Path(job.input.models))
    (part,) = Candidates(job)
    told: tasks.Calibrate | None = job.params.calibration
    if told:
        from decoyflow.calibration.annotate import annotate
        from decoyflow.config.search import SearchSettings
        from decoyflow.database.model import Database
        from decoyflow.spectra.resolved import resolved

        own = AnalysisSettings(calibration=paths(job.input.calibration)[0], **told["settings"])
        database = next(map(Database.read, paths(job.input.database)), None)
        search = None
        for spectra in paths(job.input.spectra):
            search = resolved(SearchSettings(**told["search"] or {}), spectra).model_dump(
                mode="json"
            )
        part = annotate(part, fitted["engines"], own, database, search, notes)
    winners = winners_of(part, fitted["engines"], fitted["models"], settings, notes)
    write_tables(Path(job.output.winners), winners, part.search_set)
    return {"inputs": [describe_input(file) for file in paths(job.input.calibration)]}
