"""FASTA files from UniProt's REST API, kept by release, since it serves only the newest."""

import gzip
import os
import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode, urljoin

from decoyflow.io.errors import DecoyflowError
from decoyflow.io.files import atomic, read_json, sha256, write_json
from decoyflow.io.names import digest, slug
from decoyflow.io.notes import Notes
from decoyflow.sources import web
from decoyflow.sources.cache import cache_folder, exclusive

_DEFAULT_URL = "https://rest.uniprot.org"
_PAGE_SIZE = 500
_FASTA_LINE = re.compile(rb">\S.*|[A-Z*]*\r?")
_ISOFORM = re.compile(rb"^>\w+\|\w+-\d+\|", re.MULTILINE)


@dataclass(frozen=True)
class Query:
    """`name` is the file's name in the cache."""

    name: str
    text: str
    isoforms: bool = False

    @classmethod
    def proteome(cls, accession: str, *, reviewed: bool, isoforms: bool) -> "Query":
        return cls(accession, f"proteome:{accession}" + " AND reviewed:true" * reviewed, isoforms)

    @classmethod
    def entries(cls, name: str, accessions: Sequence[str]) -> "Query":
        return cls(name, " OR ".join(f"accession:{accession}" for accession in accessions))

    def url(self, server: str, endpoint: str, **more: Any) -> str:
        fields = {"format": "fasta", "query": self.text, **more}
        fields |= {"includeIsoform": "true"} if self.isoforms else {}
        return f"{server}/uniprotkb/{endpoint}?{urlencode(fields, quote_via=quote, safe=':')}"


class NoEntries(DecoyflowError):
    """The query matches nothing."""


@dataclass(frozen=True)
class _Reply:
    fasta: bytes
    release: str
    date: str
    total: int | None
    next_url: str = ""

    @property
    def count(self) -> int:
        """Of entries, which isoforms are not."""
        return (b"\n" + self.fasta).count(b"\n>") - len(_ISOFORM.findall(self.fasta))


def fetch(query: Query, notes: Notes, *, release: str | None = None) -> tuple[Path, dict[str, Any]]:
    """The cached file and its source. It is of `release` if the cache has that, else current."""
    server = (os.environ.get("DECOYFLOW_UNIPROT_URL") or _DEFAULT_URL).rstrip("/")
    folder = cache_folder() / "uniprot" / f"{query.name}-{digest(query.url(server, ''))}"
    with exclusive(folder):
        if release and (found := _cached(folder / slug(release), query)):
            return found
        held = sorted(folder.glob("*/source.json"))
        try:
            found = _current(query, server, folder, 2 if held else web.TRIES)
        except web.Unavailable:
            if not held or not (found := _cached(held[-1].parent, query)):
                raise
            notes.fallback(
                "stored-release",
                f"UniProt did not answer, so {query.name} is the cached release "
                f"{found[1]['release']}.",
            )
    if release and found[1]["release"] != release:
        notes.warn(
            "other-release",
            f"{query.name} is of release {found[1]['release']}, since {release} is not cached.",
            "UniProt serves only its newest release: give a copy of the older file.",
        )
    return found


def _cached(folder: Path, query: Query) -> tuple[Path, dict[str, Any]] | None:
    path, record = folder / f"{query.name}.fasta", folder / "source.json"
    if path.exists() and record.exists():
        stored = read_json(record)
        if stored["sha256"] == sha256(path):
            return path, stored["source"]
    return None


def _current(query: Query, server: str, folder: Path, tries: int) -> tuple[Path, dict[str, Any]]:
    try:
        stated = web.get(query.url(server, "search", size=0), _headers, tries)
    except web.Refused:
        stated = _Reply(b"", "", "", None)
    if stated.release and (found := _cached(folder / slug(stated.release), query)):
        return found
    reply = stated if stated.total == 0 else _download(query, server, stated)
    if not reply.fasta:
        raise NoEntries(
            f"{query.name} was not found: {server} has no protein for '{query.text[:60]}'. "
            "Check the accession, or give a FASTA file."
        )
    # Files of an unknown release must not replace each other under the runs that link to them.
    place = slug(reply.release) if reply.release else f"0-{digest(reply.fasta.decode('latin-1'))}"
    path = folder / place / f"{query.name}.fasta"
    source = {
        "kind": "uniprot",
        "name": query.name,
        "url": query.url(server, "stream"),
        "release": reply.release or "unknown",
        "release_date": reply.date,
        "entries": reply.count,
    }
    if not _cached(path.parent, query):
        with atomic(path) as partial:
            partial.write_bytes(reply.fasta)
        write_json(path.with_name("source.json"), {"sha256": sha256(path), "source": source})
    return path, source


def _download(query: Query, server: str, stated: _Reply) -> _Reply:
    """In one reply; or by pages, if the server is too busy for that or lacks it."""

    def whole(response: Any) -> _Reply:
        reply = _fasta(response)
        if stated.total is not None and reply.count != stated.total:
            raise ValueError(f"it has {reply.count:,} of {stated.total:,} entries")
        return reply

    can_page = stated.total is not None
    try:
        return web.get(query.url(server, "stream"), whole, 2 if can_page else web.TRIES)
    except (web.Refused, web.Unavailable) as error:
        if isinstance(error, web.Unavailable) and not can_page:
            raise
    pages: dict[str, _Reply] = {}
    url = first_url = query.url(server, "search", size=_PAGE_SIZE)
    while url and url not in pages:
        pages[url] = web.get(url, _fasta)
        url = pages[url].next_url
    first = pages[first_url]
    reply = _Reply(b"".join(page.fasta for page in pages.values()), first.release, first.date, None)
    if url or first.total not in (None, reply.count):
        cause = "its pages repeat" if url else f"it sent {reply.count:,} of {first.total:,} entries"
    elif len({page.release for page in pages.values()}) > 1:
        cause = "its release changed during the download"
    else:
        return reply
    raise DecoyflowError(f"{server}, {query.name}: {cause}. Run the same command again.")


def _headers(response: Any, fasta: bytes = b"") -> _Reply:
    stated = response.headers.get
    total, following = stated("x-total-results"), response.links.get("next", {}).get("url")
    return _Reply(
        fasta,
        stated("x-uniprot-release", ""),
        stated("x-uniprot-release-date", ""),
        int(total) if total else None,
        urljoin(response.url, following) if following else "",
    )


def _fasta(response: Any) -> _Reply:
    """A reply with status 200 may still end in the text of an error."""
    body = response.content
    if body.startswith(b"\x1f\x8b"):
        try:
            body = gzip.decompress(body)
        except (EOFError, OSError, zlib.error) as error:
            raise ValueError("its gzip data are damaged") from error
    body = body.strip()
    for number, line in enumerate(body.split(b"\n") if body else ()):
        if not _FASTA_LINE.fullmatch(line) or (number == 0 and not line.startswith(b">")):
            raise ValueError(f"line {number + 1} is not FASTA: {line[:60]!r}")
    return _headers(response, body + b"\n" if body else b"")
