"""The best spectrum of each peptide, with its fragment ions and their predicted intensities."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON
from decoyflow.chemistry.proforma import strip
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.evidence.fragments import Chains, Ions, fragment_ions
from decoyflow.evidence.intensities import IntensityModel, ion_traits
from decoyflow.evidence.matching import PeakFinder
from decoyflow.evidence.pairing.naming import SUFFIX
from decoyflow.io.names import slug
from decoyflow.report.browse.packing import Packed, pack
from decoyflow.report.results import Results
from decoyflow.spectra.model import Spectra, offsets_of
from decoyflow.spectra.resolved import resolved
from decoyflow.stats.arrays import Floats, Ints
from decoyflow.stats.hashing import FOLDS, folds, sequence_keys

STRONGEST_PEAKS = 80
_TOP = 255  # heights are stored in a byte, as square roots
_TEACHING_LEVEL, _FEWEST_EXAMPLES, _MOST_EXAMPLES = 0.05, 10, 1500
_CHUNK_ROWS = 2000


@dataclass(frozen=True)
class Annotated:
    """Three tables in the order of `row`, which is a peptide's. An ion's `peak` counts within its
    spectrum's peaks, and is -1 if it has none."""

    spectra: pd.DataFrame
    peaks: pd.DataFrame
    ions: pd.DataFrame
    is_learned: bool

    def first(self, count: int) -> Packed:
        spectra = self.spectra[:count]
        packed: Packed = {}
        for name, frame in ("peaks", self.peaks), ("ions", self.ions):
            ends = np.searchsorted(frame["row"], spectra["row"], side="right")
            packed |= pack(name, frame[: ends.max(initial=0)].drop(columns="row"))
            spectra = spectra.assign(**{f"{name}_end": ends})
        return packed | pack("spectra", spectra.astype({"tolerance": "category"}))


def stored_spectra(results: Results, out: Path) -> dict[str, tuple[Path, str]]:
    """The file and search set of each run whose spectra were searched, and are still there."""
    summary = results.summary
    folder = out / "work" / ("corrected" if summary["settings"].get("measured") else "spectra")
    read = {entry["run"] for entry in summary["inputs"] if "spectra" in entry}
    sets = {run["run"]: run.get("search", DEFAULT_SET) for run in summary["runs"]}
    files = {run: folder / f"{slug(run)}.parquet" for run in sets if run in read}
    return {run: (path, sets[run]) for run, path in files.items() if path.exists()}


def annotate(peptides: pd.DataFrame, results: Results, out: Path) -> Annotated | None:
    """None if no spectrum of `peptides`, whose index counts from 0, is at hand."""
    stored, sequence = stored_spectra(results, out), strip(peptides["peptide"])
    if not stored:
        return None
    chains, searches = Chains.parse(peptides["peptide"], sequence), {}
    charge, parts = peptides["charge"].to_numpy().copy(), []
    for run, own in peptides[["run", "spectrum"]].groupby("run"):
        if run not in stored:
            continue
        path, search_set = stored[str(run)]
        if search_set not in searches:
            searches[search_set] = results.search(search_set)
        search = resolved(searches[search_set], path)
        for rows, spectra in _spectra_of(own["spectrum"], path):
            some = chains.take(rows)
            implied = some.masses() / (spectra.index["precursor_mz"].to_numpy() - PROTON)
            implied = np.clip(np.rint(np.nan_to_num(implied, nan=2)), 1, 100)
            charge[rows] = np.where(charge[rows] > 0, charge[rows], implied)
            parts.append(_matched(rows, some, charge[rows], spectra, search))
    if not parts:
        return None
    found, peaks, ions = (
        pd.concat(frames).sort_values("row", kind="stable", ignore_index=True)
        for frames in zip(*parts, strict=True)
    )
    teaches = (peptides["q_value"] <= max(results.level, _TEACHING_LEVEL)).to_numpy()
    fold = folds(sequence_keys(sequence), results.settings.seed)
    predicted, is_learned = _predicted(ions, chains, charge, teaches, fold)
    ions = ions.drop(columns="observed").assign(predicted=predicted)
    return Annotated(found, peaks, ions, is_learned)


def _spectra_of(ids: pd.Series, path: Path) -> Iterator[tuple[Ints, Spectra]]:
    """Some of the labels of `ids` at a time, with a spectrum for each."""
    bare = ids.str.replace(SUFFIX, "", regex=True)  # finished results may have added a precursor
    for spectra in Spectra.read_some(path, pd.concat([ids, bare])):
        index = pd.Index(spectra.index["spectrum"])
        at = np.where((at := index.get_indexer(ids)) >= 0, at, index.get_indexer(bare))
        present = np.flatnonzero(at >= 0)
        for start in range(0, len(present), _CHUNK_ROWS):
            some = present[start : start + _CHUNK_ROWS]
            yield ids.index.to_numpy()[some], spectra.take(at[some])


def _matched(
    rows: Ints, chains: Chains, charge: Ints, spectra: Spectra, search: SearchSettings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The spectra, their matched and their strongest peaks, and the ions."""
    ions = fragment_ions(chains, charge, search.ions)
    finder = PeakFinder(spectra, search.fragment_tolerance)
    matches = finder.match(ions, np.arange(len(rows)))
    counts, starts = np.diff(spectra.offsets), spectra.offsets[:-1]
    owner = np.repeat(np.arange(len(rows)), counts)
    # Positive floats sort as their bits do.
    strength = owner << 32 | spectra.intensity.astype(np.float32).view(np.uint32)
    least = np.sort(strength)[starts + np.maximum(counts - STRONGEST_PEAKS, 0)]
    is_kept = strength >= least[owner]
    is_kept[matches.peaks] = True
    before, owner = offsets_of(is_kept), owner[is_kept]
    peak = np.full(len(ions.row), -1)
    peak[matches.hits] = before[matches.peaks] - before[starts][ions.row[matches.hits]]
    share = spectra.intensity[is_kept] / np.maximum.reduceat(spectra.intensity, starts)[owner]
    about = {
        "precursor_mz": spectra.index["precursor_mz"].to_numpy(),
        "peaks": counts,
        "explained": np.bincount(ions.row, matches.intensity, len(rows)) / finder.total_intensity,
        "tolerance": search.fragment_tolerance,
    }
    peaks = {"mz": spectra.mz[is_kept].astype(np.float32), "height": _heights(np.sqrt(share))}
    fragments = {
        "series": ions.series,
        "bond": ions.bond,
        "mz": ions.mz,
        "peak": peak,
        "observed": matches.intensity,
    }
    return (
        pd.DataFrame({"row": rows, **about}),
        pd.DataFrame({"row": rows[owner], **peaks}),
        pd.DataFrame({"row": rows[ions.row], **fragments}),
    )


def _heights(roots: Floats) -> Ints:
    return np.rint(_TOP * roots).astype(np.uint8)


def _predicted(
    frame: pd.DataFrame, chains: Chains, charge: Ints, teaches: np.ndarray, fold: Ints
) -> tuple[Ints, bool]:
    """Each ion's height, by a model that saw no peptide of its fold, and whether one was fitted."""
    row, series, bond, mz = (frame[name].to_numpy() for name in ("row", "series", "bond", "mz"))
    after = chains.offsets[row] + bond
    traits = ion_traits(chains, Ions(row, series, bond, after, mz), charge)

    def of(peptides: Ints) -> tuple[Ints, Ions, list[Ints]]:
        place = np.full(len(chains), -1)
        place[peptides] = np.arange(len(peptides))
        at = np.flatnonzero(place[row] >= 0)
        ions = Ions(place[row[at]], series[at], bond[at], after[at], mz[at])
        return at, ions, [trait[at] for trait in traits]

    teaches = teaches & (np.bincount(row, minlength=len(chains)) > 0)
    examples = [np.flatnonzero(teaches & (fold != own))[:_MOST_EXAMPLES] for own in range(FOLDS)]
    is_learned, root = min(map(len, examples)) >= _FEWEST_EXAMPLES, np.zeros(len(row))
    for own, taught in enumerate(examples):
        model = IntensityModel()
        if is_learned:
            at, ions, their = of(taught)
            model = IntensityModel.fit(ions, their, frame["observed"].to_numpy()[at])
        at, ions, their = of(np.flatnonzero(fold == own))
        root[at] = model.predict(ions, their)
    highest = np.zeros(len(chains))
    np.maximum.at(highest, row, root)
    return _heights(root / highest[row]), is_learned
