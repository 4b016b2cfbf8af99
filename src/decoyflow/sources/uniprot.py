"""FASTA files from UniProt's REST API, kept by release, since it serves only the newest."""

import gzip
import os
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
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
_UNIPARC = "-uniparc"  # ends the name of a cached release's folder, if that is its source
# A cached file, and the record of its source as JSON.
Fetched = tuple[Path, dict[str, Any]]


@dataclass(frozen=True)
class Query:
    """`name` is the file's name in the cache, and with `is_whole` a proteome's accession."""

    name: str
    text: str
    isoforms: bool = False
    is_whole: bool = False  # asks for every protein of a proteome
    in_uniparc: bool = False

    @classmethod
    def proteome(cls, accession: str, *, reviewed: bool, isoforms: bool) -> "Query":
        text = f"proteome:{accession}" + " AND reviewed:true" * reviewed
        return cls(accession, text, isoforms, is_whole=not reviewed)

    @classmethod
    def entries(cls, name: str, accessions: Sequence[str]) -> "Query":
        return cls(name, " OR ".join(f"accession:{accession}" for accession in accessions))

    def url(self, server: str, endpoint: str, **more: int) -> str:
        """`endpoint` is "search", for pages, or "stream"."""
        if self.in_uniparc:
            path = f"uniparc/proteome/{self.name}/{endpoint}".removesuffix("/search")
            return f"{server}/{path}?{urlencode({'format': 'fasta', **more})}"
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
        """Of sequences. UniProt's totals count each isoform too."""
        return (b"\n" + self.fasta).count(b"\n>")


def fetch(query: Query, notes: Notes, *, release: str | None = None) -> Fetched:
    """The cached file and its source. It is of `release` if the cache has that, else current."""
    server = (os.environ.get("DECOYFLOW_UNIPROT_URL") or _DEFAULT_URL).rstrip("/")
    folder = cache_folder() / "uniprot" / f"{query.name}-{digest(query.url(server, ''))}"
    with exclusive(folder):
        for place in (slug(release) + _UNIPARC, slug(release)) if release else ():
            if found := _cached(folder / place, query):
                return _noted(found, notes)
        held = sorted(folder.glob("*/source.json"))
        try:
            found = _current(query, server, folder, 2 if held else web.TRIES, notes)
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
    return _noted(found, notes)


def _noted(found: Fetched, notes: Notes) -> Fetched:
    if found[0].parent.name.endswith(_UNIPARC):
        notes.fallback(
            "uniparc-proteome",
            f"UniProtKB holds only reference proteomes whole, so {found[1]['name']} comes from "
            "UniParc: one entry for each distinct sequence, under a UPI id, and no added isoforms.",
        )
    return found


def _cached(folder: Path, query: Query) -> Fetched | None:
    path, record = folder / f"{query.name}.fasta", folder / "source.json"
    if path.exists() and record.exists():
        stored = read_json(record)
        if stored["sha256"] == sha256(path):
            return path, stored["source"]
    return None


def _stated(query: Query, server: str, tries: int) -> _Reply:
    """The release and the total, if the server tells them."""
    try:
        return web.get(query.url(server, "search", size=0), _headers, tries)
    except web.Refused:
        return _Reply(b"", "", "", None)


def _description(response: Any) -> tuple[bool, int]:
    """Whether it is a reference proteome, and its number of proteins."""
    record = web.json_of(response)
    if not isinstance(record, dict) or not isinstance(record.get("proteinCount", 0), int):
        raise ValueError("it describes no proteome")
    kind = str(record.get("proteomeType")).lower()
    return kind.startswith(("reference", "representative")), record.get("proteinCount", 0)


def _is_partial(query: Query, server: str, held: int, tries: int, notes: Notes) -> bool:
    """Whether UniProtKB's `held` entries are only a part of the proteome.

    From release 2026_02, it keeps just a few entries of any but a reference proteome.
    """
    try:
        url = f"{server}/proteomes/{query.name}?format=json"
        is_reference, proteins = web.get(url, _description, tries)
        return held < proteins / 2 if is_reference else held < (proteins or inf)
    except (web.Refused, web.Unavailable):
        pass
    # UniParc has somewhat more sequences even for a reference proteome.
    whole = replace(query, in_uniparc=True)
    with suppress(web.Refused, web.Unavailable):
        total = _stated(whole, server, 2).total
        if held < (total or web.get(whole.url(server, "stream"), _fasta, 2).count) / 2:
            return True
    if held:
        notes.warn(
            "proteome-unchecked",
            f"UniProt did not say how many proteins {query.name} has, so its {held:,} entries in "
            "UniProtKB may be only a part of them.",
            "Compare that number with the proteome's page at uniprot.org.",
        )
    return not held


def _current(query: Query, server: str, folder: Path, tries: int, notes: Notes) -> Fetched:
    stated, reply = _stated(query, server, tries), None
    if query.is_whole and stated.total is None:
        reply = _download(query, server, stated)
    held = reply.count if reply else stated.total or 0
    if query.is_whole and _is_partial(query, server, held, tries, notes):
        query, reply = replace(query, in_uniparc=True), None
        stated = _stated(query, server, tries)
    ending = _UNIPARC * query.in_uniparc
    if stated.release and (found := _cached(folder / (slug(stated.release) + ending), query)):
        return found
    try:
        reply = reply or (stated if stated.total == 0 else _download(query, server, stated))
    except web.Refused:
        if not query.in_uniparc:
            raise
        reply = stated
    if query.in_uniparc and held and not reply.fasta:
        raise DecoyflowError(
            f"{server} has only a part of {query.name}: {held:,} entries in UniProtKB, and "
            "none in UniParc. Choose a reference proteome, or give a FASTA file."
        )
    if not reply.fasta:
        raise NoEntries(
            f"{query.name} was not found: {server} has no protein for '{query.text[:60]}'. "
            "Check the accession, or give a FASTA file."
        )
    # Files of an unknown release must not replace each other under the runs that link to them.
    place = slug(reply.release) if reply.release else f"0-{digest(reply.fasta.decode('latin-1'))}"
    path = folder / (place + ending) / f"{query.name}.fasta"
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
        if stated.total is not None and reply.count < stated.total:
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
    if url or reply.count < (first.total or 0):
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
