"""A checked configuration, laid out as the Snakefile's paths, inputs and parameters."""

import os
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

from decoyflow.config.database import GIVEN, MANY
from decoyflow.config.run_sheet import Run
from decoyflow.config.settings import DEFAULT_SET, Settings
from decoyflow.io.errors import InputError
from decoyflow.io.names import digest, slug
from decoyflow.io.notes import Notes
from decoyflow.plan import batches, decoys, parameters, replicates, tasks
from decoyflow.plan.co_isolation import second_search
from decoyflow.plan.inputs import resolve_inputs
from decoyflow.plan.links import has_braces, stand_in
from decoyflow.plan.replicates import split_kind
from decoyflow.plan.resources import megabytes
from decoyflow.plan.searches import Searches
from decoyflow.registry.engines import OWN_ENGINE
from decoyflow.registry.exports import EXPORTS, files_of


class Plan:
    """Making one, and `probe`, check everything that can be checked before a job starts.

    A *part* is what per-run jobs work on: a run of spectra, else a batch of result files.
    `upstream` is set where other rules may make the inputs: it has their paths as they spell them.
    """

    def __init__(
        self, settings: Settings, *, conda: bool = False, upstream: Iterable[str] | None = None
    ) -> None:
        self.notes = Notes(quiet=True)
        self.inputs = resolve_inputs(settings, self.notes, later=upstream is not None)
        self.later, self._conda = upstream is not None, conda
        self._spelt = {Path(os.path.abspath(text)): text for text in upstream or ()}  # noqa: PTH100
        self.given: set[str] = set()  # the user's own files, as Snakemake is told them
        self.settings = settings = decoys.with_engine_at_hand(self.inputs.settings, self.notes)
        self._here = [f for f in (Path.cwd(), settings.out) if f.resolve() == Path.cwd()]
        self.searching = not settings.results
        self.pairing = bool(settings.results and settings.spectra)
        with_spectra = self.inputs.runs if self.searching or self.pairing else []
        self.runs = {slug(run.name): run for run in with_spectra}
        decoy_results = settings.decoy_results or [None] * len(settings.results)
        self.results = {
            f"{slug(pair[0].name)}-{digest(str(pair[0]), 6)}": pair
            for pair in zip(settings.results, decoy_results, strict=True)
        }
        self.reads = batches.of_results({name: self._weight(name) for name in self.results})
        self.parts = sorted(self.runs or self.reads)
        self.kinds = list(dict.fromkeys(settings.decoys)) if self.searching else [GIVEN]
        names = sorted({run.search for run in self.runs.values()}) or [DEFAULT_SET]
        self.sets = {slug(name): name for name in names}
        self.searches = Searches(settings, with_spectra * self.searching, self.notes, conda=conda)
        self._repeated: dict[str, Searches] = {}
        self.second_search = second_search(settings, names)
        # Whether the ordinary analysis will decide on many decoys, and what would prevent them.
        self.chooses_decoys = self.searching and settings.decoys_per_target == "auto"
        self.obstacle = (
            decoys.obstacle(self.inputs.settings, names) if self.chooses_decoys else None
        )
        self.many: Searches | None = None  # the search with many decoys, if there may be one
        count = decoys.AUTO_DECOYS if self.chooses_decoys else settings.decoys_per_target
        if self.searching and isinstance(count, int) and count > 1 and not self.obstacle:
            own = settings.model_copy(update={"engines": (OWN_ENGINE,)})
            self._many_notes = Notes(quiet=True)
            if not self.chooses_decoys:
                self._many_notes.info(
                    "many-decoys-chosen",
                    f"As decoys_per_target is {count}, the search by {OWN_ENGINE} is the one "
                    f"reported. That by {' and '.join(settings.engines)}, with one decoy for each "
                    "target, is in comparison.tsv.",
                )
            runs = list(self.runs.values())
            self.many = Searches(own, runs, self._many_notes, conda=conda, decoys=count)

    def _weight(self, name: str) -> float:
        """A file that a job may have yet to make is read alone: every plan must be the same."""
        files = [file for file in self.results[name] if file]
        is_fixed = not self.later and not any(map(self.inputs.is_made, files))
        return megabytes(map(str, files)) if is_fixed else float("inf")

    def read_in(self, part: str) -> list[Path]:
        """The batch's files of results, each followed by its decoy search, if there are such."""
        return [file for name in self.reads[part] for file in self.results[name] if file]

    @cached_property
    def audited_runs(self) -> list[Run]:
        count, seed = self.settings.audit_runs, self.settings.seed
        return replicates.sample_runs(self.runs.values(), count, seed)

    @cached_property
    def partitions(self) -> dict[str, list[str]]:
        """The parts whose winners one job merges. If one job would take all, there is none."""
        shares: dict[str, list[str]] = {}
        runs = 0
        for part in self.parts:
            shares.setdefault(str(runs // self.settings.runs_per_partition), []).append(part)
            runs += 1 if self.runs else len(self.reads[part])
        return shares if len(shares) > 1 else {}

    def replicates_of(self, kind: str) -> list[str]:
        """The kinds that repeat `kind` with fresh entrapment."""
        return replicates.replicate_kinds(kind, self.settings.audit)

    def settings_of(self, kind: str) -> Settings:
        return replicates.settings_of(self.settings, split_kind(kind)[0])

    def parts_of(self, kind: str) -> list[str]:
        is_replicate = split_kind(kind)[0]
        return sorted(slug(run.name) for run in self.audited_runs) if is_replicate else self.parts

    def searches_of(self, kind: str) -> Searches:
        number, decoy_kind = split_kind(kind)
        own = self.many if self.many and decoy_kind == MANY else self.searches
        if number and kind not in self._repeated:
            self._repeated[kind] = own.repeated(self.audited_runs, self.settings_of(kind).seed)
        return self._repeated.get(kind, own)

    def foreign_entrapment(self, kind: str) -> list[str]:
        return [] if split_kind(kind)[0] else self.files(self.inputs.entrapment)

    def growth(self, kind: str) -> float:
        """The size of the kind's database, in those of one with a single shuffled entrapment."""
        own = self.settings_of(kind)
        return max((1 + own.entrapments_built) / 2, 1) if own.entrapment == "shuffled" else 1

    def probe(self) -> None:
        """Look for the programs. The rules can be read without them."""
        self.searches.versions  # noqa: B018
        self.inputs.fetches.probe(conda=self._conda)

    def path(self, name: str) -> str:
        """A path or pattern in the results folder."""
        folder = self._relative(self.settings.out)
        if has_braces(folder):
            cause = "Snakemake reads braces in an output's path as wildcards"
            raise InputError(folder, cause, "Use `decoyflow run`, or give it as --directory too.")
        return name if folder == "." else f"{folder}/{name}"

    def file(self, path: Path) -> str:
        """An input as Snakemake is told it."""
        name = self._spelt.get(path) or self._relative(path)
        if has_braces(name):
            name = self._relative(stand_in(path, self.settings.out))
        if not self.inputs.is_made(path):
            self.given.add(name)
        return name

    def _relative(self, path: Path) -> str:
        """Relative, if `path` lies in the working folder, so that the folder can be moved."""
        for folder in self._here:
            if path.is_relative_to(folder):
                return str(path.relative_to(folder))
        return str(path)

    def files(self, paths: Iterable[Path | None]) -> list[str]:
        return [self.file(path) for path in paths if path]

    @property
    def input_files(self) -> list[Path]:
        """The user's own files, which no job may write."""
        runs = (self.inputs.fetches.raw.get(part, run.file) for part, run in self.runs.items())
        files = dict.fromkeys([*self.settings.input_files, *runs])
        return [file for file in files if not self.inputs.is_made(file)]

    @property
    def frequencies(self) -> Path | None:
        table = Path(self.settings.database.frequencies)
        return table if table.is_absolute() else None

    @property
    def sheets(self) -> list[Path | None]:
        """The files that the lock describes, though no job before it does."""
        templates = (options.parameters for options in self.settings.engine_options.values())
        return [self.settings.runs, self.settings.sdrf, self.frequencies, *templates]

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
        return [self.path(name) for name in names]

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
    def exported_conversions(self) -> list[str]:
        """The converted spectra that an export points to, and that are therefore kept."""
        raw = self.inputs.fetches.raw
        return self.files(self.runs[part].file for part in self.exported_runs if part in raw)

    def exported_files(self) -> list[str]:
        return [f"exports/{f}" for f in files_of(self.settings.exports, of_candidates=False)]

    @property
    def lacking_contaminants(self) -> list[str]:
        """The search set whose database is checked for contaminants, if none were given."""
        is_due = self.searching and not (self.settings.demo or self.settings.contaminants)
        return self.database_sets[: int(is_due)]

    @property
    def database_sets(self) -> list[str]:
        return list(self.sets) if self.inputs.fasta else []

    def search_parameters(self, part: str) -> tasks.Dump:
        if self.pairing:
            return parameters.dump(self.settings.search)
        return self.searches.settings[self.runs[part].search]

    def pairing_parameters(self) -> tasks.Pair:
        raw = self.inputs.fetches.raw
        runs = ((self.runs[part], raw.get(part)) for part in self.parts)
        return {
            "runs": [(run.name, (own or run.file).name) for run, own in runs],
            "results": {part: pair[0].name for part, pair in self.results.items()},
            "fixed_modifications": list(self.settings.search.fixed_modifications),
            "split_precursors": self.settings.split_precursors,
        }

    def database_parameters(self, search_set: str, kind: str) -> tasks.Build:
        search = self.settings.search_for(self.sets[search_set])
        return parameters.database_parameters(self.settings_of(kind), search, split_kind(kind)[1])

    def experiment(self, kind: str) -> tasks.Estimate:
        """What the experiment-wide step is told."""
        return {
            "settings": parameters.conclusion_parameters(self.settings_of(kind)),
            "versions": self.searches_of(kind).versions,
            "kind": split_kind(kind)[1],
            "headline": kind in (MANY, self.kinds[0]),
            "runs": sorted(
                [run.name, str(run.file), run.sample, run.fraction, run.search]
                for run in self.inputs.runs
            ),
            "sets": [self.sets[name] for name in self.database_sets],
            "search": parameters.dump(self.settings.search) if self.searching else None,
            "searches": {
                name: parameters.dump(self.settings.search_for(name))
                for name in self.sets.values()
                if any(EXPORTS[export].needs_peaks for export in self.settings.exports)
            },
        }

    def provenance(self, decoys_per_target: int) -> tasks.Publish:
        """What publishing is told. The lock gets the number of decoys used, not `auto`."""
        fetches, many = self.inputs.fetches, self.many if decoys_per_target > 1 else None
        settings = self.settings.model_copy(update={"decoys_per_target": decoys_per_target})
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
            "fetched": sorted(fetches.roles.items()),
            "kinds": [MANY] * bool(many) + self.kinds,
            "files": [str(path) for path in (*self.input_files, *self.inputs.made)],
            "settings": settings.model_dump(mode="json", exclude={"out"}),
            "engines": (many.versions if many else {}) | self.searches.versions,
            "notes": self.notes.to_json() + (self._many_notes.to_json() if many else []),
        }
