"""The matrix of engines and runs, checked before any job starts."""

from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Self

from decoyflow.config.engines import EngineOptions
from decoyflow.config.measured import automatic, provisional
from decoyflow.config.run_sheet import Run
from decoyflow.config.settings import Settings
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.files import sha256
from decoyflow.io.names import slug
from decoyflow.io.notes import Notes
from decoyflow.plan import batches, tasks
from decoyflow.plan.code import code_digest
from decoyflow.plan.parameters import dump


class Searches:
    """Engines are keyed by their wildcard, and so are the batches of each."""

    def __init__(
        self, settings: Settings, runs: Sequence[Run], notes: Notes, *, conda: bool, decoys: int = 1
    ) -> None:
        self._all, self._decoys = settings, decoys
        self._sets = {run.name: run.search for run in runs}
        self._search = {
            name: settings.search_for(name) for name in sorted(set(self._sets.values()))
        }
        self.settings = {name: dump(search) for name, search in self._search.items()}
        self.names = list(settings.engines) if runs else []
        self.engines = {
            slug(name): get_engine(name, settings.engine_options.get(name)) for name in self.names
        }
        self._conda = conda
        self._versions: dict[str, str] = {}  # shared with the replicates
        for engine in self.engines.values():
            for search in self._search.values():
                # How an engine takes measured tolerances is noted when it searches.
                engine.check(provisional(search), Notes(quiet=True) if automatic(search) else notes)
        self._assign(runs, settings.out / batches.BATCH_FOLDER)

    def _assign(self, runs: Sequence[Run], remembered: Path | None) -> None:
        self._remembers = remembered is not None
        self.batches: dict[str, dict[str, list[str]]] = {}
        self._batch_of: dict[tuple[str, str], str] = {}
        for key, engine in self.engines.items():
            size = self._all.runs_per_search if engine.batch else 1
            self.batches[key] = batches.assign(runs, remembered, size)
            for batch, members in self.batches[key].items():
                self._batch_of |= {(key, slug(name)): batch for name in members}

    def repeated(self, runs: Sequence[Run], seed: int) -> Self:
        """The same searches of `runs`, for a replicate. Its batches never become the headline's."""
        own = copy(self)
        own._all = self._all.model_copy(update={"seed": seed})
        own._assign(runs, None)
        return own

    @property
    def versions(self) -> dict[str, str]:
        """By the engine's name. This starts each program, once."""
        if not self._versions:
            self._versions |= self._asked_versions()
        return self._versions

    def _asked_versions(self) -> dict[str, str]:
        versions = {}
        for key, engine in self.engines.items():
            if self._conda and (environment := self.environment(key)):
                versions[engine.name] = f"conda environment {sha256(Path(environment))[:12]}"
                continue
            versions[engine.name] = engine.version()
            for search in self._search.values():
                engine.check_version(provisional(search))
        return versions

    def environment(self, engine: str) -> str | None:
        """The conda environment, unless the user names the program."""
        own = self.engines[engine]
        return None if own.options.path else own.conda_env

    def search_set(self, engine: str, batch: str) -> str:
        return self._sets[self.batches[engine][batch][0]]

    def parts(self, engine: str, batch: str) -> list[str]:
        return [slug(name) for name in self.batches[engine][batch]]

    def outputs(self, pattern: str, part: str | None = None) -> list[str]:
        """`pattern` for every engine and batch, or for the batches that hold `part`."""
        return [
            pattern.replace("{engine}", engine).replace("{batch}", batch)
            for engine, own in self.batches.items()
            for batch in ([self._batch_of[engine, part]] if part else sorted(own))
        ]

    def engine_parameters(self, engine: str, search: tasks.Dump, job: str) -> tasks.Search:
        own = self.engines[engine]
        options: EngineOptions = own.options
        return {
            "engine": own.name,
            "options": options.model_dump(mode="json", exclude_defaults=True),
            "version": self.versions[own.name],
            "search": search,
            "code": code_digest(job, own.modules),
        }

    def parameters(self, engine: str, batch: str) -> tasks.Search:
        search = self.settings[self.search_set(engine, batch)]
        return {
            **self.engine_parameters(engine, search, "search"),
            "runs": self.batches[engine][batch],
            "separate": self._all.separate_searches and self._decoys == 1,
            "remember": self._remembers,
            "decoys": self._decoys,
            "seed": self._all.seed if self._decoys > 1 else 1,
        }

    def memory_mb(self, engine: str, search_set: str, residues: int) -> int:
        return self.engines[engine].memory_mb(residues, provisional(self._search[search_set]))
