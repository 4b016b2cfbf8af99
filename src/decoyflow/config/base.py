"""The building blocks of the settings: sections, and values as people type them."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    model_validator,
)

from decoyflow.io.errors import escaped, suggest


def _folded(name: str) -> str:
    return re.sub(r"[\s_!-]", "", name).casefold()


def respell(word: Any, choices: Iterable[str], what: str) -> str:
    """The choice that `word` means, whatever its case and hyphens."""
    by_folded = {_folded(choice): choice for choice in choices}
    if _folded(str(word)) not in by_folded:
        raise ValueError(
            f"unknown {what} '{escaped(str(word))}'. {suggest(str(word), by_folded.values())}"
        )
    return by_folded[_folded(str(word))]


def one_of(choices: Iterable[str], what: str) -> BeforeValidator:
    """A validator for a name among `choices`."""
    return BeforeValidator(lambda word: respell(word, choices, what))


def _check_text(value: Any, where: str = "") -> None:
    """Settings are stored as UTF-8, and are handed to programs whose text ends at a NUL."""
    if isinstance(value, dict | list | tuple):
        for item in (*value, *value.values()) if isinstance(value, dict) else value:
            _check_text(item, where)
    elif isinstance(value, str | Path) and (shown := escaped(str(value))) != str(value):
        remedy = "Rename the file or folder, or type it again."
        raise ValueError(f"{escaped(where)}'{shown}' is not UTF-8 text. {remedy}")


class Section(BaseModel):
    """A group of settings. An unknown key is an error that gives the nearest right spelling.

    The string below a field is its description, which `cli.templates` reads.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _respell_keys(cls, values: Any) -> Any:
        if values is None:
            return {}
        if not isinstance(values, dict):
            return values
        for key, item in values.items():
            _check_text(item, f"{key}: ")
        return {respell(key, cls.model_fields, "setting"): item for key, item in values.items()}


@dataclass(frozen=True)
class Formerly:
    """Marks a setting that an earlier release lacked: `Annotated[bool, Formerly(False)]`.

    `value` gives that release's behaviour, and is what the setting is in that release's locks.
    Its results folders go on with that value too, unless it `was_wrong`.
    """

    value: Any
    was_wrong: bool = False


def with_former_values(values: Any, kind: Any, *, going_on: bool = False) -> Any:
    """`values`, of the type `kind`, with the `Formerly` value of each setting that they lack.

    For `going_on` in a folder, a value is left out if it was wrong or is still the default.
    """
    complete = partial(with_former_values, going_on=going_on)
    if not isinstance(values, dict):
        return values
    if get_origin(kind) is dict:
        return {name: complete(item, get_args(kind)[1]) for name, item in values.items()}
    values = dict(values)
    for section in get_args(kind) or [kind]:
        for name, field in getattr(section, "model_fields", {}).items():
            former = [mark for mark in field.metadata if isinstance(mark, Formerly)]
            if name in values:
                values[name] = complete(values[name], field.annotation)
            elif former:
                value, default = former[0].value, field.get_default(call_default_factory=True)
                if not (going_on and (former[0].was_wrong or value == default)):
                    values[name] = value
            elif field.default_factory and (inner := complete({}, field.annotation)):
                values[name] = inner
    return values


def _listed(value: Any) -> Any:
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def _split(value: Any) -> Any:
    if isinstance(value, str):
        return [word.strip() for word in value.split(",") if word.strip()]
    return _listed(value)


def _level(value: Any) -> float:
    text = str(value).strip().replace(",", ".")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise ValueError(f"'{value}' is no error rate. Write 1% or 0.01.") from None
    if text.endswith("%"):
        number = float(f"{number / 100:.12g}")
    elif 1 <= number < 100:
        raise ValueError(f"{text} is ambiguous. Write {text}% or {number / 100:g}.")
    if not 0 < number < 1:
        raise ValueError(f"'{value}' is not between 0 and 100%. Write, for example, 1% or 0.01.")
    return number


def expanded(path: Path) -> Path:
    """With `~` as the home folder. `~name` is a file's name if there is no such user."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def anchor(path: Path, info: ValidationInfo) -> Path:
    """`path`, relative to the folder of the file that names it."""
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    whole = (folder / expanded(path)).absolute()
    whole = whole.parent.resolve() / whole.name if ".." in whole.parent.parts else whole
    _check_text(whole)
    return whole


OneOrMore = BeforeValidator(_listed)
CommaSeparated = BeforeValidator(_split)
Level = Annotated[float, BeforeValidator(_level)]
UserPath = Annotated[Path, AfterValidator(anchor)]
UserPaths = Annotated[tuple[UserPath, ...], OneOrMore]
