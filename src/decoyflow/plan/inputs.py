"""Where a workflow's runs and FASTA files come from."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from decoyflow.config.run_sheet import Run, check_files
from decoyflow.config.settings import PROTEOME, USUAL_CONTAMINANTS, Settings
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.plan.fetches import Fetches
from decoyflow.plan.pairing import with_open_tolerance
from decoyflow.plan.runs import gather_runs
from decoyflow.sources import choice

DEMO_FASTA = "demo/simulated.fasta"
DEMO_SPECTRA = ("demo/simulated_1.mgf", "demo/simulated_2.mgf")

log = logging.getLogger("decoyflow")


@dataclass(frozen=True)
class Inputs:
    """A file under `settings.out` may be one that the workflow has yet to make.

    A run's file is a peak list; `fetches.raw` has the raw file behind a converted one.
    """

    settings: Settings
    runs: list[Run]
    fasta: list[Path]
    contaminants: list[Path]
    entrapment: list[Path]
    fetches: Fetches

    @cached_property
    def made(self) -> dict[Path, None]:
        """The inputs that the workflow makes, and not the user."""
        names = [*self.fetches.roles, *(DEMO_FASTA, *DEMO_SPECTRA) * self.settings.demo]
        return dict.fromkeys(self.settings.out / name for name in names)

    def is_made(self, path: Path) -> bool:
        own = self.settings.calibrate.exclude and path == self.settings.out / "calibration.json"
        return bool(own) or path in self.made


def resolve_inputs(settings: Settings, notes: Notes, *, later: bool = False) -> Inputs:
    """Only a PRIDE project's first listing needs the network. `later`: other rules may have yet
    to make the files.
    """
    _refuse_mixtures(settings)
    has_proteome = any(map(PROTEOME.fullmatch, settings.fasta))
    if has_proteome and not settings.contaminants and not settings.results:
        settings = settings.model_copy(update={"contaminants": (USUAL_CONTAMINANTS,)})
    fetches = Fetches(settings)
    fasta = fetches.fasta(settings.fasta, "fasta")
    contaminants = fetches.fasta(settings.contaminants, "contaminants")
    foreign = fetches.fasta([settings.entrapment or "none"], "entrapment")
    sheets = [path for path in (settings.runs, settings.sdrf) if path]
    given = [*fasta, *contaminants, *foreign, *settings.results, *settings.decoy_results, *sheets]
    check_files([path for path in given if not fetches.makes(path)], later=later)
    if settings.demo:
        runs = [Run.alone(Path(name).stem, settings.out / name) for name in DEMO_SPECTRA]
        return Inputs(settings, runs, [settings.out / DEMO_FASTA], contaminants, foreign, fetches)

    project = fetches.list_project(notes) if fetches.accession else {}
    settings, runs = gather_runs(settings, fetches, project, notes, later=later)
    if settings.results and not settings.spectra:
        return Inputs(settings, runs, fasta, contaminants, [], fetches)
    if settings.results:
        settings = with_open_tolerance(settings)
    elif not fasta and not settings.calibrate.exclude:
        if not project:
            raise DecoyflowError("A search needs proteins. Give --fasta.")
        own = choice.choose_fasta(fetches.accession, list(project), notes)
        fasta = [fetches.from_pride(own, "fasta")]
    runs = [replace(run, file=fetches.searchable(run.name, run.file)) for run in runs]
    if fetches.pride:
        log.info("%s", fetches.preview()[0])
    return Inputs(settings, runs, fasta, contaminants, foreign, fetches)


def _refuse_mixtures(settings: Settings) -> None:
    if settings.results and settings.entrapment not in (None, "none"):
        raise DecoyflowError(
            "Entrapment cannot be added to finished results. If their database held some, "
            "name it with --entrapment-tag."
        )
    if settings.runs and (settings.sdrf or (settings.spectra and not settings.results)):
        other = "an SDRF" if settings.sdrf else "spectra"
        raise DecoyflowError(f"Both {other} and a run sheet are given. Keep one.")
    if settings.pride.files and not settings.pride.accession:
        raise DecoyflowError("--files chooses among the files of a project. Name it with --pride.")
    proteomes = [name for name in (*settings.fasta, settings.entrapment or "") if name]
    for name in filter(PROTEOME.fullmatch, proteomes):
        if proteomes.count(name) > 1:
            raise DecoyflowError(f"The proteome {name} is given twice. Give it once.")
