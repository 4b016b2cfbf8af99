"""The experiment behind a calibration: a sample of spectra, searched for false hits."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from decoyflow.calibration.curve import FalseHits, fit_curve
from decoyflow.calibration.scores import is_evalue, main_log_x
from decoyflow.calibration.stored import IDLE_SETTINGS, EngineCalibration
from decoyflow.columnar.psms import COLUMNS, PsmTable
from decoyflow.config.measured import widest
from decoyflow.config.search import MIN_PEAKS, SearchSettings
from decoyflow.database.digest import peptide_hashes
from decoyflow.database.residues import distinct, pack
from decoyflow.engines.shared.base import Engine
from decoyflow.engines.shared.queries import make_queries
from decoyflow.engines.shared.search import search_runs
from decoyflow.io.errors import CannotFit, DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.spectra.model import Spectra, offsets_of
from decoyflow.stats.hashing import hash_text, mix

_FEW_SPECTRA = 1000
_SALT = 0xCA11B
_DENSITY_SAMPLE = 300_000  # characters


def draw_spectra(runs: Mapping[str, Path], count: int, seed: int, notes: Notes) -> Spectra:
    """The `count` searchable spectra with the lowest seeded hashes, named ``run/spectrum``."""
    parts: list[Spectra] = []
    for run, path in sorted(runs.items()):
        spectra = Spectra.read(path)
        index = spectra.index.assign(spectrum=f"{run}/" + spectra.index["spectrum"])
        usable = np.flatnonzero(np.diff(spectra.offsets) >= MIN_PEAKS)
        both = _joined([*parts, replace(spectra, index=index).take(usable)])
        priority = mix(mix(hash_text(both.index["spectrum"]), seed), _SALT)
        parts = [both.take(np.argsort(priority)[:count])]
    (drawn,) = parts
    if not len(drawn):
        raise DecoyflowError("No spectrum has enough peaks to search. Give other runs.")
    if len(drawn) < _FEW_SPECTRA:
        notes.warn(
            "few-calibration-spectra",
            f"Only {len(drawn):,} spectra calibrate the engines, so low E-values are not covered.",
            "10,000 are recommended: give more runs, or raise calibrate.spectra.",
        )
    return drawn


def _joined(parts: Sequence[Spectra]) -> Spectra:
    return Spectra(
        pd.concat([part.index for part in parts], ignore_index=True),
        offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
        np.concatenate([part.mz for part in parts]),
        np.concatenate([part.intensity for part in parts]),
        parts[0].source_format,
        widest(part.tolerances for part in parts),
    )


@dataclass(frozen=True)
class Search:
    """An engine's hits in one database, with the number of spectra that it was given."""

    hits: PsmTable
    spectra: int
    residues: int
    replicate: int = 1
    density: float | None = None  # distinct searchable peptides per residue

    @classmethod
    def run(
        cls,
        engine: Engine,
        spectra: Path,
        fasta: Path,
        residues: int,
        search: SearchSettings,
        *,
        threads: int,
        notes: Notes,
    ) -> Self:
        """Search stored `spectra`. `search.matches_per_spectrum` hits are kept of each."""
        with tempfile.TemporaryDirectory(prefix="decoyflow-") as scratch:
            runs, workdir = {fasta.stem: spectra}, Path(scratch)
            [(_, table)] = search_runs(
                engine, runs, fasta, search, threads=threads, workdir=workdir, notes=notes
            )
        queries = make_queries(Spectra.read(spectra), search.charges, engine.max_charge)
        hits = table.with_frame(table.frame[list(COLUMNS)])
        return cls(hits, len(np.unique(queries.row)), residues, density=_density(fasta, search))

    def false_hits(self, *, best_only: bool) -> FalseHits:
        log_x = pd.Series(main_log_x(self.hits))
        if best_only:
            log_x = log_x.groupby(self.hits.frame["spectrum"]).min()
        return FalseHits(np.sort(log_x), self.spectra, self.residues, best_only)

    @property
    def has_runners_up(self) -> bool:
        """Whether the engine reports more than its best hit, and those that tie with it."""
        scores = self.hits.frame.groupby(["spectrum", "charge"])["score"].nunique()
        return bool((scores > 1).sum() > len(scores) / 20)


def _density(fasta: Path, search: SearchSettings) -> float | None:
    """From the start of one of our own databases, which may be too large to read."""
    with fasta.open(encoding="utf-8") as stream:
        records = stream.read(_DENSITY_SAMPLE).split("\n>")
    sequences = ["".join(record.splitlines()[1:]) for record in records]
    peptides = distinct(peptide_hashes(pack(sequences), search.digestion))
    return len(peptides) / sum(map(len, sequences)) if len(peptides) else None


def calibrate_engine(searches: Sequence[Search], search: SearchSettings) -> EngineCalibration:
    """One engine's calibration, from its searches of random databases under `search`."""
    searches = sorted(searches, key=lambda own: (own.residues, own.replicate))
    table = searches[-1].hits
    best_only = not any(own.has_runners_up for own in searches)
    hits = [own.false_hits(best_only=best_only) for own in searches]
    try:
        curve = fit_curve(hits)
    except CannotFit as reason:
        raise DecoyflowError(
            f"{table.origin.engine} cannot be calibrated: {reason}. "
            "Use more spectra or larger --sizes, and check the search settings."
        ) from None
    return EngineCalibration(
        **curve.model_dump() | {"density": searches[-1].density},
        score=table.origin.score_name,
        is_evalue=is_evalue(table),
        version=table.origin.version,
        extra=table.origin.extra,
        search=search.model_dump(mode="json", exclude=IDLE_SETTINGS),
        counting="best hit" if best_only else "all hits",
        spectra=searches[0].spectra,
        observed=[
            {"residues": own.residues, "replicate": own.replicate, **false.trace()}
            for own, false in zip(searches, hits, strict=True)
        ],
    )
