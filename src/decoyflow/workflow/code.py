"""Digests of our own code, which Snakemake does not track, so that a change reruns its users."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from decoyflow.bundle import PACKAGE, RESOURCES

_IMPORT = re.compile(r"^\s*from decoyflow([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
# These registries load their entries by name. Engines declare their own files.
_REGISTRIES = ("methods", "readers")
# The values of settings reach each rule as parameters; how faults are worded changes no result.
_IGNORED = {"errors.py", "jobs/runner.py", "settings/analysis.py", "settings/workflow.py"}


@cache
def _source(file: Path) -> bytes:
    return file.read_bytes()


@cache
def _resources() -> list[Path]:
    return sorted(file for file in RESOURCES.rglob("*") if file.is_file())


@cache
def _needs(file: Path) -> set[Path]:
    """The files that `file` imports, or names as a resource or template."""
    if file.suffix != ".py":
        return set()
    text = _source(file).decode()
    found = {resource for resource in _resources() if resource.name in text}
    for module, names in _IMPORT.findall(text):
        base = PACKAGE.joinpath(*module.split("."))
        found |= {base / f"{name}.py" for name in re.findall(r"\w+", names)}
        found |= {base.with_suffix(".py")} if module else set()
    if file.name == "registry.py" and file.parent.name in _REGISTRIES:
        found |= set(file.parent.glob("*.py"))
    if file.parent.name == "report":
        found |= {path for path in file.parent.rglob("*") if "__pycache__" not in path.parts}
    return {path for path in found - {PACKAGE / name for name in _IGNORED} if path.is_file()}


def closure(job: str, extra: Iterable[Path] = ()) -> set[Path]:
    """The module `decoyflow.jobs.<job>`, the files `extra`, and all that they need."""
    files: set[Path] = set()
    pending = {PACKAGE / "jobs" / f"{job}.py", *extra}
    while pending:
        files |= pending
        pending = set().union(*map(_needs, pending)) - files
    return files


def code_digest(job: str, extra: Iterable[Path] = ()) -> str:
    """Follows the files' content alone, so a clone and a wheel of one commit agree."""
    sums = sorted(hashlib.sha256(_source(file)).digest() for file in closure(job, extra))
    return hashlib.sha256(b"".join(sums)).hexdigest()[:16]
