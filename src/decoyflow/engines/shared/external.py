"""Engines that are programs: finding them, running them, and telling why they failed."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from decoyflow.bundle import RESOURCES, ROOT
from decoyflow.engines.shared import extra
from decoyflow.engines.shared.base import Engine, Searcher, Task
from decoyflow.io.errors import DecoyflowError
from decoyflow.readers.catalog import format_name
from decoyflow.registry.formats import FORMATS

if TYPE_CHECKING:
    from decoyflow.columnar.psms import PsmTable
    from decoyflow.engines.shared.queries import Queries

# Programs run inside the task's folder, so parameter files hold only such bare names.
SPECTRA = "spectra.mgf"
TEMPLATES = RESOURCES / "engines"
_OUTPUT_BYTES = 2**20


def environment_file(name: str) -> str:
    return str(ROOT / "envs" / f"{name}.yaml")


def _ending(output: str) -> str:
    lines = [line.strip()[-300:] for line in re.split(r"[\n\r\x08]+", output) if line.strip()]
    shown = "".join(f"\n  | {line}" for line in lines[-12:])
    return f"Its output ended with:{shown}" if lines else "It printed nothing."


class Program(Engine):
    """An engine that reads an MGF and a FASTA file, and writes a result that a reader knows."""

    programs: tuple[str, ...]  # its usual names on the PATH
    how_to_get: str
    version_arguments: tuple[str, ...] = ()
    version_pattern: str
    loaded_pattern = ""  # finds the counts of spectra that it says it has read
    template = ""  # of its parameter file, in resources/engines
    result: str  # the file that it writes
    spare_matches = 0

    @abstractmethod
    def prepare(self, task: Task) -> list[str]:
        """Write what the program needs into the task's folder, and give the search's command."""

    def version(self) -> str:
        return self._found[1]

    @property
    def program(self) -> str:
        return self._found[0]

    def launcher(self, program: str) -> list[str]:
        """The words that start `program`."""
        return [program]

    def variables(self, task: Task) -> dict[str, str]:
        """What is added to the program's environment."""
        return {"RAYON_NUM_THREADS": str(task.threads)}

    def ignored(self, output: str, result: Path) -> list[str]:
        """The parameters that the program says it has not used."""
        return []

    def locate(self, name: str) -> str | None:
        return shutil.which(name)

    @cached_property
    def _found(self) -> tuple[str, str]:
        """The path and version of the first candidate that says it is this engine."""
        names = (self.options.path,) if self.options.path else self.programs
        problem = f"was not found (looked for a program at {', '.join(names)})"
        for program in filter(None, map(self.locate, names)):
            try:
                done = subprocess.run(
                    [*self.launcher(program), *self.version_arguments],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    timeout=120,
                )
            except (OSError, subprocess.TimeoutExpired) as error:
                problem = f"does not start from {program} ({error})"
                continue
            said = done.stdout.decode(errors="replace")
            if found := re.search(self.version_pattern, said):
                return str(Path(program).absolute()), found[1].strip()
            problem = f"is not what {program} is: that program says {said.strip()[:200]!r}"
        raise DecoyflowError(
            f"The engine {self.name} {problem}. {self.how_to_get} Then put it on the PATH or set "
            f"engine_options.{self.name}.path. With conda, Snakemake can install it for you: "
            "add `-- --sdm conda`."
        )

    def run(self, command: Sequence[str], task: Task) -> str:
        """Run `command` in the task's folder, with no shell, and give the end of its output."""
        log = task.folder / "engine.log"
        with log.open("w+b") as stream:
            try:
                status = subprocess.run(
                    command,
                    cwd=task.folder,
                    env=os.environ | self.variables(task),
                    stdin=subprocess.DEVNULL,
                    stdout=stream,
                    stderr=subprocess.STDOUT,
                ).returncode
            except OSError as error:
                raise DecoyflowError(
                    f"{self.name} could not start {command[0]} ({error.strerror}). "
                    "Check that it is a program for this system."
                ) from error
            stream.seek(max(log.stat().st_size - _OUTPUT_BYTES, 0))
            output = stream.read().decode(errors="replace")
        if status:
            how = f"was killed by signal {-status}" if status < 0 else f"exited with code {status}"
            hint = f" Memory may have run out: raise engine_options.{self.name}.memory_mb."
            raise DecoyflowError(f"{self.name} {how}.{hint * (status == -9)} {_ending(output)}")
        return output

    def open(self, task: Task) -> Searcher:
        from decoyflow.engines.shared.results import no_matches, read_result

        command, result = self.prepare(task), task.folder / self.result

        def search(queries: Queries) -> PsmTable:
            if not len(queries):
                return no_matches(self)
            queries.write_mgf(task.folder / SPECTRA)
            result.unlink(missing_ok=True)
            output = self.run(command, task)
            if self.options.extra and result.is_file():
                for name in set(self.ignored(output, result)) & set(self.options.extra):
                    fault = f"was ignored by {self.name}. Spell it as in its manual, or remove it."
                    extra.refuse(self.name, name, fault)
            try:
                if not result.is_file():
                    raise DecoyflowError(f"it did not write {self.result}.")
                self._check_loaded(output, len(queries), task)
                return read_result(self, result, queries, task)
            except DecoyflowError as error:
                raise DecoyflowError(f"{self.name} failed: {error} {_ending(output)}") from error

        return search

    def _check_loaded(self, output: str, given: int, task: Task) -> None:
        if not self.loaded_pattern:
            return
        loaded = sum(map(int, re.findall(self.loaded_pattern, output)))
        if loaded < given / 2:
            raise DecoyflowError(f"it read only {loaded:,} of the {given:,} spectra given to it.")
        if loaded < given:
            task.notes.warn(
                "search-incomplete",
                f"{self.name} searched {loaded:,} of the {given:,} spectra given to it.",
                "The rest are probably too poor, or have a precursor outside its mass range.",
            )

    @property
    def modules(self) -> tuple[str, ...]:
        formats = [format_name(self.format)] if self.format else FORMATS
        return (*super().modules, *(FORMATS[name] for name in formats))
