"""Fetch one input into the shared cache, and link it into the results folder."""

from pathlib import Path
from typing import Any

from decoyflow.io.errors import DecoyflowError
from decoyflow.io.files import describe_input
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, paths
from decoyflow.sources import cache, contaminants, pride, transfer, uniprot, web


def _facts(job: Job, source: dict[str, Any]) -> Facts:
    return {"file": describe_input(Path(job.output.file)) | {"source": source}}


def pride_file(job: Job, notes: Notes) -> Facts:
    told, listing = job.params.file, Path(job.params.listing)
    wanted = (told["name"], told["identity"])
    file = next((f for f in pride.stored_files(listing) if (f.name, f.identity) == wanted), None)
    if file is None:
        raise DecoyflowError(f"The listing of {told['name']} has changed. Run the command again.")
    cached = file.cached(told["accession"])
    try:
        transfer.download(file.url, cached, size=file.size, checksum=file.checksum)
    except (transfer.Damaged, web.Refused):
        pride.doubt_listing(listing)
        raise
    if not file.checksum:
        notes.warn(
            "unverified-download",
            f"PRIDE lists no checksum for {file.name}, so it could not be verified.",
            "Compare its SHA-256 in the lock file with another copy's, if you have one.",
        )
    cache.link(cached, Path(job.output.file))
    source = {key: told[key] for key in ("accession", "name", "label")}
    return _facts(job, {"kind": "pride", **source, "url": file.url, "checksum": file.checksum})


def proteome(job: Job, notes: Notes) -> Facts:
    options = dict(job.params.uniprot)
    release = options.pop("release")
    query = uniprot.Query.proteome(job.wildcards.name, **options)
    cached, source = uniprot.fetch(query, notes, release=release)
    notes.info(
        "uniprot-release",
        f"{query.name} has {source['entries']:,} entries in UniProt release {source['release']}.",
    )
    cache.link(cached, Path(job.output.file))
    return _facts(job, source)


def usual_contaminants(job: Job, notes: Notes) -> Facts:
    out, targets = Path(job.output.file), paths(job.input.fasta)
    return _facts(job, contaminants.write_usual(out, targets, notes, release=job.params.release))
