"""A small account of one result file: all that the checks across files need to know."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.columnar.text import arrow_text
from decoyflow.database.decoy_tags import detect_tag
from decoyflow.database.residues import distinct
from decoyflow.readers import ranking
from decoyflow.readers.ids import ProteinLists
from decoyflow.readers.tabulate import FileTable
from decoyflow.stats.arrays import Bools, Floats, Hashes, Ints
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values
from decoyflow.stats.hashing import hash_text, mix, spectrum_keys

LEVELS = (0.01, 0.1)
_SAMPLE_ROWS = 60_000
_SKETCH = 48
_QUANTA = 2**20
# The targets accepted at each of `LEVELS`, with high scores first and with low ones first.
Yields = list[list[int]]


@dataclass(frozen=True)
class RunFacts:
    source: str  # the spectrum file, as the result names it
    rows: int
    decoys: int
    distinct: int  # spectra
    digest: str
    spectra: list[int]  # sketches, for `overlap`
    matches: list[int]
    precursors: list[tuple[int, float, int]]  # hash, mass and charge, of the sketched spectra


@dataclass(frozen=True)
class TableFacts:
    origin: Origin
    format: str
    fragment: bool
    rows: int
    decoys: int
    runs: dict[str, RunFacts]
    features: list[str]
    constants: dict[str, float]
    yields: Yields
    candidates: dict[str, Yields]  # of the columns that might stand in for the score
    winners: tuple[int, int, int]  # see `_winners`
    balanced: bool
    other_tag: str | None  # a tag that its proteins carry, though it has no decoys


@dataclass(frozen=True)
class Census:
    path: str
    place: str
    tables: list[TableFacts]  # those that hold a match


def census(tables: Sequence[PsmTable], path: Path) -> Census:
    """Runs, counts, features and each possible score's yield."""
    return Census(str(path), str(path.absolute()), [_table(t) for t in tables if len(t.frame)])


def _table(table: PsmTable) -> TableFacts:
    frame = table.frame
    is_decoy = frame["is_decoy"].to_numpy()
    features = {name: frame[name].to_numpy() for name in table.features}
    spectra = _spectrum_hashes(frame["spectrum"])
    rows = _sample(spectra)
    sample = frame[["run", "spectrum"]].iloc[rows]
    keys, labels = spectrum_keys(sample["run"], sample["spectrum"]), is_decoy[rows]
    score = frame["score"].to_numpy()[rows]
    return TableFacts(
        origin=table.origin,
        format=table.format if isinstance(table, FileTable) else "",
        fragment=isinstance(table, FileTable) and table.fragment,
        rows=len(frame),
        decoys=int(is_decoy.sum()),
        runs=_runs(table, spectra),
        features=list(features),
        constants={
            name: float(np.nanmax(values))
            for name, values in features.items()
            if not np.isnan(values).all() and np.fmin.reduce(values) == np.fmax.reduce(values)
        },
        yields=_yields(keys, score, labels),
        candidates={n: _yields(keys, features[n][rows], labels) for n in ranking.candidates(table)},
        winners=_winners(keys, score, labels),
        balanced=_is_balanced(keys, labels),
        other_tag=None if is_decoy.any() else detect_tag(ProteinLists(frame["proteins"]).ids),
    )


def _sample(spectra: Hashes) -> Ints:
    """The rows of a bounded set of whole spectra, chosen by their ids alone."""
    rows = np.flatnonzero(spectra % np.uint64(_QUANTA) < _SAMPLE_ROWS / len(spectra) * _QUANTA)
    return rows if len(rows) else np.arange(len(spectra))


def _spectrum_hashes(spectrum: pd.Series) -> Hashes:
    """Scan numbers are hashed as numbers, which is several times faster than as text."""
    if pc.all(pc.ascii_is_decimal(arrow_text(spectrum))).as_py() and spectrum.str.len().max() < 19:
        return mix(spectrum.astype("uint64[pyarrow]").to_numpy(np.uint64), 0)
    return hash_text(spectrum)


def _runs(table: PsmTable, spectra: Hashes) -> dict[str, RunFacts]:
    frame = table.frame
    sources = table.sources if isinstance(table, FileTable) else {}
    is_decoy = frame["is_decoy"].to_numpy()
    # A match is known by its spectrum, its peptide's length and its score to four digits.
    fraction, exponent = np.frexp(frame["score" if table.origin.score_name else frame.columns[-1]])
    rounded = np.nan_to_num(np.round(fraction * 2**12)).astype(np.int64) + (
        exponent.to_numpy() << 14
    )
    matches = mix(
        spectra, (rounded * 128 + frame["sequence"].str.len().to_numpy()).astype(np.uint64)
    )
    codes, names = pd.factorize(frame["run"])
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    runs = {}
    for name, rows in zip(names, groups, strict=True):
        own = distinct([spectra[rows]])
        sketched = rows[spectra[rows] <= own[:_SKETCH][-1]]
        runs[name] = RunFacts(
            source=sources.get(name, ""),
            rows=len(rows),
            decoys=int(is_decoy[rows].sum()),
            distinct=len(own),
            digest=f"{matches[rows].sum():x}",
            spectra=_sketch(own),
            matches=_sketch(matches[rows]),
            precursors=_precursors(frame, sketched, spectra),
        )
    return runs


def _precursors(frame: pd.DataFrame, rows: Ints, spectra: Hashes) -> list[tuple[int, float, int]]:
    """The lightest of each spectrum among `rows`."""
    if "exp_mass" not in frame:
        return []
    mass, charge = (frame[name].to_numpy()[rows].tolist() for name in ("exp_mass", "charge"))
    found = zip((spectra[rows] >> np.uint64(12)).tolist(), mass, charge, strict=True)
    known = sorted((one for one in found if one[1] > 0), reverse=True)
    return list({one[0]: one for one in known}.values())


def _sketch(hashes: Hashes) -> list[int]:
    """The smallest distinct hashes, from which the overlap of two sets can be estimated."""
    most = 100 * _SKETCH
    low = np.partition(hashes, most)[:most] if len(hashes) > most else hashes
    return (np.unique(low)[:_SKETCH] >> np.uint64(12)).tolist()


def overlap(first: Sequence[int], second: Sequence[int]) -> float:
    """The share of the smaller set that is in the other, from their sketches."""
    common = len(set(first).intersection(second))
    if not common:
        return 0.0
    full = [sketch[-1] for sketch in (first, second) if len(sketch) == _SKETCH]
    limit = min(full, default=2**64)
    return common / min(sum(value <= limit for value in sketch) for sketch in (first, second))


def _yields(keys: Hashes, score: Floats, is_decoy: Bools) -> Yields:
    counts = []
    for signed in (score, -score):
        rows = compete(keys, signed, is_decoy, keys, 0)
        q = q_values(signed[rows], is_decoy[rows])[~is_decoy[rows]]
        counts.append([int((q <= level).sum()) for level in LEVELS])
    return counts


def _winners(keys: Hashes, score: Floats, is_decoy: Bools) -> tuple[int, int, int]:
    """The winning targets and decoys, and the decoys among as many of the worst winners."""
    rows = compete(keys, score, is_decoy, keys, 0)
    labels = is_decoy[rows]
    worst = np.argsort(score[rows], kind="stable")[: labels.sum()]
    return int((~labels).sum()), int(labels.sum()), int(labels[worst].sum())


def _is_balanced(keys: Hashes, is_decoy: Bools) -> bool:
    """Whether nearly every spectrum has as many decoys as targets, as separate searches give."""
    codes, _ = pd.factorize(keys)
    excess = np.bincount(codes, np.where(is_decoy, 1, -1))
    return len(excess) >= 10 and bool((excess == 0).mean() >= 0.9)
