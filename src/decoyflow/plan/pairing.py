"""Finished results that come with their spectra."""

from dataclasses import replace
from pathlib import Path

from decoyflow.config.run_sheet import Run, read_run_sheet, run_name
from decoyflow.config.search import AUTO, SearchSettings
from decoyflow.config.settings import Settings
from decoyflow.io.errors import InputError


def described_by_sheet(runs: list[Run], sheet: Path) -> list[Run]:
    """The runs of some spectrum files, with the names, samples and fractions of a run sheet."""
    rows = read_run_sheet(sheet, (), need_files=False)
    by_path: dict[Path, list[Run]] = {}
    by_file: dict[str, list[Run]] = {}
    for row in rows:
        by_path.setdefault(row.file.resolve(), []).append(row)
        by_file.setdefault(run_name(row.file), []).append(row)
    by_name = {row.name: [row] for row in rows}
    described: dict[str, Run] = {}
    for run in runs:
        found = by_path.get(run.file.resolve()) or by_name.get(run.name) or by_file.get(run.name)
        if not found or len(found) > 1 or found[0].name in described:
            raise InputError(
                sheet,
                f"the spectrum file {run.file} has no row of its own",
                "With results and spectra, name each spectrum file once in the column 'file'.",
            )
        described[found[0].name] = replace(found[0], file=run.file)
    return list(described.values())


def with_open_tolerance(settings: Settings) -> Settings:
    """Our default says nothing of another's search, so fragments are measured unless stated.

    Nothing uses the precursor tolerance, so that is not.
    """
    search, changes = settings.search, {}
    if "fragment_tolerance" not in search.model_fields_set:
        changes["fragment_tolerance"] = AUTO
    if search.precursor_tolerance == AUTO:
        changes["precursor_tolerance"] = SearchSettings().precursor_tolerance
    return settings.model_copy(update={"search": search.model_copy(update=changes)})
