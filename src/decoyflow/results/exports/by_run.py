"""Accepted PSMs one run at a time, each with its place in the user's spectrum file."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from decoyflow.columnar.sorting import falling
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


def by_run(headline: Headline, chunks: Iterable[pd.DataFrame]) -> Parts:
    """A function that gives each run's rows of `chunks`, in their order, as often as needed.

    Where the run's spectra are stored, they gain `stored` (the id there) and the spectrum's
    `native_id`, `position` and `precursor_mz`, with gaps if it is absent.
    """
    names = headline.runs["run"]

    def numbered() -> Iterator[pd.DataFrame]:
        yield pd.DataFrame({"run_code": [], "precedence": []}, dtype=int)  # there may be no chunk
        done = 0
        for chunk in chunks:
            precedence = -np.arange(done, done := done + len(chunk))
            yield chunk.assign(run_code=places(chunk["run"], names), precedence=precedence)

    runs = falling(numbered(), "precedence", within="run_code").split("run_code")
    return lambda: (
        _located(rows.whole().drop(columns=["run_code", "precedence"]), headline, names[code])
        for code, rows in runs.items()
    )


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
