"""What each job has written into a results folder, and from what.

A job's receipt lies in ``.decoyflow/jobs/KEY/``. It names a file before the file appears, so that
even a killed job leaves nothing unrecorded.
"""

import hashlib
import time
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from decoyflow.io.errors import InputError
from decoyflow.io.files import SETTLED_NS, is_tdf_folder, members, read_json, sha256, write_json

OWN = ".decoyflow"
JOBS = f"{OWN}/jobs"
TIMESTAMP = ".snakemake_timestamp"  # Snakemake dates a folder by this file
# What Snakemake and file managers drop into a folder belongs to nobody.
_LITTER = (TIMESTAMP, ".DS_Store", "Thumbs.db")
# These are known by their size and both ends: nobody edits them, and they take long to read.
_BULK = ("downloads/", "converted/")
_END_BYTES = 2**16


def files_at(path: Path) -> list[Path]:
    """The file or link at `path`, or all those in the folder there."""
    if path.is_dir() and not path.is_symlink():
        inner = (own for own in sorted(path.iterdir()) if own.name not in _LITTER)
        return [file for own in inner for file in files_at(own)]
    return [path] if path.is_symlink() or path.exists() else []


class Checksums:
    """Files' checksums. A file is read again once its inode or any of its times has changed.

    Those include the time of its last change of status, which no program can set back.
    """

    def __init__(self, known: dict[str, str] | None = None) -> None:
        self._known = known or {}
        self.used: dict[str, str] = {}

    def of(self, path: Path, own_name: str | None = None) -> str:
        """Of a file or a folder, or "" if there is none. A file of ours is given its name.

        The user's get SHA-256, which the lock needs anyway. Ours get CRC-32, many times as fast.
        """
        if path.is_dir():
            files = members(path) if is_tdf_folder(path) else files_at(path.resolve())
            sums = (f"{file.name} {self.of(file, own_name)}" for file in files)
            return hashlib.sha256(ascii(list(sums)).encode()).hexdigest()
        if not path.is_file():
            return ""
        read = sha256 if own_name is None else _of_ends if own_name.startswith(_BULK) else _crc
        found = path.stat()
        times = f"{found.st_mtime_ns} {found.st_ctime_ns}"
        state = f"{read.__name__} {found.st_ino} {found.st_size} {times}"
        if checksum := self._known.get(state):
            return self.used.setdefault(state, checksum)
        is_settled = time.time_ns() - found.st_ctime_ns > SETTLED_NS
        checksum = read(path)
        if is_settled:
            self.used[state] = self._known[state] = checksum
        return checksum

    def of_output(self, out: Path, name: str) -> str:
        return self.of(out / name, name)


def _crc(path: Path) -> str:
    crc, block = 0, memoryview(bytearray(2**18))
    with path.open("rb", buffering=0) as stream:
        while count := stream.readinto(block):
            crc = zlib.crc32(block[:count], crc)
        return f"{stream.tell()}-{crc:08x}"


def _of_ends(path: Path) -> str:
    size = path.stat().st_size
    with path.open("rb") as stream:
        start = stream.read(_END_BYTES)
        stream.seek(max(size - _END_BYTES, len(start)))
        return hashlib.sha256(b"%d %b%b" % (size, start, stream.read())).hexdigest()


@dataclass
class Receipt:
    """Names are relative to the results folder."""

    task: str | None = None  # the digest of the job's parameters and code, once it has finished
    inputs: list[str] = field(default_factory=list)  # checksums, in the rule's order
    # Checksums. None claims whatever is there: a log, or a file or folder that is being written.
    files: dict[str, str | None] = field(default_factory=dict)
    # The outputs whose times Snakemake compares, each with the checksum that its readers see.
    outputs: dict[str, str] = field(default_factory=dict)
    had_ticket: bool = False
    known: dict[str, str] = field(default_factory=dict)  # spares reading its files again

    @classmethod
    def read(cls, out: Path, key: str) -> Self:
        """An empty one, if there is none."""
        file = out / JOBS / key / "receipt.json"
        if not file.exists():
            return cls()
        try:
            stored = read_json(file)
            return cls(**{name: stored[name] for name in cls.__dataclass_fields__})
        except (InputError, KeyError) as error:
            cause = "this record of what was written here is damaged, or from a later release"
            raise InputError(file, cause, f"Upgrade, or delete {out / JOBS}.") from error

    def write(self, out: Path, key: str) -> None:
        write_json(out / JOBS / key / "receipt.json", asdict(self))

    def record(self, out: Path, outputs: Iterable[str], checksums: Checksums) -> None:
        """Replace the claims on `outputs` by what is there now."""
        for output in outputs:
            recorded = self.files.pop(output, None)
            for file in files_at(out / output):
                name = file.relative_to(out).as_posix()
                self.files[name] = recorded or checksums.of_output(out, name)


def read_receipts(out: Path) -> dict[str, Receipt]:
    folders = sorted(file.parent for file in (out / JOBS).rglob("receipt.json"))
    keys = (folder.relative_to(out / JOBS).as_posix() for folder in folders)
    return {key: Receipt.read(out, key) for key in keys}
