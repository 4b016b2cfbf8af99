"""Score one part's candidates, and keep the winners."""

from pathlib import Path

from decoyflow.analysis.winners import pick_winners
from decoyflow.files import read_json
from decoyflow.jobs.candidates import Candidates
from decoyflow.jobs.runner import Job
from decoyflow.jobs.stored import write_tables
from decoyflow.notes import Notes
from decoyflow.settings.analysis import AnalysisSettings


def run(job: Job, notes: Notes) -> None:
    settings = AnalysisSettings(**job.params.settings)
    fitted = read_json(Path(job.input.models))
    (part,) = Candidates(job)
    winners = {
        engine: pick_winners(table, fitted["models"].get(engine, {}), part.search_set, settings)
        for engine, table in part.variants(fitted["engines"], settings.seed, notes).items()
    }
    write_tables(Path(job.output.winners), winners, part.search_set)
