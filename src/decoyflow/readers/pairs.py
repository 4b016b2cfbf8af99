"""A target search and its separate decoy search, joined into one table."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.ids import without_half
from decoyflow.readers.ranking import barred_columns
from decoyflow.readers.tabulate import FileTable
from decoyflow.stats.hashing import spectrum_keys

_IN_ORDER = "Decoy results pair with the result files in the order given."


def join_pair(
    targets: FileTable, decoys: FileTable, path: Path, decoy_path: Path, notes: Notes
) -> FileTable:
    """Both searches under the target search's run names."""
    if targets.frame.empty and decoys.frame.empty:
        return targets
    if targets.frame.empty or decoys.frame.empty:
        blank = path if targets.frame.empty else decoy_path
        raise InputError(blank, "it holds no match, but its other half does", _IN_ORDER)
    if (share := targets.frame["is_decoy"].mean()) > 0.1:
        raise InputError(
            path,
            f"it was given as the target search for {decoy_path}, but {share:.0%} of it are decoys",
            "Swap the two files, or give a concatenated search without --decoy-results.",
        )
    ours, theirs = targets.origin, decoys.origin
    if (ours.score_name, ours.can_compete) != (theirs.score_name, theirs.can_compete):
        raise InputError(
            decoy_path,
            f"its score is '{theirs.score_name}', but that of {path} is '{ours.score_name}'",
            "Name a column that both have with --score.",
        )
    if np.array_equal(np.sort(targets.frame["score"]), np.sort(decoys.frame["score"])) and (
        targets.frame["score"].nunique() > 5
        and set(targets.frame["sequence"]) == set(decoys.frame["sequence"])
    ):
        raise InputError(
            decoy_path, f"it holds the same matches as {path}", "Give the decoy search."
        )

    other = decoys.frame.assign(run=_target_runs(targets, decoys, decoy_path))
    # Percolator writes the two sides of one competition to two files.
    competed = ours.engine == "percolator"
    if not ours.can_compete:
        other["spectrum"] = "decoy_" + other["spectrum"]
    elif not competed:
        _check_overlap(targets.frame, other, path, decoy_path, notes)
    shared = [name for name in targets.frame if name in other]
    frame = pd.concat([targets.frame[shared], other[shared]], ignore_index=True)
    columns = {name: frame[name].to_numpy() for name in targets.features if name in shared}
    is_decoy = frame["is_decoy"].to_numpy()
    barred = barred_columns(ours.engine, ours.score_name, columns, is_decoy, path, notes)
    known = [name for name in ours.label_derived if name in shared]
    origin = replace(
        ours,
        decoy_tag=theirs.decoy_tag if ours.has_peptides else "",
        separate=not competed,
        delta=ours.delta if ours.delta in shared else None,
        label_derived=tuple(dict.fromkeys(known + barred)),
    )
    return replace(targets, frame=frame, origin=origin)


def _target_runs(targets: FileTable, decoys: FileTable, decoy_path: Path) -> pd.Series:
    ours, theirs = list(targets.frame["run"].unique()), list(decoys.frame["run"].unique())
    if len(ours) == len(theirs) == 1:
        return decoys.frame["run"].replace(theirs[0], ours[0])
    bare = {without_half(name): name for name in ours}
    names = {name: name if name in ours else bare.get(without_half(name)) for name in theirs}
    if unknown := sorted(name for name, ours in names.items() if ours is None):
        raise InputError(decoy_path, f"its run '{unknown[0]}' has no target search", _IN_ORDER)
    return decoys.frame["run"].map(names).astype("str")


def _check_overlap(
    targets: pd.DataFrame, decoys: pd.DataFrame, path: Path, decoy_path: Path, notes: Notes
) -> None:
    ours, theirs = _lightest_precursors(targets), _lightest_precursors(decoys)
    shared = ours.index.intersection(theirs.index)
    fewer, more = sorted((len(ours), len(theirs)))
    counts = f"{len(shared):,} spectra with {path} (they have {len(theirs):,} and {len(ours):,})"
    if len(shared) < max(0.5 * fewer, 0.2 * more):
        raise InputError(decoy_path, f"it shares only {counts}", _IN_ORDER)
    if (abs(ours[shared] - theirs[shared]) > 5).mean() > 0.5:
        raise InputError(
            decoy_path, f"its scans have other precursor masses than those of {path}", _IN_ORDER
        )
    if len(shared) < 0.9 * len(ours):
        notes.warn(
            "uneven-pair",
            f"{decoy_path} shares only {counts}. A target with no decoy to beat lowers the FDR.",
            "Export all matches of both searches, with no threshold.",
        )


def _lightest_precursors(frame: pd.DataFrame) -> pd.Series:
    mass = frame.get("exp_mass", pd.Series(np.nan, frame.index))
    return mass.groupby(spectrum_keys(frame["run"], frame["spectrum"])).min()
