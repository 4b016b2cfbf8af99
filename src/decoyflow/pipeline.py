"""The whole analysis of finished results in one process."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.run_sheet import read_run_sheet
from decoyflow.config.settings import DEFAULT_SET, Settings
from decoyflow.estimation.experiment import GIVEN, Experiment
from decoyflow.io.errors import InputError
from decoyflow.io.files import describe_input, read_json
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results
from decoyflow.results.exports.headline import export_candidates
from decoyflow.results.folder import staged
from decoyflow.results.reported import audit_reported, publish_reported, q_columns
from decoyflow.results.summary import VARIANTS, publish, versions
from decoyflow.results.variants import conclude
from decoyflow.scoring.learning import fit_models
from decoyflow.scoring.parts import Part, variant_names
from decoyflow.scoring.winners import pick_winners

log = logging.getLogger("decoyflow.progress")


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
    with staged(settings.out, settings.input_files) as out:
        log.info("Reading results")
        part = _read(settings, notes)
        engines = {name: table.origin.version for name, table in sorted(part.tables.items())}
        experiment = replace(experiment_of(settings, list(engines), notes), versions=engines)
        files: list[str | Path] = [
            *settings.results,
            *settings.decoy_results,
            *settings.fasta,
            *settings.contaminants,
            *filter(None, [settings.calibration]),
        ]
        provenance = {
            "settings": settings.model_dump(mode="json", include=_relevant()),
            "versions": versions(engines),
            "inputs": [describe_input(Path(file)) for file in files if file != "none"],
            "databases": [],
        }
        reported = _audit_reported(part, experiment, notes)
        if any(table.frame["is_decoy"].any() for table in part.tables.values()):
            _export_candidates(out, part, experiment, notes)
            winners, models = select(
                calibrated(part, experiment, notes), list(engines), settings, notes
            )
            del part
            folder = out / VARIANTS / GIVEN
            variants = conclude(
                lambda e: [winners.pop(e)], models, experiment, folder, headline=True
            )
            variants[0]["audit"] |= {"reported": reported} if reported else {}
            publish(out, variants, notes, provenance, stored=out, home=settings.out)
        else:
            (table,) = part.tables.values()
            publish_reported(out, table, experiment, reported, notes, provenance)
        if settings.report:
            log.info("Drawing the report")
            from decoyflow.report.page import write_report

            write_report(out, out)
        return read_json(out / "summary.json")


def _read(settings: Settings, notes: Notes) -> Part:
    """Decoys are needed, unless there are another tool's q-values to audit."""
    try:
        tables = load_results(settings.results, settings, notes, decoy_paths=settings.decoy_results)
    except InputError:
        if not settings.entrapment_tag or settings.decoy_results:
            raise
        tables = load_results(settings.results, settings, notes, need_decoys=False)
        if len(tables) > 1 or not q_columns(tables[0]) or tables[0].frame["is_decoy"].any():
            raise
    return Part({table.origin.engine: table for table in tables})


def calibrated(part: Part, experiment: Experiment, notes: Notes) -> Part:
    """`part`, with calibrated E-values if the settings name a calibration."""
    if not experiment.settings.calibration:
        return part
    from decoyflow.calibration.annotate import annotate

    engines, database = experiment.engines, experiment.databases.get(DEFAULT_SET)
    return Part(annotate(part.tables, engines, experiment.settings, database, None, notes))


def _audit_reported(part: Part, experiment: Experiment, notes: Notes) -> dict[str, Any]:
    return {
        f"{engine}: {name}" if len(part.tables) > 1 else name: audit
        for engine, table in part.tables.items()
        if experiment.has_entrapment
        for name, audit in audit_reported(table, experiment, notes).items()
    }


def _export_candidates(out: Path, part: Part, experiment: Experiment, notes: Notes) -> None:
    settings, engines = experiment.settings, experiment.engines
    export_candidates(
        settings.exports,
        lambda: [part.variants(engines, settings.seed, notes)[variant_names(engines)[0]]],
        out / "exports",
    )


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
