"""Run the analysis of a lock file again, and say whether its tables agree."""

import csv
import json
import logging
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from decoyflow.config.base import with_former_values
from decoyflow.config.loading import Layer, nest, resolve
from decoyflow.config.settings import USUAL_CONTAMINANTS, Settings, named_files
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.files import atomic, is_tdf_folder, read_json, sha256
from decoyflow.provenance import fingerprints
from decoyflow.provenance.lock import FORMAT_VERSION, LOCK
from decoyflow.provenance.records import Input, Lock, SheetRow

Changes = Iterator[tuple[str, object]]  # dotted keys of settings, and their new values
_SHEET = "work/locked-runs.tsv"
_DRY = "This was a dry run: the inputs at hand match the lock, and nothing was compared."

log = logging.getLogger("decoyflow")


def reproduce_run(
    lock: Path,
    out: Path,
    launch: Callable[[Settings], bool],
    permit: Callable[[list[str]], bool] = lambda programs: False,
) -> str:
    """The verdict. It is raised as an error if a table or an input differs.

    A lock that names programs is not even planned, since that asks them for their versions, unless
    `permit` allows it. `launch` and `permit` both return False in a dry run.
    """
    lock = (lock / LOCK if lock.is_dir() else lock).absolute()
    recorded = read_lock(lock)
    if out.resolve() == lock.parent.resolve():
        raise InputError(out, "the lock here would be overwritten", "Choose another --out.")
    finder = _Finder(recorded.inputs, lock)
    settings, runs = _settings(recorded, finder, lock, out)
    if (programs := _named_programs(settings)) and not permit(programs):
        return _DRY
    if runs:
        _write_sheet(out / _SHEET, runs)
    if not launch(settings):
        return _DRY

    new = read_lock(out / LOCK)
    tables = {
        name: fingerprints.compare(table, lock.parent / name, out / name, settings.fdr)
        for name, table in recorded.tables.items()
    }
    inputs = [*finder.remarks, *_fetched_differences(recorded.inputs, new.inputs)]
    if not (tables_agree := all(agrees for agrees, _ in tables.values())):
        headline = "Not reproduced: the tables differ."
    elif inputs:
        headline = "Not reproduced: the tables agree, but an input differs."
    elif all(new.tables[name].sha256 == t.sha256 for name, t in recorded.tables.items()):
        headline = "Reproduced: the tables agree, and are identical."
    else:
        headline = "Reproduced: the tables agree."
    lines = [headline, *(f"  {name}: {text}" for name, (_, text) in tables.items())]
    lines += [f"  {line}" for line in (*inputs, *_version_differences(recorded, new))]
    lines.append(
        "Agreement is the same accepted sets, with their scores, p-values, q-values and PEPs "
        f"within {fingerprints.ABSOLUTE:g} + {fingerprints.RELATIVE:g} × the value."
    )
    if inputs or not tables_agree:
        raise DecoyflowError("\n".join(lines))
    return "\n".join(lines)


def read_lock(path: Path) -> Lock:
    try:
        if "psms.tsv" in (lock := Lock.model_validate(read_json(path, FORMAT_VERSION))).tables:
            return lock
        place = "tables"
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))
    raise InputError(path, "this is no complete lock file", f"Give a run's {LOCK}.", place)


class _Finder:
    """Finds recorded inputs by their checksums, and collects what it cannot find."""

    def __init__(self, inputs: list[Input], lock: Path) -> None:
        self.entries = {entry.path: entry for entry in inputs}
        self.remarks: list[str] = []
        self._lock = lock

    def _present(self, path: str) -> list[Path]:
        relative = self._lock.parent / self.entries[path].relative
        moved = relative.parent.resolve() / relative.name
        places = (Path(path), moved, self._lock.parent / Path(path).name)
        return [own for own in dict.fromkeys(places) if own.is_file() or is_tdf_folder(own)]

    def find(self, path: str) -> str | None:
        """At its recorded path, else relative to the lock as it was, else beside the lock."""
        wanted = self.entries[path].sha256
        return next((str(own) for own in self._present(path) if sha256(own) == wanted), None)

    def _fault(self, path: str) -> str:
        if not (places := self._present(path)):
            return f"the input {path} is missing"
        sums = f"{sha256(places[0])[:12]}, not {self.entries[path].sha256[:12]}"
        return f"the input {places[0]} differs: its SHA-256 is {sums}"

    def require(self, paths: list[str]) -> dict[str, str]:
        found = {path: self.find(path) or "" for path in paths if path in self.entries}
        if faults := [self._fault(path) for path, own in found.items() if not own]:
            raise DecoyflowError(
                "\n  ".join(["Not reproduced: inputs differ from the lock.", *faults])
                + f"\nPut the original files at their recorded paths, or beside {self._lock}."
            )
        return found

    def check(self, path: str) -> None:
        """For a sheet whose content the lock holds, so that it may be absent."""
        if path in self.entries and self._present(path) and not self.find(path):
            self.remarks.append(f"{self._fault(path)}; the runs in the lock were used")


def _settings(
    recorded: Lock, finder: _Finder, lock: Path, out: Path
) -> tuple[Settings, list[SheetRow]]:
    """The recorded settings and runs, with each input where it is now."""
    values = with_former_values(recorded.settings, Settings)
    runs = [] if values.get("demo") else recorded.runs
    if runs:
        finder.check(str(values.get("runs")))
        finder.check(str(values.get("sdrf")))
        # Beside finished results, a sheet only describes the runs.
        paired = values.get("spectra", []) if values.get("results") else []
        values |= {"runs": str(out / _SHEET), "sdrf": None, "spectra": paired}
    project = {e.path: finder.find(e.path) for e in recorded.inputs if e.kind == "pride"}
    searched = [] if values.get("results") else [r.file for r in runs if r.file not in project]
    files = finder.require([*(path for _, path in named_files(values)), *searched])
    given = Layer(_replaced(values, files), str(lock), lock.parent)
    settings = resolve([given])
    changes = [*_own_proteomes(settings, finder), *_absent_programs(settings), ("pride.files", [])]
    if all(project.values()):
        files |= {path: str(own) for path, own in project.items()}
        fasta = [files[path] for path in project if finder.entries[path].role == "fasta"]
        changes += [("pride.accession", None), *[("fasta", fasta)] * bool(fasta)]
    else:
        files |= {path: finder.entries[path].label for path in project}
    layers = [Layer(nest(*each), str(lock), lock.parent) for each in (*changes, ("out", str(out)))]
    moved = [run.model_copy(update={"file": files.get(run.file, run.file)}) for run in runs]
    return resolve([given, *layers]), moved


def _replaced(value: Any, moved: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(item, moved) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_replaced(item, moved) for item in value]
    return moved.get(value, value) if isinstance(value, str) else value


def _own_proteomes(settings: Settings, finder: _Finder) -> Changes:
    """Take the original downloads if they are at hand; else ask the cache for their release."""
    found, releases = {}, []
    for entry in (each for each in finder.entries.values() if each.kind == "uniprot"):
        if own := finder.find(entry.path):
            found[USUAL_CONTAMINANTS if entry.role == "contaminants" else entry.name] = own
        elif entry.release[:4].isdecimal():
            releases.append(entry.release)
    yield "uniprot.release", settings.uniprot.release or next(iter(releases), None)
    for role in ("fasta", "contaminants", "entrapment"):
        yield role, _replaced(getattr(settings, role), found)


def _write_sheet(path: Path, runs: list[SheetRow]) -> None:
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as sheet:
        writer = csv.DictWriter(sheet, list(SheetRow.model_fields), delimiter="\t")
        writer.writeheader()
        writer.writerows(run.model_dump() for run in runs)


def _absent_programs(settings: Settings) -> Changes:
    """Another machine has its programs elsewhere: look on the PATH, and compare the versions."""
    paths = {name: options.path for name, options in settings.engine_options.items()}
    for name, path in (*paths.items(), (None, settings.thermo.path)):
        if path and Path(path).is_absolute() and not Path(path).exists():
            log.info("%s is not on this machine, so the PATH is searched.", path)
            yield ("engine_options", {name: {"path": None}}) if name else ("thermo.path", None)


def _named_programs(settings: Settings) -> list[str]:
    """What the lock would have us start, or tell a program, as lines that no text can disguise."""
    named: dict[str, object] = {"thermo.path": settings.thermo.path}
    for name, options in settings.engine_options.items():
        given = options.model_dump(mode="json", include={"path", "command", "parameters", "extra"})
        named |= {f"engine_options.{name}.{key}": value for key, value in given.items()}
    return [f"{json.dumps(key)[1:-1]}: {json.dumps(v)}" for key, v in named.items() if v]


def _fetched_differences(recorded: list[Input], new: list[Input]) -> Iterator[str]:
    """Of what the new run downloaded or simulated, which could not be checked before it."""
    before, after = ({(e.kind, e.label or e.name): e for e in inputs} for inputs in (recorded, new))
    for (kind, name), entry in after.items():
        old = before.get((kind, name), entry)
        if kind in ("pride", "uniprot", "simulated") and entry.sha256 != old.sha256:
            sums = f"its SHA-256 is {entry.sha256[:12]}, not {old.sha256[:12]}"
            release = f" (UniProt release {entry.release}, not {old.release})"
            yield f"the input {name} differs: {sums}{release * (entry.release != old.release)}"


def _version_differences(recorded: Lock, new: Lock) -> Iterator[str]:
    def flat(lock: Lock) -> Iterator[tuple[str, str]]:
        for name, version in {"platform": lock.platform, **lock.versions}.items():
            if isinstance(version, str):
                yield name, version
            else:
                yield from ((f"the engine {engine}", own) for engine, own in version.items())

    before = dict(flat(recorded))
    for name, now in sorted(flat(new)):
        if before.get(name, now) != now:
            yield f"the version of {name} differs: {now}, not {before[name]}"
