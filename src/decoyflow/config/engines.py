"""Where the engines are, and engines that the user defines."""

import os
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from decoyflow.config.base import Formerly, Section, UserPath, anchor

Scalar = bool | int | float | str
_LONGEST_PARAMETER = 200
_NEED_COMMAND = ("parameters", "output", "format", "columns", "score", "lower_is_better", "version")


def _program(text: str, info: ValidationInfo) -> str:
    """A bare name is looked up on the PATH; anything else is a path like any other."""
    return text if Path(text).name == text else str(anchor(Path(text), info))


def _words(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError(
            "a command is a list of words, since no shell reads it. "
            'Write it like ["my-engine", "--db", "{fasta}", "{spectra}"].'
        )
    return () if value is None else value


def _command(words: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
    return (_program(words[0], info), *words[1:]) if words else ()


def _parameters(values: Any, section: str = "") -> Any:
    """Sections become dotted names. Each parameter must fit on one line of a file."""
    if not isinstance(values, dict):
        if values is None:
            return {}
        raise ValueError("write the engine's parameters as `name: value` lines.")
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = f"{section}{key}".strip()
        if isinstance(value, dict):
            flat |= _parameters(value, f"{name}.")
            continue
        line = f"{name} {value}"
        if not isinstance(value, Scalar) or not line.isprintable() or line[_LONGEST_PARAMETER:]:
            raise ValueError(
                f"{name[:_LONGEST_PARAMETER]!r} needs one number, or one line of text, as the "
                f"engine's manual writes it, in at most {_LONGEST_PARAMETER} characters."
            )
        flat[name] = value
    return flat


class EngineOptions(Section):
    """One engine's own settings, under `engine_options.<name>`."""

    path: Annotated[str, AfterValidator(_program)] | None = None
    """The program, if it is not on the PATH under its usual name."""
    memory_mb: int | None = Field(None, ge=500)
    """The memory of one search. Sage splits a database that needs more into shards."""
    extra: Annotated[dict[str, Scalar], BeforeValidator(_parameters), Formerly({})] = Field(
        default_factory=dict
    )
    """The engine's own parameters, by their own names."""
    command: Annotated[tuple[str, ...], BeforeValidator(_words), AfterValidator(_command)] = ()
    """Defines a new engine: its program and arguments, with `{spectra}`, `{fasta}` and so on."""
    parameters: UserPath | None = None
    """A template of the command's parameter file. The filled-in copy is `{parameters}`."""
    output: str | None = Field(None, pattern=r"^\w[\w.-]*$")
    """The name of the file that the command writes, if it does not write to `{output}`."""
    format: str | None = None
    """The format of the command's result, if its content does not tell."""
    columns: dict[str, str] = Field(default_factory=dict)
    """For a result that is a plain table: which of its columns hold spectrum, peptide and so on."""
    score: str | None = None
    """The column of the command's result to rank by, in place of the format's main score."""
    lower_is_better: bool = False
    """Low values of `score` are good."""
    version: str | None = None
    """The command's version, for the record."""

    @model_validator(mode="after")
    def _keys_belong_together(self) -> Self:
        if self.command and self.path:
            raise ValueError("both path and command name a program. Keep one of them.")
        if self.command and self.extra:
            raise ValueError("extra is for the built-in engines. Put these into your command.")
        stray = [key for key in _NEED_COMMAND if getattr(self, key)]
        if stray and not self.command:
            raise ValueError(
                f"{stray[0]} applies only to an engine defined by a command. "
                f"Add a command, or remove {stray[0]}."
            )
        return self

    @property
    def files(self) -> list[Path]:
        """What a command reads beside the search's own files: its template, a script, a jar."""
        named = [path for path in map(Path, self.command[1:]) if path.is_absolute()]
        return [path for path in (self.parameters, *named) if path and os.path.isfile(path)]  # noqa: PTH113
