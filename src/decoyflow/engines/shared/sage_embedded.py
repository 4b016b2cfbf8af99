"""The calls into sagepy-connector."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from sagepy_connector import (
    py_database,
    py_ion_series,
    py_mass,
    py_modification,
    py_scoring,
    py_spectrum,
)

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.config.search import parse_tolerance
from decoyflow.engines.shared import sage_index
from decoyflow.engines.shared.base import PEPTIDE_COLUMNS, Task
from decoyflow.engines.shared.queries import Queries
from decoyflow.engines.shared.spelling import Speller
from decoyflow.io.errors import DecoyflowError

_MATCHES_AT_ONCE = 20_000


@contextmanager
def _panics_as_errors() -> Iterator[None]:
    """A Rust panic comes as a RuntimeError, or as a BaseException whose class has no import."""
    try:
        yield
    except BaseException as error:
        if type(error).__name__ not in ("PanicException", "RuntimeError"):
            raise
        cause = str(error).rstrip(".")
        raise DecoyflowError(
            f"The engine sage failed: {cause}. Try another engine, and please report this."
        ) from error


def _tolerance(text: str) -> Any:
    width, unit = parse_tolerance(text)
    return py_mass.PyTolerance(**{unit.lower(): (-width, width)})


def _build_index(task: Task, tuning: sage_index.Tuning) -> Any:
    site = py_modification.PyModificationSpecificity
    fixed, variable = sage_index.modification_keys(task.search)
    return py_database.PyParameters(
        bucket_size=tuning.bucket_size,
        py_enzyme_builder=py_database.PyEnzymeBuilder(**sage_index.enzyme_keys(task.search)),
        peptide_min_mass=tuning.peptide_min_mass,
        peptide_max_mass=tuning.peptide_max_mass,
        min_ion_index=tuning.min_ion_index,
        static_mods={site(key): mass for key, mass in fixed.items()},
        variable_mods={site(key): masses for key, masses in variable.items()},
        max_variable_mods=task.search.max_variable_modifications,
        decoy_tag=sage_index.UNUSED_DECOY_TAG,
        generate_decoys=False,
        fasta=task.fasta.read_text(encoding="ascii"),
        ion_kinds=list(map(py_ion_series.PyKind, sage_index.ion_kinds(task.search)[0])),
    ).build_indexed_database()


class EmbeddedSearcher:
    """Holds the fragment index of one FASTA, and searches run after run against it."""

    def __init__(self, task: Task, tuning: sage_index.Tuning) -> None:
        # The index is built on Rayon's global pool, which reads this when it is first used.
        os.environ["RAYON_NUM_THREADS"] = str(task.threads)
        self.ions = task.search.ions
        self.tune(task, tuning)
        with _panics_as_errors():
            self._index = _build_index(task, tuning)

    def tune(self, task: Task, tuning: sage_index.Tuning) -> None:
        """Take the settings that the index does not depend on."""
        search, isotopes = task.search, sage_index.isotope_range(task.search)
        self._threads = task.threads
        _, self._added = sage_index.ion_kinds(search)
        self._speller = Speller(search)
        self._matches = search.matches_per_spectrum + sage_index.SageIndex.spare_matches
        self._min_peaks = tuning.min_peaks
        self._processor = py_spectrum.PySpectrumProcessor(tuning.max_peaks, 0.0, tuning.deisotope)
        self._scorer = py_scoring.PyScorer(
            precursor_tolerance=_tolerance(search.precursor_tolerance),
            fragment_tolerance=_tolerance(search.fragment_tolerance),
            min_matched_peaks=tuning.min_matched_peaks,
            min_isotope_err=isotopes[0],
            max_isotope_err=isotopes[-1],
            min_precursor_charge=min(search.charges),
            max_precursor_charge=max(search.charges),
            chimera=False,
            report_psms=self._matches,
            wide_window=False,
            annotate_matches=False,
            override_precursor_charge=False,
            expected_mods=set(),
            max_fragment_charge=tuning.max_fragment_charge,
            score_type=py_scoring.PyScoreType("hyperscore"),
        )

    def __call__(self, queries: Queries) -> PsmTable:
        read = attrgetter("peptide_idx.idx", *sage_index.FEATURES.values())
        blocks = [np.empty((0, 2 + len(sage_index.FEATURES)))]
        precursor_mz = queries.precursor_mz + self._added / queries.charge
        by_mass = np.argsort(queries.mass)  # neighbours share pages of the index: a quarter faster
        by_mass = by_mass[np.diff(queries.spectra.offsets)[queries.row[by_mass]] >= self._min_peaks]
        step = max(_MATCHES_AT_ONCE // self._matches, 1)
        for start in range(0, len(by_mass) if self._index.num_fragments else 0, step):
            numbers = by_mass[start : start + step].tolist()
            with _panics_as_errors():
                raw = [_raw_spectrum(queries, query, precursor_mz[query]) for query in numbers]
                spectra = self._processor.process_collection(raw, self._threads)
                found = self._scorer.score_collection(self._index, spectra, self._threads)
            values = np.array([read(match) for matches in found for match in matches], np.float64)
            if len(values):
                blocks.append(np.column_stack([np.repeat(numbers, list(map(len, found))), values]))
        table = np.concatenate(blocks)
        distinct, rows = np.unique(table[:, 1].astype(np.int64), return_inverse=True)
        peptides = pd.DataFrame(
            map(self._describe, distinct.tolist()), columns=list(PEPTIDE_COLUMNS)
        ).astype(PEPTIDE_COLUMNS)
        frame = peptides.take(rows).reset_index(drop=True)
        frame["query"] = table[:, 0].astype(np.int64)
        frame[list(sage_index.FEATURES)] = table[:, 2:]
        # The logarithm of a Poisson probability, which can underflow.
        frame["poisson"] = frame["poisson"].clip(lower=-325.0)
        return PsmTable(frame, Origin("sage", "hyperscore"))

    def _describe(self, number: int) -> tuple[str, str, float, str]:
        peptide = self._index[py_database.PyPeptideIx(number)]
        sequence, masses = peptide.sequence, peptide.modifications
        c_term = round(peptide.c_term - self._added, 5) if self._added else peptide.c_term
        shifts = [(0, peptide.n_term), (len(sequence) + 1, c_term)]
        if any(masses):
            shifts += enumerate(masses, 1)
        spelled = self._speller.spell(sequence, [shift for shift in shifts if shift[1]])
        text, variable = spelled or (sequence, np.nan)
        return text, sequence, variable, ";".join(peptide.proteins)


def _raw_spectrum(queries: Queries, query: int, precursor_mz: float) -> Any:
    mz, intensity = queries.peaks(query)
    return py_spectrum.PyRawSpectrum(
        file_id=0,
        ms_level=2,
        id=str(query),
        precursors=[py_spectrum.PyPrecursor(precursor_mz, charge=int(queries.charge[query]))],
        representation=py_spectrum.PyRepresentation("centroid"),
        scan_start_time=0.0,
        ion_injection_time=0.0,
        total_ion_current=0.0,
        mz=mz.astype(np.float32),
        intensity=intensity.astype(np.float32),
    )
