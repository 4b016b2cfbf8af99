"""The runs of a workflow: from files, a run sheet, an SDRF or a public project."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from decoyflow.config.run_sheet import Run, name_files, read_run_sheet, run_name, runs_of_files
from decoyflow.config.sdrf import table as sdrf
from decoyflow.config.sdrf.acquisition import refuse_unsearchable
from decoyflow.config.sdrf.search import apply_sdrf
from decoyflow.config.sdrf.table import Entry
from decoyflow.config.settings import DEFAULT_SET, Settings
from decoyflow.io.errors import DecoyflowError, InputError, suggest
from decoyflow.io.notes import Notes
from decoyflow.plan.fetches import Fetches
from decoyflow.plan.pairing import described_by_sheet
from decoyflow.sources import choice
from decoyflow.sources.choice import format_rank, run_key, some
from decoyflow.sources.pride import RemoteFile


def gather_runs(
    settings: Settings,
    fetches: Fetches,
    project: dict[RemoteFile, str],
    notes: Notes,
    *,
    later: bool,
) -> tuple[Settings, list[Run]]:
    """The runs, and the settings as an SDRF completes them. `project` is PRIDE's listing."""
    entries = sdrf.read_sdrf(settings.sdrf) if settings.sdrf else []
    if settings.sdrf and not (settings.results or settings.spectra or settings.pride.files):
        refuse_unsearchable(settings.sdrf, entries)  # before their files are sought
    if settings.results and not (entries or settings.spectra):
        return settings, read_run_sheet(
            settings.runs, (), need_files=False
        ) if settings.runs else []
    if settings.results and not settings.spectra:
        named = [Path(entry.file) for entry in entries]
        runs = [Run.alone(name, file) for name, file in zip(name_files(named), named, strict=True)]
    elif project and settings.runs:
        return settings, _project_sheet(settings, settings.runs, fetches, project, notes)
    elif project:
        runs = _project_runs(settings, entries, fetches, project, notes)
    elif settings.runs and settings.spectra:
        runs = described_by_sheet(runs_of_files(settings.spectra, later=later), settings.runs)
    elif settings.runs:
        return settings, read_run_sheet(settings.runs, settings.search_sets, later=later)
    elif settings.spectra:
        runs = runs_of_files(settings.spectra, later=later)
    elif settings.sdrf:
        runs = runs_of_files(_beside(settings.sdrf, entries))
    else:
        raise DecoyflowError("There is nothing to analyse. Give --spectra, --results or --pride.")
    return (
        _described(settings, settings.sdrf, entries, runs, notes)
        if settings.sdrf
        else (settings, runs)
    )


def _project_runs(
    settings: Settings,
    entries: Sequence[Entry],
    fetches: Fetches,
    project: dict[RemoteFile, str],
    notes: Notes,
) -> list[Run]:
    """Each run's name is that of its file in the project, not of the download."""
    accession, patterns = fetches.accession, settings.pride.files
    wanted = {run_key(entry.file) for entry in entries} or None
    files = choice.choose_spectra(accession, list(project), patterns, notes, wanted=wanted)
    if not entries and (own := [f.name for f in project if "sdrf" in f.name.lower()]):
        notes.info("project-sdrf", f"{accession} has {some(own)}, which --sdrf would follow.")
    names = [run_name(Path(project[file])) for file in files]
    counts = Counter(names)
    return [
        Run.alone(name if counts[name] == 1 else project[file], fetches.from_pride(file, "spectra"))
        for name, file in zip(names, files, strict=True)
    ]


def _project_sheet(
    settings: Settings, sheet: Path, fetches: Fetches, project: dict[RemoteFile, str], notes: Notes
) -> list[Run]:
    """A run sheet whose `file` column names files of the project."""
    if settings.pride.files:
        raise DecoyflowError("Both the run sheet and --files choose the project's files. Keep one.")
    by_label = {label: file for file, label in project.items()}
    runs, seen = [], set()
    for run in read_run_sheet(sheet, settings.search_sets, need_files=False):
        if (name := run.file.name) not in by_label:
            hint = suggest(name, by_label)
            remedy = hint if hint.startswith("Did") else f"It has: {some(by_label)}."
            raise InputError(sheet, f"{fetches.accession} has no file '{name}'", remedy)
        if name in seen:
            raise InputError(sheet, f"the file '{name}' is given twice", "Give each file once.")
        seen.add(name)
        (file,) = choice.choose_spectra(fetches.accession, [by_label[name]], (), notes)
        runs.append(replace(run, file=fetches.from_pride(file, "spectra")))
    return runs


def _beside(path: Path, entries: Sequence[Entry]) -> list[Path]:
    """The SDRF's files, each as a peak list if there is one, else as it is named."""
    on_disk: dict[Path, dict[str, Path]] = {}
    files, absent = [], []
    for entry in entries:
        named = path.parent / entry.file
        if named.parent not in on_disk:
            usable = [f for f in named.parent.glob("*") if format_rank(f.name)]
            usable.sort(key=lambda file: (format_rank(file.name), file.name), reverse=True)
            on_disk[named.parent] = {run_key(file.name): file for file in usable}
        is_peak_list = named.is_file() and not choice.is_raw(named.name) and format_rank(named.name)
        file = named if is_peak_list else on_disk[named.parent].get(run_key(named.name), named)
        files.append(file)
        absent += [] if file.exists() else [entry]
    if absent:
        raise InputError(
            path,
            f"{len(absent)} of its {len(entries)} files are not beside it, in any format: "
            + some(entry.file for entry in absent),
            "Add --pride to download them, or name those that you have with --spectra.",
            f"line {absent[0].line}",
        )
    return files


def _described(
    settings: Settings, path: Path, entries: Sequence[Entry], runs: Sequence[Run], notes: Notes
) -> tuple[Settings, list[Run]]:
    """`runs`, with the samples, fractions and search settings that the SDRF gives them."""
    by_key: dict[str, list[Entry]] = {}
    for entry in entries:
        by_key.setdefault(run_key(entry.file), []).append(entry)
    chosen = [_entry_of(run, by_key, path) for run in runs]
    used = {entry.file for entry in chosen}
    if unused := [entry.file for entry in entries if entry.file not in used]:
        message = f"{len(unused)} of the SDRF's {len(entries)} files are not searched"
        if settings.pride.accession and not settings.pride.files:
            message += f", since the project does not list them: {some(unused)}."
            notes.warn("sdrf-files-left-out", message, "Download them by hand, and use --spectra.")
        else:
            notes.info("sdrf-files-left-out", f"{message}: {some(unused)}.")
    kit = sorted({label for entry in entries for label in entry.cells(sdrf.LABEL)})
    settings, sets = apply_sdrf(settings, path, chosen, kit, notes)
    return settings, [
        Run(
            run.name,
            run.file,
            entry.sample or run.name,
            entry.fraction(notes),
            DEFAULT_SET if settings.results else search_set,
        )
        for run, entry, search_set in zip(runs, chosen, sets, strict=True)
    ]


def _entry_of(run: Run, by_key: dict[str, list[Entry]], path: Path) -> Entry:
    """By name without the extension; among namesakes, by their folders."""
    found = by_key.get(run_key(run.file.name)) or by_key.get(run.name.casefold(), [])
    if len(found) > 1:
        folders = run.file.parent.parts
        found = [
            entry
            for entry in found
            if (own := Path(entry.file).parent.parts) == folders[len(folders) - len(own) :]
        ]
    if len(found) != 1:
        raise InputError(
            path,
            f"{'several data files' if found else 'no row'} can stand for {run.file.name}",
            "Each run needs one data file of its name, with any extension, in comment[data file].",
        )
    return found[0]
