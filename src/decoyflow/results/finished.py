"""The two ends of an analysis of finished results in one process: its files in, its folder out."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self

from decoyflow.audit.checks import Variant
from decoyflow.audit.reported import Reported, q_columns, reported_psms
from decoyflow.columnar.psms import PsmTable
from decoyflow.columnar.writing import write_table
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.database import GIVEN
from decoyflow.config.run_sheet import read_run_sheet
from decoyflow.config.settings import DEFAULT_SET, Settings
from decoyflow.estimation.experiment import Experiment
from decoyflow.io.errors import InputError
from decoyflow.io.files import describe_input, write_json
from decoyflow.io.notes import Notes
from decoyflow.presentation.wording import LEVELS
from decoyflow.readers.load import Loaded, load_results
from decoyflow.registry.exports import EXPORTS
from decoyflow.results import summary
from decoyflow.results.exports import write_exports
from decoyflow.results.ledger import ACCEPTED
from decoyflow.results.variants import write_variants
from decoyflow.scoring.parts import Part, headline_candidates

log = logging.getLogger("decoyflow.progress")
_FILES = ("results", "decoy_results", "fasta", "contaminants")
USED = {*_FILES, "out", "runs", "search", *AnalysisSettings.model_fields}


def names(settings: Settings) -> list[str]:
    """The files besides the tables that will be written, and that could be in a user's way."""
    exports = [f"exports/{file}" for name in settings.exports for file in EXPORTS[name].files]
    return [*ACCEPTED, *exports, *["report.html"] * settings.report]


def only(settings: Settings, used: set[str], notes: Notes) -> Settings:
    """`settings` with all but the keys `used` at their defaults. A warning names those."""
    defaults, used = Settings(), used if settings.fasta else used - {"search", "contaminants"}
    ignored = {
        key: getattr(defaults, key)
        for key in sorted(settings.model_fields_set)
        if key not in used and getattr(settings, key) != getattr(defaults, key)
    }
    if ignored:
        message = f"These settings have no effect here: {', '.join(ignored)}."
        notes.warn("settings-ignored", message, "Leave them out, or give them where they apply.")
    return settings.model_copy(update=ignored)


@dataclass(frozen=True)
class Parts:
    """An experiment's candidates, to be gone through as often as needed."""

    tables: Iterable[dict[str, PsmTable]]
    versions: dict[str, str]  # of the engines, by name

    @classmethod
    def of(cls, part: Part) -> Self:
        versions = {name: table.origin.version for name, table in sorted(part.tables.items())}
        return cls([part.tables], versions)

    def __iter__(self) -> Iterator[Part]:
        return map(Part, self.tables)


def read(settings: Settings, notes: Notes) -> Parts:
    """Decoys are needed, unless there are another tool's q-values to audit."""
    log.info("Reading results")
    try:
        loaded = Loaded(settings.results, settings, notes, decoy_paths=settings.decoy_results)
    except InputError:
        if not settings.entrapment_tag or settings.decoy_results:
            raise
        table, *others = load_results(settings.results, settings, notes, need_decoys=False)
        if others or not q_columns(table) or table.frame["is_decoy"].any():
            raise
        return Parts.of(Part({table.origin.engine: table}))
    return Parts(loaded, loaded.versions)


def experiment_of(parts: Parts, settings: Settings, notes: Notes) -> Experiment:
    """With the run sheet and the FASTA, if given."""
    sheet = read_run_sheet(settings.runs, (), need_files=False) if settings.runs else []
    runs, databases = {run.name: run for run in sheet}, {}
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
    return Experiment(settings, [*parts.versions], GIVEN, runs, databases, versions=parts.versions)


def export(out: Path, parts: Parts, experiment: Experiment, notes: Notes) -> None:
    """The exports that are written from the candidates."""
    settings = experiment.settings
    tables = partial(headline_candidates, parts, experiment.engines, settings.seed, notes)
    write_exports(settings.exports, tables, out / "exports", of_candidates=True)


def write(
    out: Path,
    variants: Iterable[Variant],
    reported: dict[str, Reported],
    settings: Settings,
    experiment: Experiment,
    notes: Notes,
) -> None:
    provenance = _provenance(settings, experiment)
    records = write_variants(variants, out / summary.VARIANTS / GIVEN, headline=True)
    if reported:
        records[0]["audit"]["reported"] = reported
    summary.publish(out, records, notes, provenance, stored=out, home=settings.out)


def write_reported(
    out: Path,
    part: Part,
    reported: dict[str, Reported],
    settings: Settings,
    experiment: Experiment,
    notes: Notes,
) -> None:
    """psms.tsv and summary.json for results without decoys, which allow no estimate of ours."""
    notes.fallback(
        "audit-only",
        "The results hold no decoys, so their own q-values were audited and nothing was estimated.",
        "Add the decoys with --decoy-results for PEPs and proteins.",
    )
    write_table(out / "psms.tsv", reported_psms(part.tables[experiment.engines[0]], experiment))
    by_unit = {audit["unit"]: audit for audit in reversed(reported.values())}
    content = {
        "fdr": settings.fdr,
        "method": "reported",
        "accepted": {unit: audit["originals"] for unit, audit in by_unit.items()},
        "pi0": None,
        "audit": {"bound": dict.fromkeys(LEVELS), "entrapment": by_unit, "reported": reported},
        "warnings": summary.warning_lines(notes),
        "notes": notes.to_json(),
        "comparison_notes": [],
        **_provenance(settings, experiment),
    }
    write_json(out / "summary.json", content, summary.FORMAT_VERSION)


def _provenance(settings: Settings, experiment: Experiment) -> summary.Provenance:
    files = [*(file for key in _FILES for file in getattr(settings, key)), settings.calibration]
    return {
        "settings": settings.model_dump(mode="json", include=USED - {"out"}),
        "versions": summary.versions(experiment.versions),
        "inputs": [describe_input(Path(file)) for file in files if file not in (None, "none")],
        "databases": [],
    }
