"""The files of a project in the PRIDE Archive (REST API v3)."""

import os
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from decoyflow.io.errors import DecoyflowError
from decoyflow.io.files import read_json, write_json
from decoyflow.io.names import digest, slug
from decoyflow.io.notes import Notes
from decoyflow.sources import web
from decoyflow.sources.cache import cache_folder
from decoyflow.sources.transfer import ALGORITHMS

URL_VARIABLE = "DECOYFLOW_PRIDE_URL"
_DEFAULT_URL = "https://www.ebi.ac.uk/pride/ws/archive/v3"
_FTP_PREFIX = "ftp://ftp.pride.ebi.ac.uk/"
_PAGE_SIZE = 100  # the server's silent cap


@dataclass(frozen=True)
class RemoteFile:
    """`url` is empty if no address can be used, and `checksum` if the archive lists none."""

    name: str
    category: str
    size: int | None
    checksum: str
    url: str

    @property
    def identity(self) -> str:
        """Equal for the same content, whichever mirror serves it."""
        return digest(self.checksum or f"{self.url} {self.size}")

    @property
    def plain_name(self) -> str:
        """A name that is safe in any folder and keeps the extension."""
        parts = re.fullmatch(r"(.*?)((?:\.[A-Za-z0-9]{1,6}){0,2})", self.name, re.DOTALL)
        assert parts
        return slug(parts[1]) + parts[2]

    def cached(self, accession: str) -> Path:
        return cache_folder() / "pride" / accession / self.identity / self.plain_name


def project_files(accession: str, stored: Path, notes: Notes) -> list[RemoteFile]:
    """The listing in `stored`. It is fetched only at first, or if it may no longer hold."""
    named = os.environ.get(URL_VARIABLE, "").rstrip("/")
    listing = read_json(stored) if stored.exists() else None
    if not listing or named not in ("", listing["server"]) or _doubt(stored).exists():
        server = named or (listing["server"] if listing else _DEFAULT_URL)
        shared = cache_folder() / "pride" / accession / f"listing-{digest(server)}.json"
        earlier = listing or (read_json(shared) if shared.exists() else None)
        try:
            listing = _fetch(server, accession, 2 if earlier else web.TRIES)
            with suppress(OSError, DecoyflowError):
                write_json(shared, listing)
        except web.Unavailable:
            if not earlier:
                raise
            listing = earlier | {"is_old": True}
        write_json(stored, listing)
        _doubt(stored).unlink(missing_ok=True)
    if listing.get("is_old"):
        notes.fallback(
            "stored-listing", f"PRIDE did not answer, so an earlier listing of {accession} is used."
        )
    return stored_files(stored)


def stored_files(stored: Path) -> list[RemoteFile]:
    return [RemoteFile(**file) for file in read_json(stored)["files"]]


def doubt_listing(stored: Path) -> None:
    """Have the next call list the project afresh."""
    _doubt(stored).touch()


def _doubt(stored: Path) -> Path:
    return stored.with_suffix(".doubted")


def _fetch(server: str, accession: str, tries: int) -> dict[str, Any]:
    """The project is asked for too, since the file list of an unknown one is merely empty."""
    project = f"{server}/projects/{accession}"
    try:
        web.get(project, lambda response: None, tries)
        is_known = True
    except web.Refused:
        is_known = False
    try:
        files = _pages(project, tries)
    except web.Refused:
        if is_known:
            raise
        files = []
    if not files:
        raise DecoyflowError(
            f"The project {accession} lists no files. It may still be private."
            if is_known
            else f"{accession} was not found: {server} has no such public project. "
            "Check the accession. Projects of other archives must be downloaded by hand."
        )
    if not all(file.checksum for file in files):
        md5 = _md5_listing(f"{server}/files/checksum/{accession}", tries)
        files = [replace(file, checksum=file.checksum or md5.get(file.name, "")) for file in files]
    files.sort(key=lambda file: (file.name, file.url))
    return {"accession": accession, "server": server, "files": [asdict(file) for file in files]}


def _pages(project: str, tries: int) -> list[RemoteFile]:
    """Read until the stated total or an empty page: a short page is no sign of the end."""
    files: dict[RemoteFile, None] = {}
    page, rows, total = 0, 0, None
    while total is None or rows < total:
        found, stated = web.get(f"{project}/files?pageSize={_PAGE_SIZE}&page={page}", _page, tries)
        total = total if stated is None else stated
        if not found:
            break
        if files.keys() >= set(found):
            raise DecoyflowError(f"{project}/files: page {page} repeats others. Try again later.")
        files |= dict.fromkeys(found)
        page, rows = page + 1, rows + len(set(found))
    if total is not None and len(files) < total:
        raise DecoyflowError(
            f"{project}/files: {len(files)} of {total} files were listed. Try again later."
        )
    return list(files)


def _page(response: Any) -> tuple[list[RemoteFile], int | None]:
    records, total = web.json_of(response), response.headers.get("total_records")
    try:
        if isinstance(records, list):
            return [_file(record) for record in records], int(total) if total else None
    except (AttributeError, KeyError, TypeError):
        pass
    raise ValueError("it is no list of files")


def _file(record: dict[str, Any]) -> RemoteFile:
    locations = record.get("publicFileLocations") or ()
    return RemoteFile(
        name=str(record["fileName"]),
        category=str((record.get("fileCategory") or {}).get("value", "")).upper(),
        size=int(record.get("fileSizeBytes") or 0) or None,
        checksum=_checksum(record.get("checksum")),
        url=next(filter(None, (_address(str(place.get("value"))) for place in locations)), ""),
    )


def _address(location: str) -> str:
    """PRIDE's own FTP host serves the same paths over HTTPS. No other host is assumed to."""
    if location.lower().startswith(_FTP_PREFIX):
        return "https" + quote(location[len("ftp") :], safe="/:%")
    return location if re.match(r"https?://", location, re.IGNORECASE) else ""


def _checksum(value: Any) -> str:
    text = str(value or "").strip().lower()
    return text if len(text) in ALGORITHMS and re.fullmatch(r"[0-9a-f]+", text) else ""


def _md5_listing(url: str, tries: int) -> dict[str, str]:
    """By file name, unless the name has two sums. A server may lack this listing."""
    try:
        text = web.get(url, lambda response: response.content.decode("utf-8", "replace"), tries)
    except web.Refused:
        return {}
    sums: dict[str, set[str]] = {}
    for name, *cells in (line.split("\t") for line in text.splitlines()):
        sums.setdefault(name, set()).update(filter(None, map(_checksum, cells[:1])))
    return {name: found.pop() for name, found in sums.items() if len(found) == 1}
