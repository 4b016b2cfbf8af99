"""The exports. What the planner must know of one stands here, since its module loads pandas.

Each module has ``write(path, source)``, which is called for each of its files. The source is the
`Headline`, or for an export of the candidates, their tables one after another.
"""

from collections.abc import Iterable
from typing import NamedTuple


class Exporter(NamedTuple):
    module: str
    files: tuple[str, ...]  # in exports/. That of a level is left out if the results lack it
    needs_spectra: bool = False  # it refers to the stored spectra
    of_candidates: bool = False  # such an export has one file
    needs_peaks: bool = False  # it annotates the spectra, and cannot be written without them


EXPORTS = {
    "mzidentml": Exporter(
        "decoyflow.results.exports.mzidentml", ("results.mzid",), needs_spectra=True
    ),
    "mztab": Exporter("decoyflow.results.exports.mztab", ("results.mzTab",), needs_spectra=True),
    "pin": Exporter("decoyflow.results.exports.pin", ("psms.pin",), of_candidates=True),
    "parquet": Exporter(
        "decoyflow.results.exports.parquet",
        ("psms.parquet", "peptides.parquet", "peptide_runs.parquet", "proteins.parquet"),
    ),
    "percolator": Exporter(
        "decoyflow.results.exports.percolator",
        tuple(f"percolator.{a}.{b}.txt" for a in ("target", "decoy") for b in ("psms", "peptides")),
    ),
    "flashlfq": Exporter("decoyflow.results.exports.flashlfq", ("flashlfq.tsv",)),
    "ssl": Exporter("decoyflow.results.exports.ssl", ("results.ssl",), needs_spectra=True),
    "library": Exporter(
        "decoyflow.results.exports.library",
        ("library.mzSpecLib.txt",),
        needs_spectra=True,
        needs_peaks=True,
    ),
}


def files_of(names: Iterable[str], *, of_candidates: bool) -> dict[str, str]:
    """The files of those among `names` that have this source, each with the module to write it."""
    chosen = (EXPORTS[name] for name in names if EXPORTS[name].of_candidates == of_candidates)
    return {file: export.module for export in chosen for file in export.files}
