"""PSM tables with known truth. `Scenario` lists the knobs.

The truth has one row for each row of the table:

================  ==============================================================================
correct           the spectrum came from this peptide
peptide_present   some spectrum came from this peptide
protein_present   some spectrum came from one of the row's proteins
present_proteins  those proteins, joined by ``;``
is_entrapment     the peptide is an entrapment (its decoy is not)
pair              a code shared by a target peptide and its decoy
original          a code shared by an original peptide, its entrapments and their decoys
twin              for a decoy or an entrapment, the sequence that it stands in for; else ""
analyte           a code shared by repeated spectra
================  ==============================================================================
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.simulation.pool import Pool
from benchmarks.simulation.scenario import Scenario, null_quantile
from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.stats.arrays import Bools, Floats, Ints

_FIRST_PASS_SCORE = 1.5  # a protein with a top match this good enters the second pass


def simulate_psms(*, spectra: int, seed: int, **knobs: Any) -> tuple[PsmTable, pd.DataFrame]:
    """One engine's table for `spectra` spectra over all runs, and the truth about each row."""
    return simulate_engines(spectra=spectra, seed=seed, engines=1, disagreement=0.0, **knobs)[0]


def simulate_engines(
    *, spectra: int, seed: int, engines: int = 3, disagreement: float = 0.5, **knobs: Any
) -> list[tuple[PsmTable, pd.DataFrame]]:
    """Several engines' tables and truths, over the same spectra and database.

    All engines see the same candidates and scores. Each adds its own noise, of standard deviation
    `disagreement`, ranks them anew, and reports on its own scale.
    """
    scenario, rng = Scenario(**knobs), np.random.default_rng(seed)
    sample = _draw_sample(scenario, rng, spectra)
    depth = scenario.candidates + (3 if disagreement or scenario.rig else 1)
    sides = (0.0, 1.0) if scenario.separate else (1 - 1 / (1 + scenario.decoy_ratio),)
    searches = [_search(scenario, rng, sample, depth, decoy_share) for decoy_share in sides]
    results = []
    for engine in range(engines):
        parts = [_report(scenario, rng, *search, disagreement) for search in searches]
        rows = pd.concat(parts, ignore_index=True)
        origin = Origin(
            engine=f"simulated{engine + 1}" if engines > 1 else "simulated",
            score_name="score",
            delta="delta" if scenario.delta else None,
            decoy_tag="DECOY_",
            separate=scenario.separate,
        )
        frame, truth = _tabulate(scenario, rng, sample, rows, scale=1.0 + engine)
        results.append((PsmTable(frame, origin), truth))
    return results


@dataclass(frozen=True)
class _Sample:
    """The database, and for each spectrum what it came from."""

    pool: Pool
    analyte: Ints
    source: Ints  # the true entry of a native spectrum; an arbitrary one for the others
    is_native: Bools
    is_foreign: Bools
    charge_index: Ints


def _draw_sample(scenario: Scenario, rng: np.random.Generator, spectra: int) -> _Sample:
    peptides = scenario.peptides or 50 * scenario.proteins
    pool = Pool.draw(rng, peptides, scenario.proteins, scenario.shared, scenario.entrapment)
    analyte = rng.permutation(spectra) // scenario.repeats
    count = -(-spectra // scenario.repeats)
    kind = rng.random(count)
    is_native, is_foreign = kind < scenario.correct, kind >= 1 - scenario.foreign

    is_present = rng.random(pool.proteins) < scenario.present
    is_present[pool.home[rng.integers(peptides)]] = True
    abundance = is_present * rng.lognormal(0.0, 1.5, pool.proteins)
    weight = abundance[pool.home] * rng.lognormal(0.0, 1.0, peptides)
    source = rng.integers(pool.entries, size=count)
    source[is_native] = rng.choice(peptides, is_native.sum(), p=weight / weight.sum())
    shares = 0.6 ** np.arange(len(scenario.charges))
    charge_index = rng.choice(len(shares), count, p=shares / shares.sum())
    columns: tuple[np.ndarray, ...] = (source, is_native, is_foreign, charge_index)
    return _Sample(pool, analyte, *(column[analyte] for column in columns))


def _correlated(rng: np.random.Generator, group: Ints, correlation: float, width: int) -> Floats:
    """Standard normal noise in `width` columns, correlated between the rows of a group."""
    common = rng.standard_normal((group.max(initial=0) + 1, width))[group]
    common *= np.sqrt(correlation)
    common += np.sqrt(1 - correlation) * rng.standard_normal(common.shape)
    return common


def _search(
    scenario: Scenario, rng: np.random.Generator, sample: _Sample, depth: int, decoy_share: float
) -> tuple[Ints, Floats]:
    """Peptides and standardized scores: the true match in column 0, then the chance matches.

    On the scale −ln F(score), the best of many chance matches arrive as a Poisson process.
    """
    from scipy.special import log_ndtr

    analyte, others = sample.analyte, sample.pool.entries - 1
    if others < depth:
        raise ValueError("there are too few peptides for that many candidates")
    count = analyte.max(initial=0) + 1
    stride = rng.integers(1, others // depth + 1, (count, 1))
    offset = 1 + (rng.integers(others, size=(count, 1)) + stride * np.arange(depth)) % others
    is_decoy = (rng.random((count, depth)) < decoy_share)[analyte]
    entry = (sample.source[:, None] + offset[analyte]) % sample.pool.entries
    peptide = np.column_stack([2 * sample.source, 2 * entry + is_decoy])

    noise = _correlated(rng, analyte, scenario.repeat_correlation, depth + 1)
    score = np.empty_like(noise)
    arrivals = np.cumsum(-log_ndtr(noise[:, 1:]), axis=1)
    for index, shape in enumerate(scenario.shapes):
        rows = sample.charge_index == index
        score[rows, 1:] = null_quantile(shape, arrivals[rows])
    score[sample.is_foreign, 1:] += 1.0
    has_true_match = sample.is_native & (decoy_share < 1)
    true_score = scenario.separation + scenario.spread * noise[:, 0]
    score[:, 0] = np.where(has_true_match, true_score, -np.inf)

    if scenario.rig == "handicap":
        score -= scenario.rig_strength * (peptide % 2)
    elif scenario.rig == "two-pass":
        _second_pass(rng, sample.pool, peptide, score)
    return peptide, score


def _second_pass(rng: np.random.Generator, pool: Pool, peptide: Ints, score: Floats) -> None:
    """Keep the targets that did well, and as many decoys taken blindly. The rest fall behind."""
    protein, is_decoy = pool.protein_of(peptide // 2), peptide % 2 == 1
    is_hit = (score == score.max(axis=1, keepdims=True)) & (score > _FIRST_PASS_SCORE) & ~is_decoy
    kept = np.unique(protein[is_hit])
    share = np.isin(pool.protein_of(np.arange(pool.entries)), kept).mean()
    stays = np.where(is_decoy, rng.random(score.shape) < share, np.isin(protein, kept))
    behind = score[:, -1:] - 0.3 * rng.exponential(size=score.shape)
    np.minimum(score, behind, out=score, where=~stays)


def _report(
    scenario: Scenario, rng: np.random.Generator, peptide: Ints, score: Floats, disagreement: float
) -> pd.DataFrame:
    """The top candidates of each spectrum, as one engine ranks them."""
    if disagreement:
        score = score + disagreement * rng.standard_normal(score.shape)
    slot = np.argsort(-score, axis=1)[:, : scenario.candidates + 1]
    ranked = np.take_along_axis(score, slot, axis=1)
    return pd.DataFrame(
        {
            "spectrum": np.repeat(np.arange(len(score)), scenario.candidates),
            "peptide": np.take_along_axis(peptide, slot[:, :-1], axis=1).ravel(),
            "correct": slot[:, :-1].ravel() == 0,
            "score": ranked[:, :-1].ravel(),
            "next": ranked[:, 1:].ravel(),
        }
    )


def _tabulate(
    scenario: Scenario, rng: np.random.Generator, sample: _Sample, rows: pd.DataFrame, scale: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    spectrum, peptide, correct = (rows[c].to_numpy() for c in ("spectrum", "peptide", "correct"))
    pool, charge_index = sample.pool, sample.charge_index[spectrum]
    codes, distinct = pd.factorize(peptide)

    def per_row(text: pd.Series) -> pd.Series:
        return text.take(codes).reset_index(drop=True)

    def on_scale(standardized: pd.Series) -> Floats:
        score = scale * (5.0 + charge_index + (1 + 0.25 * charge_index) * standardized.to_numpy())
        return np.round(3 * score) if scenario.integer_scores else score

    run_names = pd.Series([f"run{run + 1:03d}" for run in range(scenario.runs)], dtype="str")
    scans = pd.Series(spectrum // scenario.runs + 1, dtype="int64[pyarrow]")
    sequence, score = per_row(pool.sequences(distinct)), on_scale(rows["score"])
    columns = {
        "run": run_names.take(spectrum % scenario.runs).reset_index(drop=True),
        "spectrum": scans.astype("str"),
        "charge": np.array(scenario.charges, dtype=np.int16)[charge_index],
        "peptide": sequence,
        "sequence": sequence,
        "proteins": per_row(pool.protein_lists(distinct)),
        "is_decoy": peptide % 2 == 1,
        "score": score,
    }
    if scenario.delta:
        columns["delta"] = score - on_scale(rows["next"])
    columns |= _features(scenario, rng, codes, correct, peptide % 2 == 1, score)

    sources = sample.source[sample.is_native]
    is_present = np.bincount(pool.home[sources], minlength=pool.proteins) > 0
    present_proteins = per_row(pool.protein_lists(distinct, only=is_present))
    twin = np.where(distinct % 2 == 1, distinct - 1, distinct % (2 * pool.peptides))
    truth = {
        "correct": correct,
        "peptide_present": np.isin(peptide, 2 * sources),
        "protein_present": present_proteins != "",
        "present_proteins": present_proteins,
        "is_entrapment": (peptide % 2 == 0) & (peptide // 2 >= pool.peptides),
        "pair": peptide // 2,
        "original": peptide // 2 % pool.peptides,
        "twin": per_row(pool.sequences(twin).where(twin != distinct, "")),
        "analyte": sample.analyte[spectrum],
    }
    return pd.DataFrame(columns), pd.DataFrame(truth)


def _features(
    scenario: Scenario,
    rng: np.random.Generator,
    peptide_codes: Ints,
    correct: Bools,
    is_decoy: Bools,
    score: Floats,
) -> dict[str, Floats]:
    def noise() -> Floats:
        return _correlated(rng, peptide_codes, scenario.peptide_correlation, 1)[:, 0]

    features = {
        f"informative_{i + 1}": noise() + scenario.feature_shift * correct
        for i in range(scenario.informative)
    }
    features |= {f"useless_{i + 1}": noise() for i in range(scenario.useless)}
    bases = [score, *features.values()]
    for i in range(scenario.collinear):
        features[f"collinear_{i + 1}"] = 2 * bases[i % len(bases)] - bases[(i + 1) % len(bases)]
    if scenario.rig == "leak":
        features["leak"] = noise() + 2 * scenario.rig_strength * ~is_decoy
    return features
