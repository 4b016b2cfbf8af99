"""One large file from a server: resumed, retried, checked, and named only when it is whole."""

import errno
import gzip
import hashlib
import re
import shutil
import uuid
import zlib
from pathlib import Path

from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.sources import web
from decoyflow.sources.cache import exclusive

# Archives do not name the algorithm, so the number of digits must tell.
ALGORITHMS = {32: "md5", 40: "sha1", 64: "sha256"}
_WHOLE_TRIES = 3
_CHUNK_BYTES = 2**16
_FREE_SPACE = (
    "Free some space, or point DECOYFLOW_CACHE at a larger disk, and run the same command again."
)


class Damaged(DecoyflowError):
    """What the server sends is not the file that it lists."""


def download(url: str, path: Path, *, size: int | None, checksum: str) -> None:
    """Make `path` the file at `url`, unless it is already. Its folder serves this file alone."""
    try:
        with exclusive(path.parent) as is_locked:
            if path.exists() and not _fault(path, size, checksum):
                return
            # Without a lock, two runs must not write to one file, so neither resumes the other.
            partial = path.with_name(".partial" if is_locked else f".partial-{uuid.uuid4().hex}")
            for _ in range(_WHOLE_TRIES):
                web.retrying(url, _Transfer(url, partial, size, bool(checksum)).attempt)
                if not (fault := _fault(partial, size, checksum)):
                    partial.replace(path)
                    return
                web.log.info("%s: %s; starting again.", path.name, fault)
                partial.unlink()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(path, "the disk or quota is full", _FREE_SPACE) from error
        raise
    raise Damaged(
        f"{path.name}: {fault}, in each of {_WHOLE_TRIES} downloads from {url}. Nothing was kept. "
        "Try again later, or leave the file out with --files."
    )


def _fault(path: Path, size: int | None, checksum: str) -> str:
    """The checksum alone decides if there is one, since listed sizes can be wrong."""
    if checksum:
        with path.open("rb") as stream:
            summer = hashlib.new(ALGORITHMS[len(checksum)], usedforsecurity=False)
            found = hashlib.file_digest(stream, lambda: summer).hexdigest()
        return f"its checksum is {found}, not the listed {checksum}" if found != checksum else ""
    sizes = [path.stat().st_size]
    try:
        sizes.append(_unpacked_size(path))
    except (EOFError, gzip.BadGzipFile, zlib.error):
        return "its gzip data are cut off or damaged"
    if size and size not in sizes:
        return f"it has {sizes[0]:,} bytes, not the listed {size:,}"
    return ""


def _unpacked_size(path: Path) -> int:
    """PRIDE may list this for a file that it compressed itself."""
    with path.open("rb") as stream:
        if stream.read(2) != b"\x1f\x8b":
            return path.stat().st_size
    with gzip.open(path) as unpacked:
        return sum(map(len, iter(lambda: unpacked.read(_CHUNK_BYTES), b"")))


class _Transfer:
    """Extends `partial` to the end of the remote file, over as many attempts as it takes."""

    def __init__(self, url: str, partial: Path, size: int | None, is_checked: bool) -> None:
        self._url, self._partial, self._size, self._is_checked = url, partial, size, is_checked
        self._validator = partial.with_name(f"{partial.name}.validator")
        self._furthest = self._held()

    def _held(self) -> int:
        return self._partial.stat().st_size if self._partial.exists() else 0

    def attempt(self) -> None:
        try:
            self._extend()
        except web.Passing as fault:
            fault.gained = self._held() > self._furthest
            self._furthest = max(self._furthest, self._held())
            raise
        except web.Refused as refusal:
            # 416: nothing lies past what we hold, which the check then judges.
            if refusal.status != 416 or not self._held():
                raise
        self._validator.unlink(missing_ok=True)

    def _extend(self) -> None:
        held = self._held()
        free = shutil.disk_usage(self._partial.parent).free
        if self._size and self._size - held > free:
            needed = web.size_text(self._size - held)
            cause = f"the disk is too full: {needed} are needed, and {web.size_text(free)} are free"
            raise InputError(self._partial.parent, cause, _FREE_SPACE)
        validator = self._validator.read_text("latin-1") if self._validator.exists() else ""
        headers = {"Accept-Encoding": "identity"}
        if held and (validator or self._is_checked):
            headers["Range"] = f"bytes={held}-"
            headers |= {"If-Range": validator} if validator else {}
        # The file host answers 403 when it limits the rate.
        with web.opened(self._url, headers, busy=[403]) as response:
            stated = response.headers.get
            span = re.match(r"bytes (\d+)-\d+/(\d*)", stated("Content-Range", ""))
            resumes = response.status_code == 206
            if resumes and not (span and int(span[1]) == held):
                self._partial.unlink(missing_ok=True)
                raise web.Passing("the server sent another range than was asked for")
            with self._partial.open("ab" if resumes else "wb", buffering=_CHUNK_BYTES) as stream:
                tag = stated("ETag", "")
                strong = "" if tag.startswith("W/") else tag
                if not resumes:
                    self._validator.write_text(strong or stated("Last-Modified", ""), "latin-1")
                for chunk in response.raw.stream(_CHUNK_BYTES, decode_content=False):
                    stream.write(chunk)
            if resumes and span and span[2] and self._held() < int(span[2]):
                raise web.Passing("the server sent only a part")
