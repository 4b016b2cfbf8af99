"""`auto`: a quick, wide search of a sample of a run's spectra, and the correction of its offsets.

No step reads a decoy label. Targets and decoys are searched together, and a match counts by its
score alone, so the windows favour neither.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.config.engines import EngineOptions
from decoyflow.config.measured import SIDES, Measured, automatic, provisional
from decoyflow.config.search import MIN_PEAKS, SearchSettings
from decoyflow.database.model import Database
from decoyflow.engines.builtin.engine import Builtin
from decoyflow.engines.shared.search import search_runs
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes, log
from decoyflow.registry.engines import OWN_ENGINE
from decoyflow.spectra.model import Spectra
from decoyflow.stats.hashing import hash_text, mix
from decoyflow.tolerances.errors import FEWEST_PEPTIDES
from decoyflow.tolerances.resolution import are_coarse, coarsest
from decoyflow.tolerances.widths import Width, fragment_width, precursor_width

_SAMPLE, _LARGE_SAMPLE = 1000, 8000
_WANTED_PEPTIDES = 30
_NEAR, _FAR = "75 ppm", "3 Da"  # for precursors
_FINE, _COARSE = "0.05 Da", "0.5 Da"  # for fragments
_FALLBACK_PRECURSOR = "30 ppm"
_SALT = 0x701E
_ENGINE = Builtin(OWN_ENGINE, EngineOptions())


def measure(
    spectra: Spectra, database: Database, search: SearchSettings, seed: int, memory_mb: int
) -> Measured:
    """The tolerances that `search` leaves to `auto`. With too few matches, wide usual ones."""
    rows = coarsest(spectra)
    rows = rows[np.diff(spectra.offsets)[rows] >= MIN_PEAKS]
    lots = mix(mix(hash_text(spectra.index["spectrum"].iloc[rows]), seed), _SALT)
    sample = spectra.take(rows[np.argsort(lots)[:_LARGE_SAMPLE]])
    coarse = bool(are_coarse(sample))
    fragment = _COARSE if coarse else _FINE
    best = Measured.model_validate(
        {
            f"{side}_tolerance": width
            for side, width in zip(SIDES, (_FALLBACK_PRECURSOR, fragment), strict=True)
            if side in automatic(search)
        }
    )
    if (quick := _quick(search)) is None:
        return best
    for size, widths in _attempts(len(sample), fragment):
        if best.peptides >= (1 if widths["precursor_tolerance"] == _FAR else _WANTED_PEPTIDES):
            break
        own = quick.model_copy(update=widths)
        matches = _confident(sample.take(np.arange(size)), database, own, memory_mb)
        log.info("%s spectra at %s and %s give %s peptides", size, *widths.values(), len(matches))
        if len(matches) >= FEWEST_PEPTIDES:
            precursor = precursor_width(matches, own.precursor_tolerance)
            found = {
                "precursor": precursor if precursor.is_whole else None,
                "fragment": fragment_width(matches, sample, search.ions, coarse=coarse),
            }
            best = _values({side: found[side] for side in automatic(search)}, len(matches)) or best
    return best


def _attempts(spectra: int, fragment: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each sample's size and tolerances: a larger one for a poor run, then the widest search."""
    first = _SAMPLE if spectra > 1.5 * _SAMPLE else spectra
    near = [(size, _NEAR, fragment) for size in sorted({first, min(_LARGE_SAMPLE, spectra)})]
    for size, precursor, own in [*near, (min(2 * _SAMPLE, spectra), _FAR, _COARSE)]:
        if size >= FEWEST_PEPTIDES:
            yield size, {"precursor_tolerance": precursor, "fragment_tolerance": own}


def _quick(search: SearchSettings) -> SearchSettings | None:
    """The commonest of the peptides of `search`, unless our engine cannot search them."""
    longest = search.min_length + (5 if search.specificity == "unspecific" else 23)
    most = 1 if len(search.variable_modifications) < 2 else 2
    quick = provisional(search).model_copy(
        update={
            "specificity": "full" if search.specificity == "semi" else search.specificity,
            "missed_cleavages": min(search.missed_cleavages, 1),
            "max_length": min(search.max_length, longest),
            "max_variable_modifications": min(search.max_variable_modifications, most),
            "matches_per_spectrum": 1,
            "allow_large": True,
        }
    )
    for own in quick, quick.model_copy(update={"variable_modifications": ()}):
        try:
            _ENGINE.check(own, Notes(quiet=True))
        except DecoyflowError:
            continue
        return own
    return None


def _confident(
    sample: Spectra, database: Database, search: SearchSettings, memory_mb: int
) -> pd.DataFrame:
    """One match of each peptide ion, among those so good that about one is due to chance."""
    with tempfile.TemporaryDirectory(prefix="decoyflow-") as scratch:
        sample.write(stored := Path(scratch, "sample.parquet"))
        [(_, table)] = search_runs(
            _ENGINE,
            {"a sample": stored},
            database,
            search,
            threads=1,
            memory_mb=memory_mb,
            workdir=Path(scratch),
            notes=Notes(quiet=True),
        )
    found = table.frame[table.frame["score"] > np.log(max(len(sample), _SAMPLE))]
    # Not each ion's best match, which is also its most accurate.
    by_lot = np.argsort(hash_text(found["spectrum"]))
    return found.iloc[by_lot].drop_duplicates(["peptide", "charge"])


def _values(widths: dict[str, Width | None], peptides: int) -> Measured | None:
    values: dict[str, object] = {"peptides": peptides}
    for side, width in widths.items():
        if width is None:
            return None
        values |= {f"{side}_tolerance": width.tolerance, f"{side}_offset_ppm": width.offset_ppm}
    return Measured.model_validate(values)


def corrected(spectra: Spectra, measured: Measured) -> Spectra:
    """Without their offsets, and with their tolerances."""
    precursor = spectra.index["precursor_mz"] / (1 + measured.precursor_offset_ppm / 1e6)
    return replace(
        spectra,
        index=spectra.index.assign(precursor_mz=precursor),
        mz=spectra.mz / (1 + measured.fragment_offset_ppm / 1e6),
        tolerances=measured.tolerances,
    )


def tell(run: str, measured: Measured, notes: Notes) -> None:
    parts = []
    for side in SIDES:
        if width := getattr(measured, f"{side}_tolerance"):
            offset = getattr(measured, f"{side}_offset_ppm")
            after = f", after correcting an offset of {offset:+g} ppm" * bool(offset)
            parts.append(f"{side}s are searched within {width}{after}")
    if measured.peptides:
        basis = f"As measured on {measured.peptides:,} peptides"
        notes.info("tolerances-measured", f"{run}: {basis}, {'; '.join(parts)}.")
    elif parts:
        notes.fallback(
            "tolerances-not-measured",
            f"{run}: too few spectra match to measure its tolerances, so {'; '.join(parts)}.",
            "Unless the run is a blank, check the FASTA, the enzyme and the modifications, or "
            "state the tolerances.",
        )
