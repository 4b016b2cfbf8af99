"""Several engines as one: a row for each candidate, scored from all engines' evidence.

The score is the mean of the engines' −log10 p, an engine that does not list the candidate counting
as p = 1. Engines are strongly dependent, so this is no p-value: decoys judge it, like any score.
"""

from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import COLUMNS, OPTIONAL, Columns, Origin, PsmTable
from decoyflow.evidence.features import FEATURES as EVIDENCE
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.methods.shared.features import SIGNIFICANCE
from decoyflow.readers.declared import Declaration, of_all
from decoyflow.scoring.common_scale import Listing, significance
from decoyflow.scoring.comparable import check_comparable
from decoyflow.scoring.parts import COMBINED
from decoyflow.stats.arrays import Floats, Ints

_SCORE_NAME = "mean −log10 p of the engines"
_DELTA = "delta_next"
# These describe the match, whichever engine made it.
_SHARED = (
    *EVIDENCE,
    *("precursor_ppm", "abs_precursor_ppm", "isotope_error"),
    *("peptide_length", "missed_cleavages", "variable_modifications"),
)


def combine(
    tables: Mapping[str, PsmTable], engines: Sequence[str], *, seed: int, notes: Notes
) -> PsmTable:
    """All candidates of `tables`, which may lack some of `engines`, or some of their runs.

    A run's rows depend on that run alone, and not on the order of engines or rows.
    """
    tables = dict(sorted(tables.items()))
    origin = _origin(tables)
    rows_of = {name: table.frame.groupby("run").indices for name, table in tables.items()}
    frames = []
    for run in sorted({str(run) for own in rows_of.values() for run in own}):
        listings = {
            name: Listing.of(table.frame.take(rows_of[name][run]), table.origin, seed)
            for name, table in tables.items()
            if run in rows_of[name]
        }
        if absent := sorted(set(engines) - set(listings)):
            notes.warn(
                "engine-missing",
                f"{run}: there is no match from {', '.join(absent)}, so the run is scored "
                f"by {', '.join(listings)} alone.",
                "If it has another name in their results, its spectra count twice: name it alike.",
            )
        for one, other in permutations(listings.values(), 2):
            check_comparable(run, one, other, notes)
        frames.append(_joined(listings, tables, seed, notes))
    types = _column_types(tables, engines)
    frame = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    return PsmTable(frame.reindex(columns=list(types)).astype(types), origin)


def _origin(tables: Mapping[str, PsmTable]) -> Origin:
    origins = [table.origin for table in tables.values()]
    if not all(origin.has_peptides for origin in origins):
        raise DecoyflowError("Plain lists of scores cannot be combined. Analyse each alone.")
    apart = [origin.engine for origin in origins if origin.separate]
    if 0 < len(apart) < len(origins):
        raise DecoyflowError(
            f"Only {', '.join(apart)} searched targets and decoys apart, so the engines cannot be "
            "combined. Search alike, or analyse each engine alone."
        )
    is_learned = any(origin.score_name in origin.label_derived for origin in origins)
    declared = [Declaration(own.fixed_modifications, own.variable_modifications) for own in origins]
    # One engine's list would misstate the search of another that declares none.
    fixed, variable = Declaration() if Declaration() in declared else of_all(declared)
    return Origin(
        COMBINED,
        _SCORE_NAME,
        delta=_DELTA,
        database=next((origin.database for origin in origins if origin.database), ""),
        decoy_tag=next((origin.decoy_tag for origin in origins if origin.decoy_tag), ""),
        separate=bool(apart),
        label_derived=(_SCORE_NAME,) * is_learned,
        fixed_modifications=fixed,
        variable_modifications=variable,
    )


def _own_features(table: PsmTable) -> list[str]:
    """The score and the engine's other features, less those that were computed from labels."""
    barred = {*_SHARED, *table.origin.label_derived, table.origin.score_name}
    return ["score", *(name for name in table.features if name not in barred)]


def _column_types(tables: Mapping[str, PsmTable], engines: Sequence[str]) -> dict[str, str]:
    present = {name for table in tables.values() for name in table.frame.columns}
    numbers = [
        *(name for name in (*OPTIONAL, "calibrated_evalue", *_SHARED) if name in present),
        *(_DELTA, "engines_agreeing"),
        *(f"{engine}{SIGNIFICANCE}" for engine in sorted(engines)),
        *(f"{engine}:{name}" for engine, table in tables.items() for name in _own_features(table)),
    ]
    return (
        dict.fromkeys([*COLUMNS, "engines", *present & {"calibration"}], "str")
        | {"charge": "int16", "is_decoy": "bool"}
        | dict.fromkeys(["score", *numbers], "float64")
    )


def _joined(
    listings: Mapping[str, Listing], tables: Mapping[str, PsmTable], seed: int, notes: Notes
) -> pd.DataFrame:
    """One run's candidates."""
    described = {*COLUMNS, *OPTIONAL, *_SHARED, "calibrated_evalue", "calibration"}
    stacked = pd.concat(
        [own.frame[[name for name in own.frame if name in described]] for own in listings.values()],
        ignore_index=True,
    )
    keys, candidate = np.unique(
        np.concatenate([own.candidate for own in listings.values()]), return_inverse=True
    )
    columns: Columns = {}
    total, agreeing = np.zeros(len(keys)), np.zeros((len(keys), len(listings)), dtype=bool)
    for number, (engine, own) in enumerate(listings.items()):
        at = keys.searchsorted(own.candidate)
        evidence = np.zeros(len(keys))
        evidence[at] = significance(own, seed, notes)
        total += evidence
        columns[f"{engine}{SIGNIFICANCE}"] = np.log1p(evidence)
        agreeing[at, number] = own.score == own.score[own.winner_of_row]
        for name in _own_features(tables[engine]):
            values = own.frame[name].astype(np.float64)
            # Where the engine is silent, a typical value stands in; the significance of 0 tells.
            typical = values[np.isfinite(values)].median()
            columns[f"{engine}:{name}"] = np.full(len(keys), typical)
            columns[f"{engine}:{name}"][at] = values.to_numpy()

    # The spelling is a target's where there is one: a peptide in any target protein is a target.
    frame = stacked.take(_firsts(candidate, stacked["is_decoy"].to_numpy())).reset_index(drop=True)
    frame = frame[list(COLUMNS)]
    grouped = stacked.groupby(candidate)
    score = total / len(listings)
    columns |= {
        **grouped[[name for name in OPTIONAL if name in stacked]].first(),
        **grouped[[name for name in _SHARED if name in stacked]].mean(),
        **_calibrated(stacked, candidate, listings),
        "proteins": _all_proteins(frame["proteins"], stacked["proteins"], candidate),
        "score": score,
        _DELTA: _leads(pd.factorize(frame["spectrum"])[0], score),
        "engines_agreeing": agreeing.sum(axis=1),
        "engines": _names(agreeing, list(listings)),
    }
    return pd.DataFrame({**frame, **columns})


def _firsts(candidate: Ints, value: np.ndarray) -> Ints:
    """Each candidate's row with the lowest `value`; the first engine's, if they tie."""
    order = np.lexsort((value, candidate))
    return order[np.unique(candidate[order], return_index=True)[1]]


def _all_proteins(chosen: pd.Series, listed: pd.Series, candidate: Ints) -> pd.Series:
    """Every protein that any engine names: some cut their lists short."""
    more = np.asarray(listed.array != chosen.array.take(candidate))
    if not more.any():
        return chosen
    merged = chosen.to_numpy(object, copy=True)
    for row, names in zip(candidate[more].tolist(), listed[more].tolist(), strict=True):
        merged[row] = ";".join(sorted({*merged[row].split(";"), *names.split(";")} - {""}))
    return pd.Series(merged, dtype="str")


def _leads(spectrum: Ints, score: Floats) -> Floats:
    """Each candidate's lead over the next of its spectrum. The last leads by its score."""
    order = np.lexsort((-score, spectrum))
    following = np.where(np.diff(spectrum[order], append=-1) == 0, np.roll(score[order], -1), 0.0)
    leads = np.empty(len(score))
    leads[order] = score[order] - following
    # Tied candidates must not differ by their order: none of them leads.
    return pd.Series(leads).groupby([spectrum, score]).transform("min").to_numpy()


def _names(agreeing: np.ndarray, engines: list[str]) -> pd.Series:
    patterns, codes = np.unique(agreeing @ 2 ** np.arange(len(engines)), return_inverse=True)
    names = [
        ";".join(name for place, name in enumerate(engines) if pattern >> place & 1)
        for pattern in patterns.tolist()
    ]
    return pd.Series(pd.array(names, dtype="str").take(codes))


def _calibrated(stacked: pd.DataFrame, candidate: Ints, listings: Mapping[str, Listing]) -> Columns:
    """The best engine's E-value times the number of calibrated engines, each of which had a try."""
    if "calibrated_evalue" not in stacked:
        return {}
    evalue = stacked["calibrated_evalue"].to_numpy()
    tries = sum(bool(own.frame["calibrated_evalue"].notna().any()) for own in listings.values())
    best = _firsts(candidate, evalue)
    return {
        "calibrated_evalue": evalue[best] * tries,
        "calibration": stacked["calibration"].array.take(best),
    }
