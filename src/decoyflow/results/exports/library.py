"""A spectral library in the text form of mzSpecLib 1.0, with its peaks annotated in mzPAF.

It has the best spectrum of each accepted peptide at each charge. Were accepted PSMs enough, the
false ones would make up far more of the library than the level allows, as they seldom repeat.
"""

import math
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from decoyflow import __version__
from decoyflow.chemistry.masses import PROTON
from decoyflow.columnar.links import Links
from decoyflow.columnar.text import arrow_text, text_bytes
from decoyflow.config.search import SearchSettings
from decoyflow.evidence.fragments import Chains, fragment_ions
from decoyflow.evidence.matching import PeakFinder
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.files import atomic
from decoyflow.io.names import slug
from decoyflow.presentation.wording import percent
from decoyflow.results.accepted.lists import accepted_frames
from decoyflow.results.accepted.names import places
from decoyflow.results.exports.by_run import accepted_psms, by_run, run_files
from decoyflow.results.exports.export import address
from decoyflow.results.exports.headline import Headline
from decoyflow.results.exports.ssl import SCAN_ID
from decoyflow.results.exports.usable import Usable, selected
from decoyflow.spectra.model import Spectra
from decoyflow.spectra.resolved import resolved
from decoyflow.stats.hashing import sequence_keys

_SPECTRA_AT_A_TIME = 1000
_HIGHEST_CHARGE = 63  # a peptide's charges are the bits of one number
_LETTERS = pd.array(list("bybyczcz"), dtype="str")  # by `Ions.series`
_CHARGES = pd.array(["", "", "^2", "^2"] * 2, dtype="str")
_DISSOCIATIONS = {
    "CID": "MS:1000133|collision-induced dissociation",
    "HCD": "MS:1000422|beam-type collision-induced dissociation",
    "ETD": "MS:1000598|electron transfer dissociation",
    "ECD": "MS:1000250|electron capture dissociation",
    "ETciD": "MS:1003182|electron-transfer/collision-induced dissociation",
    "EThcD": "MS:1002631|electron-transfer/higher-energy collision dissociation",
    "UVPD": "MS:1003246|ultraviolet photodissociation",
    "IRMPD": "MS:1000262|infrared multiphoton dissociation",
    "PQD": "MS:1000599|pulsed q dissociation",
}
_BREAKS = re.compile("[\x00-\x1f\x85\u2028\u2029]")


def write(path: Path, headline: Headline) -> None:
    experiment, usable, key = headline.experiment, Usable(), 0
    if not experiment.spectra:
        raise DecoyflowError("The export `library` needs the spectra. Use `run` with --spectra.")
    runs = run_files(headline).assign(search=headline.runs["search"].array).set_index("run")
    parts = by_run(headline, _best(headline, usable))
    with atomic(path) as partial, partial.open("wb") as out:
        out.write(_text(_heading(headline)))
        for psms in parts():
            run = runs.loc[psms["run"].iloc[0]]
            stored = experiment.spectra[slug(run.name)]
            search = resolved(experiment.searches[run["search"]], stored)
            psms = usable.having("a spectrum", psms, psms["stored"].notna())
            for row, peaks in _entries(psms, stored, search):
                key += 1
                attributes = _text(_attributes(key, row, run["file"] or run.name))
                out.writelines((attributes, peaks, b"\n"))
    usable.report(path, headline.notes)


def _best(headline: Headline, usable: Usable) -> Iterator[pd.DataFrame]:
    """The first PSM of each accepted peptide and charge, I and L being alike."""
    chunks = accepted_psms(headline)
    keys = [sequence_keys(frame["peptide"]) for frame in accepted_frames(headline, "peptides")]
    accepted = pd.Index(np.unique(np.concatenate(keys)))
    seen = np.zeros(len(accepted), dtype=np.uint64)
    for psms in map(selected, chunks):
        psms = usable.having("a spectrum", psms, ~psms["spectrum"].str.startswith("absent:"))
        psms = usable.ions(psms[accepted.get_indexer(sequence_keys(psms["peptide"])) >= 0])
        peptide = accepted.get_indexer(sequence_keys(psms["peptide"]))
        bit = np.uint64(1) << psms["charge"].clip(upper=_HIGHEST_CHARGE).to_numpy(np.uint64)
        is_repeat = pd.DataFrame({"peptide": peptide, "bit": bit}).duplicated().to_numpy()
        yield psms[~is_repeat & (seen[peptide] & bit == 0)]
        np.bitwise_or.at(seen, peptide, bit)


def _entries(
    psms: pd.DataFrame, stored: Path, search: SearchSettings
) -> Iterator[tuple[Any, memoryview]]:
    """Each PSM with what its spectrum states, and the lines of its peaks."""
    for stretch in Spectra.read_some(stored, psms["stored"]):
        at = places(psms["stored"], stretch.index["spectrum"])
        present = np.flatnonzero(at >= 0)
        for start in range(0, len(present), _SPECTRA_AT_A_TIME):
            rows = present[start : start + _SPECTRA_AT_A_TIME]
            some, spectra = psms.iloc[rows], stretch.take(at[rows])
            chains = Chains.parse(some["peptide"], some["sequence"])
            data, offsets = text_bytes(arrow_text(_peaks(spectra, chains, some["charge"], search)))
            some = some.assign(
                mass=chains.masses(),
                peaks=np.diff(spectra.offsets),
                activation=spectra.index["activation"].array,
                rt_seconds=spectra.index["rt_seconds"].array,
            )
            lines = (data[low:high].data for low, high in pairwise(offsets[spectra.offsets]))
            yield from zip(some.itertuples(index=False), lines, strict=True)


def _peaks(
    spectra: Spectra, chains: Chains, charge: pd.Series, search: SearchSettings
) -> pd.Series:
    """A line for each peak, with the ions that the search would match to it, the nearest first."""
    ions = fragment_ions(chains, charge.to_numpy(), search.ions)
    found = PeakFinder(spectra, search.fragment_tolerance).match(ions, np.arange(len(chains)))
    ppm = (spectra.mz[found.peaks] / ions.mz[found.hits] - 1) * 1e6
    order = np.lexsort((np.abs(ppm), found.peaks))
    hits, ppm = found.hits[order], ppm[order].round(1) + 0.0  # no "-0"
    length = np.where(ions.is_y, chains.lengths[ions.row] - ions.bond, ions.bond)[hits]
    series = ions.series[hits]
    names = _spelled(length).radd(_LETTERS.take(series)) + _CHARGES.take(series)
    links = Links(found.peaks[order], np.arange(len(hits)), (len(spectra.mz), len(hits)))
    labels = links.joined(names + "/" + _spelled(ppm) + "ppm").str.replace(";", ",")
    numbers = _spelled(spectra.mz.round(5)) + "\t" + _spelled(spectra.intensity) + "\t"
    return numbers + labels.mask(labels == "", "?") + "\n"


def _spelled(numbers: np.ndarray) -> pd.Series:
    return pd.Series(pa.array(numbers).cast(pa.large_string()), dtype="str")


def _text(lines: Iterator[str]) -> bytes:
    return "".join(_BREAKS.sub(" ", line) + "\n" for line in lines).encode()


def _heading(headline: Headline) -> Iterator[str]:
    yield "<mzSpecLib>"
    yield "MS:1003186|library format version=1.0"
    yield "MS:1003188|library name=decoyflow"
    yield (
        "MS:1003189|library description=The best spectrum of each peptide ion that decoyflow "
        f"{__version__} accepted by the method {headline.method}, at an FDR of "
        f"{percent(headline.experiment.settings.fdr)} among both PSMs and peptides"
    )


def _attributes(key: int, row: Any, file: str) -> Iterator[str]:
    ion = f"{row.peptide}/{row.charge}"
    yield f"<Spectrum={key}>"
    yield f"MS:1003061|library spectrum name={ion}"
    yield "MS:1003072|spectrum origin type=MS:1003073|observed spectrum"
    yield "MS:1003065|spectrum aggregation type=MS:1003066|singleton spectrum"
    yield f"MS:1003203|constituent spectrum file={address(file)}"
    if scan := re.match(SCAN_ID, row.native_id):
        yield f"MS:1003057|scan number={scan[1]}"
    if row.native_id:
        yield f"MS:1000796|spectrum title={row.native_id}"
    if row.activation in _DISSOCIATIONS:
        yield f"MS:1000044|dissociation method={_DISSOCIATIONS[row.activation]}"
    yield f"MS:1000744|selected ion m/z={row.precursor_mz:.6f}"
    yield f"MS:1000041|charge state={row.charge}"
    if not math.isnan(row.rt_seconds):
        yield f"[1]MS:1000894|retention time={row.rt_seconds:.3f}"
        yield "[1]UO:0000000|unit=UO:0000010|second"
    yield f"MS:1003059|number of peaks={row.peaks}"
    yield "<Analyte=1>"
    yield f"MS:1003270|proforma peptidoform ion notation={ion}"
    yield f"MS:1000888|stripped peptide sequence={row.sequence}"
    yield f"MS:1001117|theoretical neutral mass={row.mass:.6f}"
    yield f"MS:1003053|theoretical monoisotopic m/z={row.mass / row.charge + PROTON:.6f}"
    for group, protein in enumerate(filter(None, row.proteins.split(";")), 1):
        yield f"[{group}]MS:1000885|protein accession={protein}"
    yield "<Interpretation=1>"
    yield f"MS:1002354|PSM-level q-value={row.q_value:.6g}"
    yield "<Peaks>"
