"""Score one part's candidates, and keep the winners."""

from pathlib import Path

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.io.files import describe_input, read_json
from decoyflow.io.notes import Notes
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.jobs.stored import write_tables
from decoyflow.scoring.parts import Part
from decoyflow.scoring.winners import winners_of


def run(job: Job, notes: Notes) -> Facts:
    settings = AnalysisSettings(**job.params.settings)
    fitted = read_json(Path(job.input.models))
    (part,) = Candidates(job)
    if job.params.calibration:
        part = _calibrated(part, fitted["engines"], job, notes)
    winners = winners_of(part, fitted["engines"], fitted["models"], settings, notes)
    write_tables(Path(job.output.winners), winners, part.search_set)
    return {"inputs": [describe_input(file) for file in paths(job.input.calibration)]}


def _calibrated(part: Part, engines: list[str], job: Job, notes: Notes) -> Part:
    from decoyflow.calibration.annotate import annotate
    from decoyflow.database.model import Database

    told, (file,) = job.params.calibration, paths(job.input.calibration)
    settings = AnalysisSettings(calibration=file, **told["settings"])
    database = next(map(Database.read, paths(job.input.database)), None)
    tables = annotate(part.tables, engines, settings, database, told["search"], notes)
    return Part(tables, part.search_set)
