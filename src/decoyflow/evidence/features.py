"""Features that compare each candidate with its spectrum, the same for every engine.

Whatever is learned comes from the run's confident targets, and is cross-fitted: a candidate is
judged by models that saw no peptide of its fold. So being a target earns a candidate nothing.
"""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, PROTON
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.evidence.fragments import Chains, fragment_ions
from decoyflow.evidence.intensities import IntensityModel, ion_traits
from decoyflow.evidence.matching import PeakFinder, longest_series
from decoyflow.evidence.retention import RetentionModel, Trend
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Floats, Ints
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values
from decoyflow.stats.hashing import FOLDS, folds, hash_text, mix, sequence_keys

FEATURES = (
    "sim",
    "sim_ions",
    "ion_share",
    "intensity_share",
    "ion_series",
    "fragment_error",
    "precursor_error",
    "isotope_peak",
    "rt_error",
)

# The strictest level that gives `_WANTED_IONS` is used: a few false examples do less harm than
# few examples.
_LEVELS = (0.01, 0.05, 0.1)
_WANTED_IONS = 200
_MAX_EXAMPLES = 4000
_MIN_EXAMPLES = 10
_MIN_RT_EXAMPLES = 30
_CHUNK_ROWS = 4000


@dataclass(frozen=True)
class _Candidates:
    chains: Chains
    charge: Ints
    spectrum: Ints  # rows of the spectra
    rt_seconds: Floats
    error_ppm: Floats
    isotope: Ints
    kinds: tuple[str, ...]  # of ion

    def __len__(self) -> int:
        return len(self.charge)

    def take(self, rows: Ints) -> Self:
        names = "charge", "spectrum", "rt_seconds", "error_ppm", "isotope"
        columns = {name: getattr(self, name)[rows] for name in names}
        return replace(self, chains=self.chains.take(rows), **columns)


@dataclass(frozen=True)
class _Models:
    examples: int
    intensity: IntensityModel
    drift_ppm: Trend
    retention: RetentionModel | None

    def to_json(self) -> dict[str, Any]:
        return {
            "examples": self.examples,
            "intensity": self.intensity.to_json(),
            "drift_ppm": self.drift_ppm.to_json(),
            "retention": self.retention and self.retention.to_json(),
        }


def add_evidence(
    table: PsmTable,
    spectra: Spectra,
    search: SearchSettings,
    seed: int,
    notes: Notes,
    *,
    models: dict[str, Any] | None = None,
    taught_by: tuple[PsmTable, Spectra] | None = None,
    threads: int = 1,
) -> PsmTable:
    """One run's `table`, in its own order, with the columns `FEATURES` added.

    `rt_error` is NaN where it cannot be had. If `models` is given, it is filled with the fitted
    models of each fold, ready for `files.write_json`. They learn from `table` itself, or from the
    other matches and spectra of this run that are `taught_by`.
    """
    frame = table.frame
    features = {name: np.full(len(frame), np.nan) for name in FEATURES}
    if len(frame):
        candidates = _candidates(frame, spectra, search)
        finder = PeakFinder(spectra, search.fragment_tolerance)
        fold = folds(sequence_keys(frame["sequence"]), seed)
        by_spectrum = np.argsort(candidates.spectrum, kind="stable")
        chunks = [
            members[start : start + _CHUNK_ROWS]
            for members in (by_spectrum[fold[by_spectrum] == own] for own in range(FOLDS))
            for start in range(0, len(members), _CHUNK_ROWS)
        ]

        def judge(rows: Ints) -> None:
            for name, values in _judge(
                candidates.take(rows), fitted[fold[rows[0]]], finder
            ).items():
                features[name][rows] = values

        with ThreadPoolExecutor(threads) as pool:
            taught, other = taught_by or (table, spectra)
            theirs = PeakFinder(other, search.fragment_tolerance) if taught_by else finder
            fitted, level = _learn(taught, other, theirs, search, seed, pool)
            fitted = _alike(fitted, frame["run"].iloc[0], candidates, notes)
            list(pool.map(judge, chunks))
        if models is not None:
            models.update(training_fdr=level, folds=[each.to_json() for each in fitted])
    return table.with_frame(frame.assign(**features))


def _learn(
    table: PsmTable,
    spectra: Spectra,
    finder: PeakFinder,
    search: SearchSettings,
    seed: int,
    pool: Executor,
) -> tuple[list[_Models], float]:
    """The models of each fold, and the FDR of the examples that they were fitted on."""
    rows, level = _confident(table.frame, table.origin.decoys_per_target, seed)
    frame = table.frame.take(rows)
    examples, fold = (
        _candidates(frame, spectra, search),
        folds(sequence_keys(frame["sequence"]), seed),
    )
    own = (np.flatnonzero(fold != held_out)[:_MAX_EXAMPLES] for held_out in range(FOLDS))
    return list(pool.map(lambda rows: _fit(examples.take(rows), finder), own)), level


def _candidates(frame: pd.DataFrame, spectra: Spectra, search: SearchSettings) -> _Candidates:
    if frame["run"].nunique() > 1:
        raise ValueError("add_evidence takes one run at a time")
    spectrum = pd.Index(spectra.index["spectrum"]).get_indexer(frame["spectrum"])
    if (spectrum < 0).any():
        run, name = frame.loc[spectrum < 0, ["run", "spectrum"]].iloc[0]
        raise DecoyflowError(
            f"Run {run} has a match to spectrum {name}, which is not among its spectra. "
            "Give the spectrum file that was searched."
        )
    chains = Chains.parse(frame["peptide"], frame["sequence"])
    mass = chains.masses()
    per_charge = spectra.index["precursor_mz"].to_numpy()[spectrum] - PROTON
    implied = np.clip(np.rint(np.nan_to_num(mass / per_charge, nan=2)), 1, 100)
    charge = np.where(frame["charge"] > 0, frame["charge"], implied).astype(np.int64)
    excess = per_charge * charge - mass
    allowed = np.array(sorted(search.isotope_errors))
    isotope = allowed[np.abs(excess[:, None] - allowed * NEUTRON).argmin(axis=1)]
    error_ppm = (excess - isotope * NEUTRON) / mass * 1e6
    rt_seconds = spectra.index["rt_seconds"].to_numpy()[spectrum]
    return _Candidates(chains, charge, spectrum, rt_seconds, error_ppm, isotope, search.ions)


def _confident(frame: pd.DataFrame, ratio: int, seed: int) -> tuple[Ints, float]:
    """The best row of each confident peptide ion, in a seeded order, and their PSM-level FDR."""
    score, is_decoy = frame["score"].to_numpy(), frame["is_decoy"].to_numpy()
    if not is_decoy.any():
        return np.empty(0, np.int64), _LEVELS[-1]
    spectrum = hash_text(frame["spectrum"])
    ion = mix(hash_text(frame["peptide"]), frame["charge"].to_numpy().astype(np.uint64))
    winners = compete(spectrum, score, is_decoy, ion, seed)
    # A raw score may grow with the charge, so that junk of high charge crowds out the rest.
    rankings = score[winners], _within_charge(frame.iloc[winners])
    q = [q_values(ranking, is_decoy[winners], decoy_ratio=ratio) for ranking in rankings]
    for level in _LEVELS:
        rows = max((winners[(each <= level) & ~is_decoy[winners]] for each in q), key=len)
        rows = rows[np.lexsort((spectrum[rows], -score[rows]))]
        rows = rows[np.unique(mix(ion[rows], seed), return_index=True)[1]]
        if len(rows) >= _WANTED_IONS:
            break
    return rows, level


def _within_charge(frame: pd.DataFrame) -> Floats:
    """Each score's distance above its charge's median, in interquartile ranges."""
    scores = frame.groupby("charge")["score"]
    spread = scores.transform("quantile", 0.75) - scores.transform("quantile", 0.25)
    return _ratio((frame["score"] - scores.transform("median")).to_numpy(), spread.to_numpy())


def _fit(examples: _Candidates, finder: PeakFinder) -> _Models:
    if len(examples) < _MIN_EXAMPLES:
        return _unlearned(len(examples))
    ions = fragment_ions(examples.chains, examples.charge, examples.kinds)
    traits = ion_traits(examples.chains, ions, examples.charge)
    intensity = IntensityModel.fit(ions, traits, finder.match(ions, examples.spectrum).intensity)
    weighed = np.isfinite(examples.error_ppm)
    drift = Trend.fit(examples.rt_seconds[weighed], examples.error_ppm[weighed])
    timed = examples.take(np.flatnonzero(np.isfinite(examples.rt_seconds)))
    retention = None
    if len(np.unique(timed.rt_seconds)) >= _MIN_RT_EXAMPLES:
        retention = RetentionModel.fit(timed.chains, timed.rt_seconds)
    return _Models(len(examples), intensity, drift, retention)


def _unlearned(examples: int) -> _Models:
    return _Models(examples, IntensityModel(), Trend(np.zeros(1), np.zeros(1)), None)


def _alike(fitted: list[_Models], run: str, candidates: _Candidates, notes: Notes) -> list[_Models]:
    """What one fold lacks, all go without, so that a feature means the same in every row."""
    if any(each.examples < _MIN_EXAMPLES for each in fitted):
        notes.fallback(
            "unlearned-evidence",
            f"{run} has too few confident peptides to learn from: Sim uses fixed "
            f"{' and '.join(candidates.kinds)} "
            "intensities, precursor errors are not recentred, and retention times are not used.",
        )
        return [_unlearned(each.examples) for each in fitted]
    if any(each.retention is None for each in fitted):
        timed = np.isfinite(candidates.rt_seconds).any()
        cause = "has too few confident peptides at distinct times" if timed else "states no times"
        notes.fallback("no-retention-model", f"{run} {cause}, so retention times are not used.")
        return [replace(each, retention=None) for each in fitted]
    return fitted


def _judge(candidates: _Candidates, models: _Models, finder: PeakFinder) -> dict[str, Floats]:
    chains, count = candidates.chains, len(candidates)
    ions = fragment_ions(chains, candidates.charge, candidates.kinds)
    matches = finder.match(ions, candidates.spectrum)
    predicted = models.intensity.predict(ions, ion_traits(chains, ions, candidates.charge))
    observed = np.sqrt(matches.intensity)

    def total(values: Any) -> Floats:
        return np.bincount(ions.row, values, count).astype(float)

    explained, whole = total(matches.intensity), finder.total_intensity[candidates.spectrum]
    along = _ratio(total(predicted * observed), np.sqrt(total(predicted**2)))
    drift = models.drift_ppm(candidates.rt_seconds)
    features = {
        "sim": _ratio(along, np.sqrt(whole)),
        "sim_ions": _ratio(along, np.sqrt(explained)),
        "ion_share": _ratio(total(observed > 0), total(None)),
        "intensity_share": _ratio(explained, whole),
        "ion_series": longest_series(ions, matches, count).astype(float),
        "fragment_error": _ratio(total(observed * np.abs(matches.error)), total(observed), 1.0),
        "precursor_error": np.log1p(np.abs(candidates.error_ppm - drift)),
        "isotope_peak": np.abs(candidates.isotope).astype(float),
    }
    if models.retention:
        miss = np.abs(candidates.rt_seconds - models.retention.predict(chains))
        features["rt_error"] = np.log1p(miss / models.retention.median_error_seconds)
    return features


def _ratio(above: Floats, below: Floats, undefined: float = 0.0) -> Floats:
    return np.divide(above, below, out=np.full(len(above), undefined), where=below > 0)
