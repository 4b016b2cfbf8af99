"""What a release promises to keep, seen from outside: through its commands, files and names."""

import csv
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq

RELEASES = Path(__file__).parent / "releases"
SAMPLES, LIST = "samples.tar.xz", "surface.json"
# Stands in the samples for the folder in which they were recorded.
PLACEHOLDER = "/recorded"
# The files that locks know by their checksums. They are never rewritten.
INPUTS = "inputs"


def start(folder, *words, module="decoyflow"):
    """Run a command in `folder`, for what it prints. It must succeed."""
    command = [sys.executable, "-m", module, *map(str, words)]
    done = subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    assert done.returncode == 0, f"{' '.join(command)}\n{done.stdout}"
    return done.stdout


def text_files(folder):
    """Each UTF-8 file under `folder`, with its content."""
    for path in sorted(folder.rglob("*")):
        try:
            if path.is_file():
                yield path, path.read_bytes().decode()
        except UnicodeDecodeError:
            continue


def flags():
    """For each command."""

    def named(*words):
        usage = start(".", *words, "--help")
        lines = re.findall(r"^  (-.*?)(?:  |$)", usage, re.MULTILINE)
        return usage, sorted(re.findall(r"(?<!\S)--?[\w-]+", " ".join(lines)))

    usage, general = named()
    commands = re.findall(r"^    ([a-z][\w-]*)", usage, re.MULTILINE)
    return {"decoyflow": general} | {command: named(command)[1] for command in commands}


def config_keys():
    """Dotted, with `*` for a name that the user chooses."""
    from decoyflow.bundle import ROOT

    schema = json.loads((ROOT / "workflow/schemas/config.schema.json").read_bytes())

    def under(node, prefix):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        for choice in node.get("anyOf", ()):
            yield from under(choice, prefix)
        if isinstance(node.get("additionalProperties"), dict):
            yield from under(node["additionalProperties"], f"{prefix}*.")
        for name, inner in node.get("properties", {}).items():
            yield prefix + name
            yield from under(inner, f"{prefix}{name}.")

    return sorted(under(schema, ""))


def rules():
    """From the source, since Snakemake lists only those that one config calls for."""
    from decoyflow.bundle import ROOT

    files = [ROOT / "workflow/Snakefile", *(ROOT / "workflow").rglob("*.smk")]
    source = "\n".join(file.read_text(encoding="utf-8") for file in files)
    return sorted(set(re.findall(r"^ *(?:rule|checkpoint) (\w+):", source, re.MULTILINE)))


def python_names():
    """Each with its arguments, spelt as in a signature, and with `=` after an optional one."""
    import decoyflow
    from decoyflow.bundle import ROOT

    def arguments(thing):
        if isinstance(thing, type) and issubclass(thing, Exception):
            return []
        parameters = [
            each.replace(annotation=each.empty)
            for each in inspect.signature(thing).parameters.values()
        ]
        words = str(inspect.Signature(parameters))[1:-1]
        return re.sub("=[^,]*", "=", words).split(", ") if words else []

    assert (ROOT / "workflow/Snakefile").is_file()
    names = {name: arguments(getattr(decoyflow, name)) for name in decoyflow.__all__}
    return names | {"__version__": [], "bundle.ROOT": []}


def _keys(value, prefix=""):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, prefix)
    elif isinstance(value, dict):
        for name, item in value.items():
            yield prefix + name
            yield from _keys(item, f"{prefix}{name}.")


def _columns(path):
    if path.name == "summary.json":
        return sorted(set(_keys(json.loads(path.read_bytes()))))
    if path.suffix == ".parquet":
        return pq.read_schema(path).names
    if path.suffix not in (".tsv", ".pin"):
        return []
    with path.open(encoding="utf-8", newline="") as stream:
        return next(csv.reader(stream, delimiter="\t"))


def outputs(out):
    """The published files of a results folder, each with its columns or its keys."""
    if out.is_file():
        return {out.name: _columns(out)}
    files = [*out.glob("[!.]*"), *out.glob("exports/**/*"), *out.glob("variants/**/*.tsv")]
    return {f.relative_to(out).as_posix(): _columns(f) for f in sorted(files) if f.is_file()}
