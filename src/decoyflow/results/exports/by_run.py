"""Accepted PSMs one run at a time, each with its place in the user's spectrum file."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow.evidence.pairing.naming import SUFFIX
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.names import slug
from decoyflow.results.accepted.lists import accepted_frames
from decoyflow.results.accepted.names import places
from decoyflow.results.exports.headline import Headline
from decoyflow.spectra.model import Spectra

Parts = Callable[[], Iterable[pd.DataFrame]]
_OF_THE_SPECTRUM = ["native_id", "position", "precursor_mz"]


def accepted_psms(headline: Headline) -> Iterator[pd.DataFrame]:
    if not headline.origin.has_peptides:
        raise DecoyflowError("Plain lists of scores name no peptides to export. Drop --exports.")
    return accepted_frames(headline, "psms")


def run_files(headline: Headline) -> pd.DataFrame:
    """Each `run`, with the user's spectrum `file` and its `source_format`, or "" if unknown."""
    experiment, rows = headline.experiment, []
    for name in headline.runs["run"]:
        stored, run = experiment.spectra.get(slug(name)), experiment.runs.get(name)
        file = str(run.file) if run and run.file.is_file() else ""
        rows.append((name, file, Spectra.read_format(stored) if stored else ""))
    return pd.DataFrame(rows, columns=["run", "file", "source_format"], dtype="str")


@contextmanager
def by_run(headline: Headline, chunks: Iterable[pd.DataFrame], beside: Path) -> Iterator[Parts]:
    """A function that gives each run's rows of `chunks`, in their order, as often as needed.

    They wait in a nameless file. Where the run's spectra are stored, they gain `stored` (the id
    there) and the spectrum's `native_id`, `position` and `precursor_mz`, with gaps if it is absent.
    """
    names = headline.runs["run"]
    batches: list[list[int]] = [[] for _ in names]
    beside.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryFile(dir=beside.parent) as file:
        writer, written = None, 0
        for chunk in chunks:
            run = places(chunk["run"], names)
            rows = pa.Table.from_pandas(chunk, preserve_index=False, nthreads=1)
            rows = rows.take(np.argsort(run, kind="stable")).combine_chunks()
            writer = writer or pa.ipc.new_file(file, rows.schema)
            counts = np.bincount(run)
            for number in np.flatnonzero(counts):
                writer.write_table(rows[: counts[number]])
                batches[number].append(written)
                rows, written = rows[counts[number] :], written + 1
        if writer:
            writer.close()

        def parts() -> Iterator[pd.DataFrame]:
            if not written:
                return
            reader = pa.ipc.open_file(file)
            for name, own in zip(names, batches, strict=True):
                if own:
                    psms = pa.Table.from_batches(map(reader.get_batch, own))
                    yield _located(psms.to_pandas(use_threads=False), headline, name)

        yield parts


def _located(psms: pd.DataFrame, headline: Headline, run: str) -> pd.DataFrame:
    if not (stored := headline.experiment.spectra.get(slug(run))):
        return psms
    index = Spectra.read_index(stored)
    at = places(psms["spectrum"], index["spectrum"])
    if (at < 0).any():  # results that were split by precursor have several ids for one spectrum
        bare = psms["spectrum"].str.replace(SUFFIX, "", regex=True)
        at = np.where(at < 0, places(bare, index["spectrum"]), at)
    found = index.reindex(at).set_axis(psms.index)
    return psms.assign(stored=found["spectrum"], **found[_OF_THE_SPECTRUM])
