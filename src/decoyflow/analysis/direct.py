"""The whole analysis of finished results in one process."""

import logging
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from decoyflow.analysis.conclusion import conclude
from decoyflow.analysis.experiment import GIVEN, Experiment
from decoyflow.analysis.learning import fit_models
from decoyflow.analysis.parts import Part, variant_names
from decoyflow.analysis.summary import HEADLINE_TABLES, VARIANTS, publish, versions
from decoyflow.analysis.winners import pick_winners
from decoyflow.errors import InputError
from decoyflow.files import describe_input, read_json
from decoyflow.notes import Notes
from decoyflow.psms import PsmTable
from decoyflow.readers.load import load_results
from decoyflow.run_sheet import read_run_sheet
from decoyflow.settings.analysis import AnalysisSettings
from decoyflow.settings.workflow import DEFAULT_SET, Settings

log = logging.getLogger("decoyflow.progress")
_OURS = (*HEADLINE_TABLES, "comparison.tsv", "report.html", "plots", "exports", VARIANTS)


def select(
    part: Part, engines: Sequence[str], settings: AnalysisSettings, notes: Notes
) -> tuple[dict[str, PsmTable], dict[str, Any]]:
    """Fit the models on an experiment of one part, and pick each variant's winners."""
    log.info("Fitting models")
    models = fit_models([part], engines, settings)
    log.info("Scoring")
    return {
        engine: pick_winners(table, models.get(engine, {}), DEFAULT_SET, settings)
        for engine, table in part.variants(engines, settings.seed, notes).items()
    }, models


def analyse(settings: Settings) -> dict[str, Any]:
    """Write a results folder from `settings.results`, and return its summary."""
    notes = Notes(quiet=True)
    fasta = [Path(file) for file in (*settings.fasta, *settings.contaminants) if file != "none"]
    with _staged(settings.out) as out:
        log.info("Reading results")
        tables = load_results(settings.results, settings, notes, decoy_paths=settings.decoy_results)
        part = Part({table.origin.engine: table for table in tables})
        engines = {name: table.origin.version for name, table in sorted(part.tables.items())}
        experiment = experiment_of(settings, list(engines), notes)
        if "pin" in settings.exports:
            from decoyflow.writers.pin import write_pin

            candidates = part.variants(list(engines), settings.seed, notes)
            write_pin(out / "exports" / "psms.pin", [candidates[variant_names(list(engines))[0]]])
        winners, models = select(part, list(engines), settings, notes)
        del tables, part
        folder = out / VARIANTS / GIVEN
        variants = conclude(lambda e: [winners.pop(e)], models, experiment, folder, headline=True)
        files = [*settings.results, *settings.decoy_results, *fasta]
        provenance = {
            "settings": settings.model_dump(mode="json", include=_relevant()),
            "versions": versions(engines),
            "inputs": [describe_input(file) for file in files],
            "databases": [],
        }
        publish(out, variants, notes, provenance)
        if settings.report:
            log.info("Drawing the report")
            from decoyflow.report.page import write_report

            write_report(out)
    return read_json(settings.out / "summary.json")


def _relevant() -> set[str]:
    given = {"results", "decoy_results", "fasta", "contaminants", "runs", "search"}
    return given | set(AnalysisSettings.model_fields)


def experiment_of(settings: Settings, engines: list[str], notes: Notes) -> Experiment:
    """The experiment behind finished results: their run sheet and FASTA, if given."""
    runs = read_run_sheet(settings.runs, (), need_files=False) if settings.runs else []
    databases = {}
    if settings.fasta:
        from decoyflow.database.build import load_database

        log.info("Reading the FASTA")
        databases[DEFAULT_SET] = load_database(
            [Path(file) for file in settings.fasta],
            contaminants=[Path(file) for file in settings.contaminants if file != "none"],
            digestion=settings.search.digestion,
            decoy_tag=settings.decoy_tag,
            entrapment_tag=settings.entrapment_tag,
            notes=notes,
        )
    return Experiment(settings, engines, GIVEN, {run.name: run for run in runs}, databases)


@contextmanager
def _staged(out: Path) -> Iterator[Path]:
    """A folder whose content replaces the last analysis in `out`, only if the block succeeds."""
    is_new = not out.exists()
    try:
        out.mkdir(parents=True, exist_ok=True)
        stage = Path(tempfile.mkdtemp(prefix=".partial-", dir=out))
    except OSError as error:
        cause = f"no results folder can be made here ({error.strerror})"
        raise InputError(out, cause, "Choose another --out.") from error
    try:
        yield stage
        for name in _OURS if (out / "summary.json").exists() else ():
            if (out / name).is_file():
                (out / name).unlink()
        shutil.rmtree(out / VARIANTS / GIVEN, ignore_errors=True)
        for path in sorted(stage.rglob("*"), key=lambda path: path.name == "summary.json"):
            if path.is_file():
                target = out / path.relative_to(stage)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.replace(target)
    finally:
        shutil.rmtree(stage)
        if is_new and not any(out.iterdir()):
            out.rmdir()
