"""What is written from the settings' own descriptions: a new project, the schema, the reference.

`python -m decoyflow.cli.templates` renews the last two in a clone.
"""

import ast
import inspect
import json
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import to_jsonable_python
from pydantic_core.core_schema import ModelSchema

from decoyflow.bundle import ROOT
from decoyflow.config.base import Section
from decoyflow.config.engines import EngineOptions
from decoyflow.config.settings import FORMAT_VERSION, Settings
from decoyflow.io.errors import InputError
from decoyflow.io.files import atomic

RUN_SHEET = """\
# One row for each file of spectra. Only `file` is required; paths start at this folder.
# `search` names one of the config's search_sets.
run\tfile\tsample\tfraction\tsearch
control_1\tspectra/control_1.mzML\tcontrol\t1\t
control_2\tspectra/control_2.mzML\tcontrol\t2\t
"""
REFERENCE_MARK = "## Every setting\n"
_STARTED: dict[str, Any] = {
    "format_version": FORMAT_VERSION,
    "out": "results",
    "runs": "runs.tsv",
    "fasta": ["proteins.fasta"],
}


def _docstrings(model: type[BaseModel]) -> dict[str, str]:
    """The string below each field. Pydantic could read them, but would in every job."""
    found: dict[str, str] = {}
    for layer in (own for own in model.__mro__[::-1] if issubclass(own, Section)):
        [definition] = ast.parse(inspect.getsource(layer)).body
        assert isinstance(definition, ast.ClassDef)
        for pair in pairwise(definition.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = inspect.cleandoc(text)
    return found


class _Described(GenerateJsonSchema):
    def model_schema(self, schema: ModelSchema) -> JsonSchemaValue:
        made = super().model_schema(schema)
        for name, text in _docstrings(schema["cls"]).items():
            made["properties"][name]["description"] = text
        return made


def _entries(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, str | None, str]]:
    """Each dotted key with its default as JSON (None for a section) and its meaning."""
    layers = model.__mro__[::-1] if prefix else model.__mro__
    docstrings = _docstrings(model)
    declared = (name for layer in layers for name in inspect.get_annotations(layer))
    for name in dict.fromkeys(name for name in declared if name in model.model_fields):
        field = model.model_fields[name]
        inner = field.annotation
        if isinstance(inner, type) and issubclass(inner, Section):
            yield prefix + name, None, " ".join((inner.__doc__ or "").split())
            yield from _entries(inner, f"{prefix}{name}.")
        else:
            default = to_jsonable_python(field.get_default(call_default_factory=True))
            meaning = field.description or docstrings.get(name, "")
            yield prefix + name, json.dumps(default), " ".join(meaning.split())


def commented_config() -> str:
    lines = ["# Paths start at this file's folder. A line behind `#` shows its default."]
    for key, default, meaning in _entries(Settings):
        indent, name = "  " * key.count("."), key.rpartition(".")[2]
        lines += [] if indent else [""]
        lines += textwrap.wrap(
            meaning, 100, initial_indent=f"{indent}## ", subsequent_indent=f"{indent}## "
        )
        if key in _STARTED:
            lines.append(f"{key}: {json.dumps(_STARTED[key])}")
        else:
            lines.append(f"{indent}{name}:" if default is None else f"{indent}# {name}: {default}")
    return "\n".join(lines) + "\n"


def write_project(folder: Path) -> Path:
    """Write config.yaml and runs.tsv, never over existing files."""
    files = {folder / "config.yaml": commented_config(), folder / "runs.tsv": RUN_SHEET}
    for path in files:
        if path.exists():
            raise InputError(path, "it exists already", "Choose another folder, or remove it.")
    for path, text in files.items():
        with atomic(path) as partial:
            partial.write_text(text, encoding="utf-8")
    return folder / "config.yaml"


def reference() -> str:
    """The end of config/README.md."""
    rows = [REFERENCE_MARK, "| key | default | meaning |", "|---|---|---|"]
    for key, default, meaning in (
        *_entries(Settings),
        *_entries(EngineOptions, "engine_options.NAME."),
    ):
        if default is not None:
            shown = "" if default in ("null", "[]", "{}") else f"`{default}`"
            rows.append(f"| `{key}` | {shown} | {meaning.replace('|', '&#124;')} |")
    return "\n".join(rows) + "\n"


def generated_files() -> dict[Path, str]:
    readme = ROOT / "config" / "README.md"
    written = readme.read_text(encoding="utf-8").partition(REFERENCE_MARK)[0]
    described = Settings.model_json_schema(schema_generator=_Described)
    schema = json.dumps(described, indent=1, ensure_ascii=False) + "\n"
    return {
        readme: written + reference(),
        ROOT / "config" / "runs.tsv": RUN_SHEET,
        ROOT / "workflow" / "schemas" / "config.schema.json": schema,
    }


if __name__ == "__main__":
    for target, content in generated_files().items():
        target.write_text(content, encoding="utf-8")
