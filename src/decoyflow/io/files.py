"""Opening users' files whatever their wrapping, and writing ours whole or not at all."""

import codecs
import errno
import gzip
import hashlib
import io
import json
import math
import os
import shutil
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from decoyflow.io.errors import InputError

MAX_LINE_CHARACTERS = 16 * 2**20
MAX_CELL_CHARACTERS = 2**20
# Real results and spectra shrink 3- to 30-fold under gzip.
MAX_EXPANSION = 250
EXPANSION_ALLOWANCE_BYTES = 64 * 2**20
# Time goes by lines rather than bytes, and a real line takes three bytes of gzip or more.
MAX_LINES_PER_BYTE = 10
LINE_ALLOWANCE = 100_000
MAX_JSON_DEPTH = 100
# All that is read of a Bruker folder. Other programs leave files of their own in one.
TDF_FILES = ("analysis.tdf", "analysis.tdf_bin")
SETTLED_NS = 2 * 10**9  # the coarsest clock of a file system

_State = tuple[str, int, int, int, int]
_checksums: dict[_State, str] = {}  # of the files that this process has read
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
        self._lines = 0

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
        data, packed = bytes(buffer[:count]), self._packed.tell()
        self._lines += data.count(b"\n") or data.count(b"\r")
        if self._lines > LINE_ALLOWANCE + MAX_LINES_PER_BYTE * packed:
            cause = f"it unpacks to over {MAX_LINES_PER_BYTE} lines for each of its bytes"
        elif self._stream.tell() > EXPANSION_ALLOWANCE_BYTES + MAX_EXPANSION * packed:
            cause = f"it unpacks to over {MAX_EXPANSION} times its size"
        else:
            return count
        remedy = "If it really is data, unpack it yourself and give the plain file."
        raise InputError(self._path, f"{cause}, which is past the limit", remedy)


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


def too_long(path: Path, what: str, limit: int, line: int | None = None) -> InputError:
    cause = f"{what} is longer than the limit of {limit:,} characters"
    place = f"line {line}" if line else None
    return InputError(path, cause, "Check that this is the right file.", place)


def numbered_lines(path: Path, longest: int = MAX_LINE_CHARACTERS) -> Iterator[tuple[int, str]]:
    """Each line without its ending, numbered from 1. An overlong line is an error."""
    with open_text(path) as text:
        number = 0
        while line := text.readline(longest + 1):
            number += 1
            if len(line) > longest:
                raise too_long(path, "the line", longest, number)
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


def is_tdf_folder(path: Path) -> bool:
    return path.is_dir() and (path / TDF_FILES[0]).is_file()


def members(path: Path) -> list[Path]:
    """The files that make up an input: those of a Bruker folder, else the input itself."""
    own = (path / name for name in TDF_FILES)
    return [file for file in own if file.is_file()] if is_tdf_folder(path) else [path]


def sha256(path: Path) -> str:
    """Of a Bruker folder: what `sha256sum analysis.tdf analysis.tdf_bin | sha256sum` gives."""
    if is_tdf_folder(path):
        lines = (f"{sha256(file)}  {file.name}\n" for file in members(path))
        return hashlib.sha256("".join(lines).encode()).hexdigest()
    state = _state(path)
    if state in _checksums:
        return _checksums[state]
    is_settled = time.time_ns() - state[-1] > SETTLED_NS
    with path.open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    if is_settled and path.is_file():
        _checksums[state] = checksum
    return checksum


def _state(path: Path) -> _State:
    """It ends in the time of the last change of status, which no program can set back."""
    found = path.stat()
    return str(path.absolute()), found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def copy_file(source: Path, target: Path) -> None:
    with atomic(target) as partial:
        shutil.copyfile(source, partial)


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
        # A path that is not UTF-8 holds lone surrogates, whose escapes are JSON's own.
        partial.write_text(text + "\n", encoding="utf-8", errors="backslashreplace")


def parse_json(text: str | bytes, source: str | Path) -> Any:
    """The value of JSON from outside, shallow enough for any function to recurse into."""
    remedy = "Make the file again."
    try:
        level = [content := json.loads(text)]
        for _ in range(MAX_JSON_DEPTH + 1):
            nested = (each for each in level if isinstance(each, dict | list))
            level = [item for n in nested for item in (n.values() if isinstance(n, dict) else n)]
        if not level:
            return content
    except json.JSONDecodeError as error:
        cause = f"not valid JSON ({error.msg})"
        raise InputError(source, cause, remedy, f"line {error.lineno}") from error
    except ValueError as error:
        raise InputError(
            source, "not valid JSON (an endless number, or no text)", remedy
        ) from error
    except RecursionError:
        pass
    raise InputError(source, f"it is nested deeper than the limit of {MAX_JSON_DEPTH}", remedy)


def read_json(path: Path, version: int = 1) -> dict[str, Any]:
    """What `write_json` stored, unless its format is newer than `version`."""
    with open_text(path) as text:
        content = parse_json(text.read(), path)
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
    size = sum(file.stat().st_size for file in members(path))
    return {"path": str(path), "bytes": size, "sha256": sha256(path)}
