"""Run the analysis of a lock file again, and say whether its tables agree."""

import csv
import io
import logging
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from decoyflow.config import loading
from decoyflow.config.base import with_former_values
from decoyflow.config.settings import Settings, named_files
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.files import atomic, read_json, sha256
from decoyflow.provenance import fingerprints
from decoyflow.provenance.lock import FORMAT_VERSION, LOCK

Json = dict[str, Any]
_DOWNLOADS = ("pride", "uniprot")
_SHEET_COLUMNS = ("search", "run", "file", "sample", "fraction")

log = logging.getLogger("decoyflow")


def reproduce_run(lock: Path, out: Path, launch: Callable[[Settings], bool]) -> str:
    """The verdict. It is raised as an error if a table or an input differs."""
    lock = (lock / LOCK if lock.is_dir() else lock).absolute()
    recorded = _read(lock)
    if out.resolve() == lock.parent.resolve():
        cause = "the lock file lies here, and would be overwritten"
        raise InputError(out, cause, "Choose another --out.")
    finder = _Finder(recorded["inputs"], lock.parent)
    if not launch(_settings(recorded, finder, lock, out)):
        return "This was a dry run: the inputs at hand match the lock, and nothing was compared."

    new = _read(out / LOCK)
    fdr = recorded["settings"]["fdr"]
    tables = {
        name: fingerprints.compare(table, lock.parent / name, out / name, fdr)
        for name, table in recorded["tables"].items()
    }
    inputs = [*finder.remarks, *_fetched_differences(recorded, new)]
    tables_agree = all(agrees for agrees, _ in tables.values())
    if not tables_agree:
        headline = "Not reproduced: the tables differ."
    elif inputs:
        headline = "Not reproduced: the tables agree, but an input differs."
    elif all(
        new["tables"][name]["sha256"] == t["sha256"] for name, t in recorded["tables"].items()
    ):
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


def _read(lock: Path) -> Json:
    content = read_json(lock, FORMAT_VERSION)
    kinds = {"settings": dict, "versions": dict, "tables": dict, "inputs": list, "runs": list}
    table = {"sha256", "accepted", "accepted_set", "bin_rows", "bin_sums", "bin_magnitudes"}

    def have(items: Any, keys: set[str]) -> bool:
        return all(isinstance(item, dict) and keys <= item.keys() for item in items)

    if not (
        all(isinstance(content.get(key), kind) for key, kind in kinds.items())
        and have([content["settings"]], {"fdr"})
        and have(content["inputs"], {"path", "relative", "sha256"})
        and have(content["runs"], set(_SHEET_COLUMNS))
        and have(content["tables"].values(), table)
        and {"psms.tsv"} <= content["tables"].keys() <= fingerprints.KEYS.keys()
    ):
        raise InputError(lock, "this is no complete lock file", f"Give a run's {LOCK}.")
    return content


class _Finder:
    """Finds recorded inputs by their checksums, and collects what it cannot find."""

    def __init__(self, inputs: list[Json], folder: Path) -> None:
        self.entries = {entry["path"]: entry for entry in inputs}
        self.faults: list[str] = []
        self.remarks: list[str] = []
        self._folder = folder

    def _present(self, path: str) -> list[Path]:
        relative = self._folder / self.entries[path]["relative"]
        beside = self._folder / Path(path).name
        places = (Path(path), relative.parent.resolve() / relative.name, beside)
        return [place for place in dict.fromkeys(places) if place.is_file()]

    def find(self, path: str) -> str | None:
        """At its recorded path, else relative to the lock as it was, else beside the lock."""
        wanted = self.entries[path]["sha256"]
        return next((str(own) for own in self._present(path) if sha256(own) == wanted), None)

    def _changed(self, path: str) -> str:
        place, wanted = self._present(path)[0], self.entries[path]["sha256"]
        return f"the input {place} differs: its SHA-256 is {sha256(place)[:12]}, not {wanted[:12]}"

    def require(self, path: str) -> str:
        if path not in self.entries:
            return path
        if found := self.find(path):
            return found
        absent = f"the input {path} is missing"
        self.faults.append(self._changed(path) if self._present(path) else absent)
        return path

    def check(self, path: str | None) -> None:
        """For a sheet whose content the lock holds, so that it may be absent."""
        if path in self.entries and path and self._present(path) and not self.find(path):
            self.remarks.append(f"{self._changed(path)}; the runs in the lock were used")

    def downloads(self, kind: str) -> list[Json]:
        return [e for e in self.entries.values() if e.get("source", {}).get("kind") == kind]


def _settings(recorded: Json, finder: _Finder, lock: Path, out: Path) -> Settings:
    """The recorded settings, with each input where it is now, and the runs in a new sheet."""
    values = with_former_values(recorded["settings"], Settings)
    has_sheet = bool(recorded["runs"]) and not values.get("demo")
    is_search = not values.get("results")
    if has_sheet:
        finder.check(values.get("runs"))
        finder.check(values.get("sdrf"))
        values |= {"runs": None, "sdrf": None, "spectra": []}
    moved = {path: finder.require(path) for _, path in named_files(values)}
    values = _replaced(values, moved)
    _reuse_proteomes(values, finder)
    files = _reuse_project(values, finder)
    if is_search and has_sheet:
        own = [run["file"] for run in recorded["runs"] if run["file"] not in files]
        files |= {file: finder.require(file) for file in own}
    if finder.faults:
        raise DecoyflowError(
            "\n  ".join(["Not reproduced: inputs differ from the lock.", *finder.faults])
            + f"\nPut the original files at their recorded paths, or beside {lock}."
        )
    if has_sheet:
        values["runs"] = str(_write_sheet(out, recorded["runs"], files))
    _forget_absent_programs(values)
    layer = loading.Layer(values | {"out": str(out)}, str(lock), lock.parent)
    return loading.resolve([layer])


def _replaced(value: Any, moved: Mapping[str, str]) -> Any:
    if isinstance(value, dict):
        return {key: _replaced(item, moved) for key, item in value.items()}
    if isinstance(value, list):
        return [_replaced(item, moved) for item in value]
    return moved.get(value, value) if isinstance(value, str) else value


def _reuse_proteomes(values: Json, finder: _Finder) -> None:
    """Take the original downloads if they are at hand; else ask the cache for their release."""
    for entry in finder.downloads("uniprot"):
        source, role = entry["source"], entry["role"]
        if found := finder.find(entry["path"]):
            name = "usual" if role == "contaminants" else source["name"]
            values[role] = _replaced(values[role], {name: found})
        elif source["release"][:4].isdecimal() and not values["uniprot"]["release"]:
            values["uniprot"] = values["uniprot"] | {"release": source["release"]}


def _reuse_project(values: Json, finder: _Finder) -> dict[str, str]:
    """What the run sheet calls each file of a PRIDE project: its path, or its name there."""
    entries = finder.downloads("pride")
    found = {entry["path"]: path for entry in entries if (path := finder.find(entry["path"]))}
    if len(found) < len(entries):
        values["pride"] = values["pride"] | {"files": []}
        return {entry["path"]: entry["source"]["label"] for entry in entries}
    values["pride"] = {}
    own = [found[entry["path"]] for entry in entries if entry["role"] == "fasta"]
    values["fasta"] = own or values.get("fasta", [])
    return found


def _write_sheet(out: Path, runs: list[Json], files: Mapping[str, str]) -> Path:
    text = io.StringIO()
    writer = csv.DictWriter(text, _SHEET_COLUMNS, delimiter="\t", extrasaction="ignore")
    writer.writeheader()
    writer.writerows(run | {"file": files.get(run["file"], run["file"])} for run in runs)
    sheet = out / "work" / "locked-runs.tsv"
    with atomic(sheet) as partial:
        partial.write_bytes(text.getvalue().encode())
    return sheet


def _forget_absent_programs(values: Json) -> None:
    """Another machine has its programs elsewhere: look on the PATH, and compare the versions."""
    for options in (*values.get("engine_options", {}).values(), values.get("thermo", {})):
        if (path := options.get("path")) and Path(path).is_absolute() and not Path(path).exists():
            log.info("%s is not on this machine, so the PATH is searched.", path)
            options["path"] = None
        if options.get("command"):
            log.info("The lock defines an engine by the command %s", options["command"])


def _fetched_differences(recorded: Json, new: Json) -> Iterator[str]:
    """Of what the new run downloaded or simulated, which could not be checked before it."""

    def by_source(lock: Json) -> dict[tuple[str, str], Json]:
        return {
            (source["kind"], source.get("label") or source["name"]): entry
            for entry in lock["inputs"]
            if (source := entry.get("source", {})).get("kind") in (*_DOWNLOADS, "simulated")
        }

    before = by_source(recorded)
    for key, entry in by_source(new).items():
        if key in before and entry["sha256"] != before[key]["sha256"]:
            sums = f"its SHA-256 is {entry['sha256'][:12]}, not {before[key]['sha256'][:12]}"
            now, then = (each["source"].get("release") for each in (entry, before[key]))
            release = f" (UniProt release {now}, not {then})" if now != then else ""
            yield f"the input {key[1]} differs: {sums}{release}"


def _version_differences(recorded: Json, new: Json) -> Iterator[str]:
    def flat(lock: Json) -> Json:
        versions = {"platform": lock.get("platform"), **lock["versions"]}
        engines = versions.pop("engines", {})
        return versions | {f"the engine {name}": version for name, version in engines.items()}

    before, after = flat(recorded), flat(new)
    for name in sorted(before.keys() & after.keys()):
        if before[name] != after[name]:
            yield f"the version of {name} differs: {after[name]}, not {before[name]}"
