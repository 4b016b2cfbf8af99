"""Digests of our own code, which Snakemake does not track, so that a change reruns its users.

A job's digest covers the top-level definitions that its own module can reach by name. Comments,
docstrings, the files that definitions lie in, and all other definitions have no part in it.
The source is cut up by patterns, since parsing it would add a second to every start.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from decoyflow import bundle

# A module's full name, and one of its top-level names or `_WHOLE`.
Name = tuple[str, str]
_WHOLE, _UNNAMED = "*", ""
# Settings reach a job as its parameters, and the wording of a fault changes no result.
_IDLE = ("io.errors", "jobs.runner", "config.analysis", "config.settings")
# A search runs one entry of each, which its engine names.
_CHOICES = ("registry.engines", "registry.formats")
# How an entry describes itself counts only for a job that asks for it.
_DESCRIPTIONS = {"ABOUT", "About", "ENGINES"}
_STRING = "|".join(
    rf"{q * 3}(?:[^{q}\\]+|\\.|{q}(?!{q * 2}))*+{q * 3}|{q}(?:[^{q}\\\n]+|\\.)*+{q}" for q in "\"'"
)
_TOKEN = re.compile(rf"(#[^\n]*|{_STRING})", re.DOTALL)
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*\)|.*)\n", re.MULTILINE)
_STATEMENT = re.compile(r"^(?:@.*\n)*\S.*\n(?:(?:[ )\]}]|el(?:se|if)\b|except\b).*\n)*", re.M)
_DEFINED = re.compile(r"(?:@.*\n)*(?:(?:def|class) (\w+)|(\w+(?:, \w+)*)(?::| =))")
_WORD = re.compile(r"(\w++)(?=(?:\.(\w+))?)")
_MODULE = re.compile(r'"(decoyflow(?:\.\w+)+)[":]')


def bare(source: str) -> str:
    """`source` without comments, docstrings and blank lines. Each string is on one line."""
    pieces, before = _TOKEN.split(source), '"'
    for at in range(1, len(pieces), 2):
        code, token = pieces[at - 1], pieces[at]
        before = code.rstrip()[-1:] or before
        if token[0] == "#":
            pieces[at - 1 : at + 1] = code.rstrip(" "), ""
        elif token[:3] == '"""' and before not in "([{,+=" and _starts_line(code, at == 1):
            pieces[at] = ""
        else:
            pieces[at], before = token.replace("\\\n", "").replace("\n", "\\n"), '"'
    return "".join([f"{line}\n" for line in "".join(pieces).split("\n") if line.strip()])


def _starts_line(code: str, is_first: bool) -> bool:
    """Whether what follows `code` is the first thing on its line."""
    _, newline, rest = code.rpartition("\n")
    return bool(newline or is_first) and not rest.strip()


@dataclass(frozen=True)
class Module:
    file: Path
    definitions: dict[str, str]  # the statements that bind each name
    imports: dict[str, set[Name]]  # wherever in the file they stand


@cache
def _file(module: str) -> Path | None:
    package, *inner = module.split(".")
    base = os.sep.join([str(bundle.PACKAGE), *inner])  # noqa: PTH118
    files = (f"{base}{os.sep}__init__.py", f"{base}.py") if package == "decoyflow" else ()
    return next(map(Path, filter(os.path.isfile, files)), None)


@cache
def read_module(name: str) -> Module | None:
    """None for another package's module."""
    if not (file := _file(name)):
        return None
    text = bare(file.read_text(encoding="utf-8"))
    imports: dict[str, set[Name]] = {}
    for origin, names in _IMPORT.findall(text):
        for own, alias in re.findall(r"([\w.]+)(?: as (\w+))?", names):
            whole = f"{origin}.{own}".lstrip(".")
            target = (whole, _WHOLE) if not origin or _file(whole) else (origin, own)
            imports.setdefault(alias or own.partition(".")[0], set()).add(target)
    definitions: dict[str, str] = {}
    for statement in _STATEMENT.findall(_IMPORT.sub("", text)):
        found = _DEFINED.match(statement)
        for defined in (found[1] or found[2]).split(", ") if found else [_UNNAMED]:
            definitions[defined] = definitions.get(defined, "") + statement
    return Module(file, definitions, imports)


@cache
def _data_files(folder: Path) -> list[tuple[str, Path]]:
    files = (file for file in folder.rglob("*") if file.suffix not in (".py", ".pyc"))
    return [(file.name, file) for file in sorted(files) if file.is_file()]


def _data(text: str, module: Module) -> Iterator[Path]:
    """The resources that `text` names, and the contents of a folder beside the module."""
    yield from [file for name, file in _data_files(bundle.RESOURCES) if name in text]
    for name in re.findall(r'"(\w+)"', text) if "__file__" in text else ():
        yield from (file for _, file in _data_files(module.file.with_name(name)))


@cache
def _step(name: Name) -> tuple[bytes, frozenset[Name]]:
    """The content of `name`, and the names that it uses."""
    home, own = name
    if not (module := read_module(home)):
        return f"{home}.{own}".encode(), frozenset()
    if own == _WHOLE:
        names = {*module.definitions, *module.imports}
        return b"", frozenset((home, each) for each in names - _DESCRIPTIONS)
    text = module.definitions.get(own, "")
    used = {(home, _UNNAMED), *module.imports.get(own, ())}
    # Of strings, only formatted ones can use a name.
    code = _TOKEN.sub(lambda s: s[0] if "f" in text[s.start() - 2 : s.start()] else " ", text)
    for word, attribute in set(_WORD.findall(code)):
        if word in module.definitions:
            used.add((home, word))
        for origin, imported in module.imports.get(word, ()):
            used.add((origin, attribute if attribute and imported == _WHOLE else imported))
    used |= {(named, _WHOLE) for named in _MODULE.findall(text) if _file(named)}
    return b"".join([text.encode(), *map(Path.read_bytes, _data(text, module))]), frozenset(used)


def closure(job: str, entries: tuple[str, ...] = ()) -> set[Name]:
    """All that the module `decoyflow.jobs.<job>` can reach. A search is given its `entries`."""
    closed = {f"decoyflow.{module}" for module in _IDLE + _CHOICES * bool(entries)}
    names: set[Name] = set()
    pending = {(module, _WHOLE) for module in (f"decoyflow.jobs.{job}", *entries)}
    while pending:
        names |= pending
        reached = set().union(*(_step(name)[1] for name in pending)) - names
        pending = {name for name in reached if name[0] not in closed}
    return names


@cache
def code_digest(job: str, entries: tuple[str, ...] = ()) -> str:
    """Follows the content alone, so a clone and a wheel of one commit agree."""
    contents = {_step(name)[0] for name in closure(job, entries)}
    return hashlib.sha256(b"\0".join(sorted(contents))).hexdigest()[:16]
