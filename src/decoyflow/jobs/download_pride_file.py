"""Fetch a project's file into the shared cache, and link it into the results folder."""

from pathlib import Path

from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, fetched
from decoyflow.plan import tasks
from decoyflow.sources import cache, pride, transfer, web


def run(job: Job, notes: Notes) -> Facts:
    told: tasks.Download = job.params.file
    listing = Path(job.input.listing)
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
    source = {key: value for key, value in told.items() if key != "identity"}
    return fetched(job, {"kind": "pride", **source, "url": file.url, "checksum": file.checksum})
