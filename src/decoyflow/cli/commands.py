"""Each command turns its arguments into settings and makes one call."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from decoyflow.cli import console
from decoyflow.config import loading
from decoyflow.config.loading import Layer
from decoyflow.config.settings import Settings
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.results.closing import show_summary


def _settings(arguments: Namespace, **defaults: Any) -> Settings:
    """The command's own defaults, under `--config`, under the flags, under `--set`."""
    given = vars(arguments)
    layers = [Layer(defaults, "the defaults", Path.cwd())]
    if "config" in given:
        layers.append(loading.file_layer(arguments.config))
    flags: dict[str, Any] = {}
    for key, value in given.items():
        if key.partition(".")[0] in Settings.model_fields:
            flags = loading.overlay(flags, loading.nest(key, value))
    layers.append(Layer(flags, "the command line", Path.cwd()))
    return loading.resolve(layers + loading.assignment_layers(given.get("set", ())))


def _launch(settings: Settings, arguments: Namespace, target: str) -> bool:
    from decoyflow.launch.start import launch

    given = arguments.cores, arguments.profile, arguments.snakemake
    return launch(settings, target, *given, plan_only=arguments.dry_run)


def _make_way(arguments: Namespace, inputs: list[Path]) -> None:
    """For a command that writes the one file that `--out` names."""
    from decoyflow.results.exclusive import sweep_beside
    from decoyflow.results.ledger import identities, refuse_inputs

    config = [arguments.config] if "config" in arguments else []
    refuse_inputs([arguments.file], identities([*inputs, *config]))
    sweep_beside(arguments.file)


def run(arguments: Namespace) -> None:
    settings = _settings(arguments)
    if _launch(settings, arguments, "all") and (settings.out / "summary.json").exists():
        show_summary(settings.out)


def fdr(arguments: Namespace) -> None:
    from decoyflow.pipeline import analyse

    settings = _settings(arguments, compare=False)
    analyse(settings)
    show_summary(settings.out)


def convert(arguments: Namespace) -> None:
    from decoyflow.results.converted import convert_results

    settings = _settings(arguments)
    _make_way(arguments, settings.input_files)
    rows = convert_results(settings.results, settings.decoy_results, settings, arguments.file)
    console.say(f"Wrote {rows:,} matches to {arguments.file}")


def decoys(arguments: Namespace) -> None:
    from decoyflow.jobs.build_database import database_from
    from decoyflow.plan.parameters import database_parameters

    settings = _settings(arguments)
    _make_way(arguments, settings.input_files)
    database = database_from(
        settings.fasta,
        settings.contaminants,
        settings.entrapment,
        database_parameters(settings, settings.search, settings.decoys[0]),
        Notes(),
    )
    database.write_fasta(arguments.file, "decoys" if arguments.decoys_only else "all")
    console.say(f"Wrote {arguments.file}")


def random_db(arguments: Namespace) -> None:
    from decoyflow.database.random_db import write_random_database

    _make_way(arguments, [*arguments.exclude, Path(arguments.frequencies)])
    write_random_database(
        arguments.file,
        arguments.residues,
        exclude=arguments.exclude,
        min_length=arguments.min_length,
        frequencies=arguments.frequencies,
        seed=_settings(arguments).seed,
        notes=Notes(),
    )
    console.say(f"Wrote {arguments.file}")


def calibrate(arguments: Namespace) -> None:
    settings = _settings(arguments)
    if not settings.calibrate.exclude:
        raise DecoyflowError("Name the proteins that the sample may contain with --exclude.")
    if _launch(settings, arguments, "calibration"):
        console.say(f"The calibration is {settings.out / 'calibration.json'}")


def reproduce(arguments: Namespace) -> None:
    from decoyflow.launch.passed import understood
    from decoyflow.provenance.reproduce import reproduce_run

    if "out" not in arguments:
        raise DecoyflowError("Name a new results folder with --out.")

    def permit(programs: list[str]) -> bool:
        console.say(
            "\n  ".join(["The lock names programs to start, or input for them:", *programs])
        )
        if arguments.dry_run or understood(arguments.snakemake).is_dry:
            console.say("A dry run starts none of them, so the jobs are not listed.")
            return False
        if sys.stdin and sys.stdin.isatty():
            console.say("They can do all that you can. Start them? [y/N]")
            if sys.stdin.readline().strip().lower() not in ("y", "yes"):
                raise DecoyflowError("Nothing was started.")
        return True

    out = Path(arguments.out).absolute()
    verdict = reproduce_run(arguments.lock, out, lambda own: _launch(own, arguments, "all"), permit)
    sys.stdout.write(verdict + "\n")


def init(arguments: Namespace) -> None:
    from decoyflow.cli.templates import write_project

    config = write_project(arguments.folder)
    console.say(f"Edit {config} and runs.tsv beside it, then: decoyflow run --config {config}")
