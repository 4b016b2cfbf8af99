"""A small account of one result file: all that the checks across files need to know."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import PsmTable
from decoyflow.database.decoy_tags import detect_tag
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


def census(tables: Sequence[PsmTable], path: Path) -> dict[str, Any]:
    """Runs, counts, features and each possible score's yield, as JSON's own types."""
    return {"path": str(path), "place": str(path.absolute()), "tables": list(map(_table, tables))}


def _table(table: PsmTable) -> dict[str, Any]:
    frame = table.frame
    is_decoy = frame["is_decoy"].to_numpy()
    features = {name: frame[name].to_numpy() for name in table.features}
    account: dict[str, Any] = {
        "origin": asdict(table.origin) | {"label_derived": list(table.origin.label_derived)},
        "fragment": isinstance(table, FileTable) and table.fragment,
        "rows": len(frame),
        "decoys": int(is_decoy.sum()),
        "runs": {},
    }
    if frame.empty:
        return account
    rows = _sample(frame)
    sample = frame[["run", "spectrum"]].iloc[rows]
    keys, labels = spectrum_keys(sample["run"], sample["spectrum"]), is_decoy[rows]
    score = frame["score"].to_numpy()[rows]
    candidates = {name: features[name][rows] for name in ranking.candidates(table)}
    return account | {
        "runs": _runs(table),
        "constants": {
            name: float(np.nanmax(values))
            for name, values in features.items()
            if not np.isnan(values).all() and np.fmin.reduce(values) == np.fmax.reduce(values)
        },
        "features": list(features),
        "yield": _yields(keys, score, labels),
        "candidates": {name: _yields(keys, values, labels) for name, values in candidates.items()},
        "winners": _winners(keys, score, labels),
        "balanced": _is_balanced(keys, labels),
        "other_tag": None if is_decoy.any() else detect_tag(ProteinLists(frame["proteins"]).ids),
    }


def _sample(frame: pd.DataFrame) -> Ints:
    """The rows of a bounded set of whole spectra, chosen by their ids alone."""
    if len(frame) <= _SAMPLE_ROWS:
        return np.arange(len(frame))
    share = _SAMPLE_ROWS / len(frame)
    rows = np.flatnonzero(_quick_hash(frame["spectrum"]) < share * _QUANTA)
    return rows if len(rows) else np.arange(len(frame))


def _spectrum_hashes(spectrum: pd.Series) -> Hashes:
    """Scan numbers are hashed as numbers, which is several times faster than as text."""
    if spectrum.str.isdecimal().all() and spectrum.str.len().max() < 19:
        return mix(spectrum.astype("uint64[pyarrow]").to_numpy(np.uint64), 0)
    return hash_text(spectrum)


def _quick_hash(spectrum: pd.Series) -> Hashes:
    return _spectrum_hashes(spectrum) % np.uint64(_QUANTA)


def _runs(table: PsmTable) -> dict[str, Any]:
    frame = table.frame
    sources = table.sources if isinstance(table, FileTable) else {}
    is_decoy = frame["is_decoy"].to_numpy()
    spectra = _spectrum_hashes(frame["spectrum"])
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
    return {
        name: {
            "source": sources.get(name, ""),
            "rows": len(rows),
            "decoys": int(is_decoy[rows].sum()),
            "digest": f"{matches[rows].sum():x}",
            "spectra": _sketch(spectra[rows]),
            "matches": _sketch(matches[rows]),
        }
        for name, rows in zip(names, groups, strict=True)
    }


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


def _yields(keys: Hashes, score: Floats, is_decoy: Bools) -> list[list[int]]:
    """The targets accepted at each of `LEVELS`, with high scores first and with low ones first."""
    counts = []
    for signed in (score, -score):
        rows = compete(keys, signed, is_decoy, keys, 0)
        q = q_values(signed[rows], is_decoy[rows])[~is_decoy[rows]]
        counts.append([int((q <= level).sum()) for level in LEVELS])
    return counts


def _winners(keys: Hashes, score: Floats, is_decoy: Bools) -> dict[str, int]:
    """Counts after competition. The tail is as many of the worst matches as there are decoys."""
    rows = compete(keys, score, is_decoy, keys, 0)
    labels = is_decoy[rows]
    worst = np.argsort(score[rows], kind="stable")[: labels.sum()]
    return {
        "targets": int((~labels).sum()),
        "decoys": int(labels.sum()),
        "tail_decoys": int(labels[worst].sum()),
    }


def _is_balanced(keys: Hashes, is_decoy: Bools) -> bool:
    """Whether nearly every spectrum has as many decoys as targets, as separate searches give."""
    codes, _ = pd.factorize(keys)
    excess = np.bincount(codes, np.where(is_decoy, 1, -1))
    return len(excess) >= 10 and bool((excess == 0).mean() >= 0.9)
