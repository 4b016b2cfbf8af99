"""From config files, flags and `--set` to checked settings."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel, ValidationError

from decoyflow.config.base import Section, respell, with_former_values
from decoyflow.config.settings import Settings
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.files import MAX_JSON_DEPTH, open_text
from decoyflow.registry.engines import ENGINES
from decoyflow.registry.methods import AUTO, METHODS

STORED_CONFIG = "decoyflow.config.yaml"  # in a results folder
_MAX_CHARACTERS = 2**24
_MAX_VALUES = 10**6


@dataclass(frozen=True)
class Layer:
    """Settings from one source. Its relative paths start at `folder`."""

    values: Mapping[str, Any]
    source: str
    folder: Path
    node: yaml.Node | None = None


class _Loader(yaml.SafeLoader):
    """YAML in which a key given twice is an error, since one value would be lost."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"'{key.value}' is set twice", key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        """PyYAML passes on Python's own errors for a value that is not of its type: 2025-13-45."""
        try:
            return super().construct_object(node, deep)
        except (ValueError, LookupError, AttributeError, TypeError) as error:
            problem = f"the value is no {node.tag.rpartition(':')[2]}"
            raise yaml.MarkedYAMLError(None, None, problem, node.start_mark) from error


def _is_too_large(values: Any) -> bool:
    """With its aliases written out, too many values, or too deep to recurse into."""
    level, room = [values], _MAX_VALUES
    for _ in range(MAX_JSON_DEPTH):
        nested = [each for each in level if isinstance(each, dict | list | tuple)]
        if (room := room - sum(map(len, nested))) < 0:
            break
        level = [item for n in nested for item in (n.values() if isinstance(n, dict) else n)]
    return bool(level)


def file_layer(path: Path) -> Layer:
    """The settings of a YAML or JSON file."""
    with open_text(path) as stream:
        text = stream.read(_MAX_CHARACTERS + 1)
    try:
        loader = _Loader(text)
        node = loader.get_single_node()
        values = loader.construct_document(node) if node else {}
        too_large = len(text) > _MAX_CHARACTERS or _is_too_large(values)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise InputError(
            path,
            f"not valid YAML ({getattr(error, 'problem', None) or 'it is not text'})",
            "Write each key once, indent with spaces, and quote values that hold : * or #.",
            f"line {mark.line + 1}" if mark else None,
        ) from error
    except RecursionError:
        too_large, values = True, {}
    if too_large or not isinstance(values, dict):
        raise InputError(
            path,
            "this is too large for a config" if too_large else "this is not a list of settings",
            "Write `key: value` lines; `decoyflow init` makes an example.",
        )
    is_old = path.name == STORED_CONFIG and values.get("format_version") == 1
    if is_old and not values.get("results"):
        # A search goes on as it ran, whereas a user's own config takes today's defaults.
        values = with_former_values(values, Settings, going_on=True)
    return Layer(values, str(path), path.absolute().parent, node)


def assignment_layers(assignments: Iterable[str]) -> list[Layer]:
    """One layer for each `KEY=VALUE`, where KEY may be dotted and VALUE is YAML or plain text."""
    layers = []
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise DecoyflowError(f"--set {assignment}: write KEY=VALUE, as in search.min_length=6.")
        try:
            value = yaml.load(text, _Loader) if re.match(r"[\[{]|null$", text) else text
        except (yaml.YAMLError, RecursionError):
            value = text
        if key.count(".") > MAX_JSON_DEPTH or _is_too_large(value):
            raise DecoyflowError(f"--set {assignment}: this is too large for a setting.")
        layers.append(Layer(nest(key, value), f"--set {assignment}", Path.cwd()))
    return layers


def nest(dotted_key: str, value: Any) -> dict[str, Any]:
    first, dot, rest = dotted_key.strip().partition(".")
    return {first: nest(rest, value) if dot else value}


def _line(node: yaml.Node | None, keys: Iterable[Any]) -> int | None:
    line = None
    for key in keys:
        if not isinstance(node, yaml.MappingNode):
            break
        found = [pair for pair in node.value if str(pair[0].value).lower() == str(key).lower()]
        if not found:
            break
        line, node = found[0][0].start_mark.line + 1, found[0][1]
    return line


def _explain(error: ValidationError, layer: Layer, prefix: tuple[str, ...] = ()) -> DecoyflowError:
    fault = error.errors()[0]
    keys = [*prefix, *(key for key in fault["loc"] if isinstance(key, str) and "[" not in key)]
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    elif fault["type"] == "model_type":
        message = f"'{fault['input']}' stands where settings belong. Indent them under this key."
    else:
        message = f"'{fault['input']}' is not allowed. {fault['msg']}."
    unknown = re.match(r"unknown setting '(.*?)'", message)
    line = _line(layer.node, [*keys, unknown[1]] if unknown else keys)
    place = [layer.source, f"line {line}" if line else "", ".".join(keys)]
    return DecoyflowError(f"{', '.join(filter(None, place))}: {message}")


def overlay(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """`base`, with the values of `top` laid over it section by section."""
    merged = dict(base)
    for key, value in top.items():
        both = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = overlay(merged[key], value) if both else value
    return merged


def _checked(layer: Layer, beneath: Mapping[str, Any]) -> Settings:
    try:
        return Settings.model_validate(
            overlay(beneath, _respelt(layer.values, Settings)), context={"folder": layer.folder}
        )
    except ValidationError as error:
        raise _explain(error, layer) from None


def _respelt(values: Mapping[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """`values` with known keys in their own spelling, so that layers can be laid together."""
    respelt = {}
    for key, value in values.items():
        try:
            name = respell(key, model.model_fields, "setting")
        except ValueError:
            respelt[key] = value
            continue
        inner = model.model_fields[name].annotation
        nested = isinstance(value, dict) and isinstance(inner, type) and issubclass(inner, Section)
        respelt[name] = _respelt(value, inner) if nested else value  # type: ignore[arg-type]
    return respelt


def _named(settings: Settings, setters: Mapping[str, Layer]) -> dict[str, Any]:
    """The settings that name entries of a registry, in the registry's spelling."""

    def look_up(key: str, word: str, choices: list[str]) -> str:
        try:
            return respell(word, choices, key.removesuffix("s"))
        except ValueError as error:
            layer = setters[key]
            line = _line(layer.node, [key])
            place = f"{layer.source}, line {line}" if line else layer.source
            raise DecoyflowError(f"{place}, {key}: {error}") from None

    named: dict[str, Any] = {}
    if "method" in settings.model_fields_set:
        named["method"] = look_up("method", settings.method, [AUTO, *METHODS])
    if "engines" in settings.model_fields_set:
        known = [*ENGINES, *settings.engine_options]
        named["engines"] = list(
            dict.fromkeys(look_up("engines", e, known) for e in settings.engines)
        )
    return named


def resolve(layers: Iterable[Layer]) -> Settings:
    """Check each layer and lay it over the ones before. An error names the layer at fault."""
    merged: dict[str, Any] = {}
    setters: dict[str, Layer] = {}
    for layer in layers:
        merged = _checked(layer, merged).model_dump(mode="json", exclude_unset=True)
        setters |= dict.fromkeys(_respelt(layer.values, Settings), layer)
    settings = Settings.model_validate(merged)
    merged |= _named(settings, setters)
    for name in settings.search_sets:
        try:
            settings.search_for(name)
        except ValidationError as error:
            raise _explain(error, setters["search_sets"], ("search_sets", name)) from None
        except ValueError as error:
            raise DecoyflowError(f"{setters['search_sets'].source}, {name}: {error}") from None
    return Settings.model_validate(merged)
