"""Vendor files out of their wrappings. An archive's own paths are never written to."""

import errno
import gzip
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import IO

from decoyflow.io.errors import InputError
from decoyflow.io.files import EXPANSION_ALLOWANCE_BYTES, MAX_EXPANSION, TDF_FILES

_UNPACK = "Unpack it yourself, and give what it holds to --spectra."


def unpack_raw(file: Path, scratch: Path) -> Path:
    """A Thermo raw file as Thermo's library demands it: not gzipped, and named .raw."""
    with file.open("rb") as start:
        is_packed = start.read(2) == b"\x1f\x8b"
    if not is_packed and file.resolve().suffix.lower() == ".raw":
        return file
    with _faults_of(file), gzip.open(file) if is_packed else file.open("rb") as stream:
        _copy(stream, scratch / "unpacked.raw", file)
    return scratch / "unpacked.raw"


def unpack_folder(archive: Path, scratch: Path) -> Path:
    """What is read of the one Bruker folder in a zip or tar archive."""
    folder, found = scratch / "unpacked.d", []
    folder.mkdir()
    with _faults_of(archive):
        for member, stream in _members(archive):
            found.append(member)
            if member.parent != found[0].parent or found.count(member) > 1:
                raise InputError(archive, "it holds several runs", _UNPACK)
            _copy(stream, folder / member.name, archive)
    if not found:
        raise InputError(archive, f"it holds no timsTOF run: {TDF_FILES[0]} is absent", _UNPACK)
    return folder


def _members(archive: Path) -> Iterator[tuple[PureWindowsPath, IO[bytes]]]:
    with archive.open("rb") as start:
        is_zip = start.read(2) == b"PK"
    if is_zip:
        with zipfile.ZipFile(archive) as zipped:
            for entry in zipped.infolist():
                if (member := PureWindowsPath(entry.filename)).name in TDF_FILES:
                    with zipped.open(entry) as stream:
                        yield member, stream
        return
    with tarfile.open(archive) as tar:
        for own in tar:
            member = PureWindowsPath(own.name)
            if own.isfile() and member.name in TDF_FILES and (inner := tar.extractfile(own)):
                yield member, inner
        # gzip compares its checksum only at the very end.
        while tar.fileobj and tar.fileobj.read(2**20):
            pass


def _copy(stream: IO[bytes] | gzip.GzipFile, target: Path, archive: Path) -> None:
    limit = EXPANSION_ALLOWANCE_BYTES + MAX_EXPANSION * archive.stat().st_size
    with target.open("wb") as out:
        while block := stream.read(2**20):
            if out.tell() > limit:
                cause = (
                    f"it unpacks to over {MAX_EXPANSION} times its size, which is past the limit"
                )
                raise InputError(archive, cause, _UNPACK)
            out.write(block)


@contextmanager
def _faults_of(archive: Path) -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError, zlib.error, zipfile.BadZipFile, tarfile.TarError) as error:
        # A damaged zip may point before its own start. Other such errors are the disk's.
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise
        cause = "the archive is damaged or cut off"
        raise InputError(archive, cause, "Copy or download it again.") from error
    except (RuntimeError, ValueError) as error:  # a password, or Windows' Deflate64
        raise InputError(archive, f"it cannot be unpacked ({str(error)[:80]})", _UNPACK) from error
