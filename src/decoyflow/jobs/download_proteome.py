"""Fetch a proteome into the shared cache, and link it into the results folder."""

from pathlib import Path

from decoyflow.io.notes import Notes
from decoyflow.jobs.runner import Facts, Job, fetched
from decoyflow.sources import cache, uniprot


def run(job: Job, notes: Notes) -> Facts:
    options = dict(job.params.uniprot)
    release = options.pop("release")
    query = uniprot.Query.proteome(job.wildcards.name, **options)
    cached, source = uniprot.fetch(query, notes, release=release)
    notes.info(
        "uniprot-release",
        f"{query.name} has {source['entries']:,} entries in UniProt release {source['release']}.",
    )
    cache.link(cached, Path(job.output.file))
    return fetched(job, source)
