"""From one run's ordinary candidates to those of a second peptide in each spectrum."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, PROTON
from decoyflow.co_isolation.engine import WindowEngine
from decoyflow.co_isolation.peaks import without
from decoyflow.co_isolation.relatives import is_among, is_found_again, is_outdone, without_relatives
from decoyflow.co_isolation.windows import with_windows
from decoyflow.columnar.psms import COLUMNS, PsmTable
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database
from decoyflow.engines.shared.search import search_runs
from decoyflow.evidence.features import add_evidence
from decoyflow.evidence.pairing.judging import at_hand
from decoyflow.io.notes import Notes
from decoyflow.registry.engines import OWN_ENGINE
from decoyflow.registry.methods import AUTO, chosen
from decoyflow.scoring.learning import fit_models
from decoyflow.scoring.parts import Part, variant_names
from decoyflow.scoring.winners import RANKING, WON, winners_of
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Bools
from decoyflow.stats.fdr import q_values

_CANDIDATES = 5
# The q-values at which a first match loses its peaks, and at which it surely is the selected
# peptide. The one is lenient: a wrong match's peaks are a small loss, and a right one's mislead.
_LIKELY, _SURE = 0.1, 0.01
# Residues times decoys for each target. Twins cannot be shortlisted, so all of them are scored.
_MOST_WITH_TWINS = 20_000_000
# These rest on a measured precursor, which a second match lacks.
_UNMEASURED = (
    *("exp_mass", "precursor_ppm", "abs_precursor_ppm", "isotope_error"),
    *("precursor_error", "isotope_peak"),
)
_FAR_PPM = 60


def with_second_search(
    part: Part,
    spectra: Spectra,
    database: Database,
    search: SearchSettings,
    *,
    window: float | None = None,
    options: EngineOptions | None = None,
    seed: int,
    threads: int = 1,
    notes: Notes,
) -> Part:
    """`part`, which has one run's candidates with their evidence, and now its `second` too.

    `window` is the width of the isolation windows that the spectra do not state.
    """
    first = _first_matches(part, seed)
    first = first.with_frame(at_hand(first.frame, spectra))
    decoys = first.origin.decoys_per_target
    if first.frame.empty or not _is_affordable(database, decoys, notes):
        origin = replace(first.origin, engine=OWN_ENGINE)
        return replace(part, second=PsmTable(first.frame[list(COLUMNS)].iloc[:0], origin))
    run, score = first.frame["run"].iloc[0], first.frame["score"].to_numpy()
    q = q_values(score, first.frame["is_decoy"].to_numpy(), decoy_ratio=decoys)
    left = with_windows(without(spectra, first.frame[q <= _LIKELY], search), window, run, notes)
    is_explained = left.index["spectrum"].isin(first.frame["spectrum"][q <= _SURE]).to_numpy()

    engine, own = WindowEngine(OWN_ENGINE, options or EngineOptions()), Notes(quiet=True)
    search = search.model_copy(update={"matches_per_spectrum": _CANDIDATES})
    with tempfile.TemporaryDirectory(prefix="decoyflow-") as scratch:
        stored = Path(scratch, "left.parquet")
        replace(left, index=left.index.assign(charges="")).write(stored)  # so that all are tried
        [(_, table)] = search_runs(
            engine,
            {run: stored},
            database,
            search,
            decoys=decoys,
            seed=seed,
            threads=threads,
            workdir=Path(scratch),
            notes=own,
        )
    notes.extend((note for note in own if note.code == "search-sharded"), "Co-isolated")

    firsts = [at_hand(own.frame, spectra) for own in part.tables.values()]
    is_doubtful = is_found_again(table.frame, firsts, first.frame)
    is_doubtful |= is_outdone(table.frame, left, is_explained, search)
    table = table.with_frame(without_relatives(table.frame, is_doubtful))
    # What this would note of its teacher was noted when the first matches got their evidence.
    table = add_evidence(table, left, search, seed, own, taught_by=(first, spectra))
    frame = table.frame.drop(columns=list(_UNMEASURED), errors="ignore")
    return replace(part, second=table.with_frame(_with_window_features(frame, left, is_explained)))


def _first_matches(part: Part, seed: int) -> PsmTable:
    """The winners when this run is rescored alone, whichever method the user has chosen."""
    engines, settings = sorted(part.tables), AnalysisSettings(seed=seed, compare=False)
    name = variant_names(engines)[0]
    alone = Part({name: part.variants(engines, seed, Notes(quiet=True))[name]})
    models = fit_models([alone], [name], settings)
    table = winners_of(alone, [name], models, settings, Notes(quiet=True))[name]
    frame = table.frame
    score = frame.get(RANKING.format(chosen(AUTO)), frame["score"].where(frame[WON]))
    return table.with_frame(frame.assign(score=score)[score.notna()])


def _is_affordable(database: Database, decoys: int, notes: Notes) -> bool:
    if decoys == 1 or decoys * database.proteins["sequence"].str.len().sum() <= _MOST_WITH_TWINS:
        return True
    notes.fallback(
        "co-isolated-not-searched",
        f"Co-isolated peptides were not searched for: with {decoys} decoys for each target, that "
        f"takes too long in a database of over {_MOST_WITH_TWINS // decoys:,} residues. The search "
        "with one decoy, in comparison.tsv, includes them.",
        "To have them in the headline, give --decoys-per-target 1.",
    )
    return False


def _with_window_features(
    frame: pd.DataFrame, spectra: Spectra, is_explained: Bools
) -> pd.DataFrame:
    """Where a candidate lies in its window, and how it stands to the selected precursor."""
    rows = pd.Index(spectra.index["spectrum"]).get_indexer(frame["spectrum"])
    index = spectra.index.take(rows)
    selected, lower, upper = (
        index[["precursor_mz", "isolation_lower", "isolation_upper"]].to_numpy().T
    )
    mass, charge = frame["calc_mass"].to_numpy(), frame["charge"].to_numpy()
    mz = mass / charge + PROTON
    gap = (selected - mz) * charge
    isotope_ppm = np.abs(gap - np.rint(gap / NEUTRON) * NEUTRON) / mass * 1e6
    features = {
        "window_place": (mz - lower) / (upper - lower),
        "below_window": np.maximum(lower - mz, 0),
        "room_for_isotopes": np.minimum(upper - mz, 1),
        "selected_charge": is_among(frame["charge"], index["charges"]),
        "selected_isotope_error": np.log1p(np.minimum(isotope_ppm, _FAR_PPM)),
        "has_first_match": is_explained[rows],
    }
    return frame.assign(**{name: own.astype(np.float64) for name, own in features.items()})
