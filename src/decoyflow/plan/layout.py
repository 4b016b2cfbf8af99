"""A checked configuration, laid out as the Snakefile's paths, inputs and parameters."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from decoyflow.config import loading
from decoyflow.config.settings import DEFAULT_SET, Settings
from decoyflow.io.errors import InputError
from decoyflow.io.files import sha256
from decoyflow.io.names import digest, slug
from decoyflow.io.notes import Notes
from decoyflow.plan import parameters
from decoyflow.plan.fetches import record_of
from decoyflow.plan.inputs import resolve_inputs
from decoyflow.plan.links import has_braces, stand_in
from decoyflow.plan.searches import Searches
from decoyflow.provenance.lock import LOCK
from decoyflow.registry.exports import EXPORTS, files_of

GIVEN = "given"


def settings_of(config: Mapping[str, Any], files: Iterable[str | Path]) -> Settings:
    """Snakemake's `config`, with each relative path starting at the file that names it."""
    layers = [loading.file_layer(Path(file)) for file in dict.fromkeys(map(str, files))]
    from_files: dict[str, Any] = {}
    for layer in layers:
        from_files = loading.overlay(from_files, layer.values)
    rest = {key: value for key, value in config.items() if from_files.get(key, ...) != value}
    return loading.resolve([*layers, loading.Layer(rest, "--config", Path.cwd())])


class Plan:
    """Making one checks everything that can be checked before a job starts.

    A *part* is what per-run jobs work on: a run of spectra, or a file of finished results.
    """

    def __init__(self, settings: Settings, *, conda: bool = False) -> None:
        self.notes = Notes(quiet=True)
        self.inputs = resolve_inputs(settings, self.notes, conda=conda)
        self.settings = settings = self.inputs.settings
        self._here = [f for f in (Path.cwd(), settings.out) if f.resolve() == Path.cwd()]
        self.searching = not settings.results
        self.runs = {slug(run.name): run for run in self.inputs.runs} if self.searching else {}
        decoy_results = settings.decoy_results or [None] * len(settings.results)
        self.results = {
            f"{slug(file.name)}-{digest(str(file), 6)}": (file, decoys)
            for file, decoys in zip(settings.results, decoy_results, strict=True)
        }
        self.parts = sorted(self.runs or self.results)
        self.kinds = list(dict.fromkeys(settings.decoys)) if self.searching else [GIVEN]
        names = sorted({run.search for run in self.runs.values()}) or [DEFAULT_SET]
        self.sets = {slug(name): name for name in names}
        self.searches = Searches(settings, list(self.runs.values()), self.notes, conda=conda)

    def path(self, name: str) -> str:
        """A path or pattern in the results folder."""
        folder = self._relative(self.settings.out)
        if has_braces(folder):
            cause = "Snakemake reads braces in an output's path as wildcards"
            raise InputError(folder, cause, "Use `decoyflow run`, or give it as --directory too.")
        return name if folder == "." else f"{folder}/{name}"

    def file(self, path: Path) -> str:
        """An input as Snakemake is told it."""
        name = self._relative(path)
        return self._relative(stand_in(path, self.settings.out)) if has_braces(name) else name

    def _relative(self, path: Path) -> str:
        """Relative, if `path` lies in the working folder, so that the folder can be moved."""
        for folder in self._here:
            if path.is_relative_to(folder):
                return str(path.relative_to(folder))
        return str(path)

    def files(self, paths: Iterable[Path | None]) -> list[str]:
        return [self.file(path) for path in paths if path]

    def sizes(self, paths: Iterable[Path | None]) -> list[int]:
        """Of the user's own files. Snakemake would miss one replaced by an older file."""
        return [path.stat().st_size for path in paths if path and not self.inputs.is_made(path)]

    def each(self, pattern: str, **choices: Sequence[str] | Iterable[str]) -> list[str]:
        """`pattern` with every combination of `choices`; other wildcards stay."""
        paths = [pattern]
        for name, values in choices.items():
            values = list(values)
            paths = [path.replace(f"{{{name}}}", value) for path in paths for value in values]
        return paths

    @property
    def targets(self) -> list[str]:
        if not self.inputs.fasta and self.searching:
            return [self.path("calibration.json"), self.path("calibration_plots")]
        names = ["summary.json"] + ["report.html"] * self.settings.report
        names += [f"exports/{f}" for f in files_of(self.settings.exports, of_candidates=True)]
        # Publishing reads these. If one is lost, its job and so all later ones run again first.
        names += map(record_of, self.inputs.fetches.roles)
        return [self.path(name) for name in names]

    @property
    def tables(self) -> list[str]:
        """Those sure to be written: finished results may be plain lists of scores."""
        always = ["psms.tsv", "comparison.tsv", LOCK]
        return always + ["peptides.tsv", "proteins.tsv"] * self.searching

    @property
    def preview(self) -> list[str]:
        """What a user should see before any job starts: the downloads, and the warnings."""
        warnings = [f"warning: {note}" for note in self.notes if note.kind != "info"]
        return self.inputs.fetches.preview() + warnings

    @property
    def exported_runs(self) -> list[str]:
        """The runs whose spectra an export refers to."""
        return sorted(self.runs) * any(EXPORTS[e].needs_spectra for e in self.settings.exports)

    @property
    def database_sets(self) -> list[str]:
        return list(self.sets) if self.inputs.fasta else []

    def search_parameters(self, part: str) -> dict[str, Any]:
        return self.searches.settings[self.runs[part].search]

    def database_parameters(self, search_set: str, kind: str) -> dict[str, Any]:
        search = self.settings.search_for(self.sets[search_set])
        files = [*self.inputs.fasta, *self.inputs.contaminants, *self.inputs.entrapment]
        table = Path(self.settings.database.frequencies)
        return parameters.database_parameters(self.settings, search, kind) | {
            "shuffled_entrapment": self.settings.entrapment == "shuffled",
            "sizes": self.sizes(files),
            "frequencies": sha256(table) if table.is_absolute() else None,
        }

    def experiment(self, kind: str) -> dict[str, Any]:
        """What the experiment-wide step is told."""
        return {
            "settings": parameters.conclusion_parameters(self.settings),
            "versions": self.searches.versions,
            "headline": kind == self.kinds[0],
            "runs": sorted(
                [run.name, str(run.file), run.sample, run.fraction, run.search]
                for run in self.inputs.runs
            ),
            "sets": [self.sets[name] for name in self.database_sets],
            "search": parameters.dump(self.settings.search) if self.searching else None,
        }

    def provenance(self) -> dict[str, Any]:
        """What publishing is told. Its paths that are not absolute start at the results folder."""
        fetches = self.inputs.fetches
        sheets = (self.settings.runs, self.settings.sdrf)
        wants_contaminants = self.searching and not (
            self.settings.demo or self.settings.contaminants
        )
        return {
            "out": str(self.settings.out),
            "runs": [
                {
                    "run": run.name,
                    "file": str(fetches.raw.get(slug(run.name), run.file)),
                    "sample": run.sample,
                    "fraction": run.fraction,
                    "search": run.search,
                }
                for run in sorted(self.inputs.runs, key=lambda run: run.name)
            ],
            "fetched": [
                [file, role, record_of(file)] for file, role in sorted(fetches.roles.items())
            ],
            "sheets": [sha256(sheet) for sheet in sheets if sheet],
            "check_contaminants": [
                f"databases/{name}/{self.kinds[0]}.parquet"
                for name in self.database_sets[: int(wants_contaminants)]
            ],
            "settings": self.settings.model_dump(mode="json", exclude={"out"}),
            "engines": self.searches.versions,
            "notes": self.notes.to_json(),
        }
