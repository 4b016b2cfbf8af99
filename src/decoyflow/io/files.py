"""Opening users' files whatever their wrapping, and writing ours whole or not at all."""

import codecs
import errno
import gzip
import hashlib
import io
import json
import math
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from decoyflow.io.errors import InputError

MAX_LINE_CHARACTERS = 16 * 2**20
# Real results and spectra shrink 3- to 30-fold under gzip.
MAX_EXPANSION = 250
EXPANSION_ALLOWANCE_BYTES = 64 * 2**20

_ARCHIVES = {b"PK\x03\x04": "zip (or Excel)", b"\xfd7zXZ": "xz", b"BZh91AY": "bzip2"}


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("decoyflow-cp1252", _as_windows_text)


class _Gunzip(io.RawIOBase):
    """A gzip stream that reports damage, and boundless growth, as faults of the file."""

    def __init__(self, path: Path, packed: IO[bytes]) -> None:
        self._path, self._packed = path, packed
        self._stream = gzip.GzipFile(fileobj=packed)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._stream.readinto(buffer)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(
                self._path,
                "the gzip data are damaged or cut off",
                "Copy or download the file again.",
                f"byte {self._packed.tell():,}",
            ) from error
        if self._stream.tell() > EXPANSION_ALLOWANCE_BYTES + MAX_EXPANSION * self._packed.tell():
            raise InputError(
                self._path,
                f"it unpacks to over {MAX_EXPANSION} times its size, which is past the limit",
                "If it really is data, unpack it yourself and give the plain file.",
            )
        return count


@contextmanager
def open_binary(path: Path) -> Iterator[io.BufferedReader]:
    """The bytes of a plain or gzipped file, told apart by content, after any UTF-8 mark."""
    try:
        raw = path.open("rb")
    except OSError as error:
        raise InputError(path, f"cannot be read ({error.strerror})", "Check the path.") from error
    with raw:
        stream: io.BufferedReader = raw
        if raw.peek(2)[:2] == b"\x1f\x8b":
            stream = io.BufferedReader(_Gunzip(path, raw), 2**16)
        if stream.peek(3).startswith(codecs.BOM_UTF8):
            stream.read(3)
        start = stream.peek(8)
        if not start:
            raise InputError(path, "the file is empty", "Check the step that wrote it.")
        for magic, kind in _ARCHIVES.items():
            if start.startswith(magic):
                raise InputError(
                    path, f"this is a {kind} file", "Unpack it, or save it as plain text or gzip."
                )
        yield stream


@contextmanager
def open_text(path: Path) -> Iterator[io.TextIOWrapper]:
    """Text in UTF-8, marked UTF-16 or Windows-1252, with every line ending read as a newline."""
    with open_binary(path) as stream:
        if stream.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            yield io.TextIOWrapper(stream, "utf-16", "replace")
        else:
            yield io.TextIOWrapper(stream, "utf-8", "decoyflow-cp1252")


def read_head(path: Path, characters: int = 2**16) -> str:
    """The start of a file as text, for telling its format."""
    with open_text(path) as text:
        return text.read(characters)


def numbered_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Each line without its ending, numbered from 1. An overlong line is an error."""
    with open_text(path) as text:
        number = 0
        while line := text.readline(MAX_LINE_CHARACTERS + 1):
            number += 1
            if len(line) > MAX_LINE_CHARACTERS:
                raise InputError(
                    path,
                    f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters",
                    "Check that this is the right file.",
                    f"line {number}",
                )
            yield number, line.rstrip("\n")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A temporary path that becomes `path` only when the block succeeds."""
    partial = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(
                path, "the disk or quota is full", "Free some space and run the same command again."
            ) from error
        raise


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def plain(value: Any) -> Any:
    """`value` in JSON's own types. Arrays become lists; NaN and infinities become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def write_json(path: Path, content: Mapping[str, Any], version: int = 1) -> None:
    """Store `content` with its `format_version`."""
    text = json.dumps(plain({"format_version": version, **content}), indent=1, ensure_ascii=False)
    with atomic(path) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def read_json(path: Path, version: int = 1) -> dict[str, Any]:
    """What `write_json` stored, unless its format is newer than `version`."""
    try:
        with open_text(path) as text:
            content = json.load(text)
    except json.JSONDecodeError as error:
        raise InputError(
            path, f"not valid JSON ({error.msg})", "Make the file again.", f"line {error.lineno}"
        ) from error
    stored = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(stored, int):
        raise InputError(path, "it has no format_version", "Give a file that decoyflow wrote.")
    if stored > version:
        raise InputError(
            path, f"its format, {stored}, is newer than this release reads", "Upgrade decoyflow."
        )
    return content


def describe_input(path: Path) -> dict[str, Any]:
    """What summary.json and the lock file record of an input."""
    return {"path": str(path), "bytes": path.stat().st_size, "sha256": sha256(path)}
