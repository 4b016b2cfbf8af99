"""Where a workflow's runs and FASTA files come from."""

from dataclasses import dataclass, field
from pathlib import Path

from decoyflow.errors import DecoyflowError
from decoyflow.notes import Notes
from decoyflow.run_sheet import Run, check_files, read_run_sheet, runs_of_files
from decoyflow.settings.workflow import Settings

DEMO_FASTA = "demo/simulated.fasta"
DEMO_SPECTRA = ("demo/simulated_1.mgf", "demo/simulated_2.mgf")


@dataclass(frozen=True)
class Inputs:
    """A file under `settings.out` may be one that the workflow has yet to make."""

    settings: Settings
    runs: list[Run]
    fasta: list[Path]
    contaminants: list[Path]
    entrapment: list[Path] = field(default_factory=list)

    def is_made(self, path: Path) -> bool:
        """Whether the workflow makes this input, and not the user."""
        return self.settings.demo and path.is_relative_to(self.settings.out / "demo")


def resolve_inputs(settings: Settings, notes: Notes) -> Inputs:
    fasta = [Path(file) for file in settings.fasta]
    contaminants = [Path(file) for file in settings.contaminants if file != "none"]
    foreign = [
        Path(file)
        for file in [settings.entrapment]
        if file not in (None, "shuffled", "none") and file
    ]
    check_files([*fasta, *contaminants, *foreign, *settings.results, *settings.decoy_results])
    if settings.results:
        if settings.entrapment not in (None, "none"):
            raise DecoyflowError(
                "Entrapment cannot be added to finished results. If their database held some, "
                "name it with --entrapment-tag."
            )
        runs = read_run_sheet(settings.runs, (), need_files=False) if settings.runs else []
        return Inputs(settings, runs, fasta, contaminants)
    if settings.spectra and settings.runs:
        raise DecoyflowError("Both spectra and a run sheet are given. Keep one.")
    if settings.demo:
        runs = [Run.alone(Path(name).stem, settings.out / name) for name in DEMO_SPECTRA]
        return Inputs(settings, runs, [settings.out / DEMO_FASTA], contaminants, foreign)
    if settings.runs:
        runs = read_run_sheet(settings.runs, settings.search_sets)
    elif settings.spectra:
        runs = runs_of_files(settings.spectra)
    else:
        raise DecoyflowError("There is nothing to analyse. Give --spectra, --results or --pride.")
    if not fasta and not settings.calibrate.exclude:
        raise DecoyflowError("A search needs proteins. Give --fasta.")
    return Inputs(settings, runs, fasta, contaminants, foreign)
