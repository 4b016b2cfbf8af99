"""Checks on one engine's censuses, for results that would give a wrong FDR without a word."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import Origin
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.catalog import get_format
from decoyflow.readers.census import LEVELS, TableFacts, Yields
from decoyflow.readers.ids import RANK_MARK
from decoyflow.readers.precursors import differ
from decoyflow.readers.run_names import Part

# With this many matches, a run that has no decoy was not searched against any.
_SURE_OF_NO_DECOYS = 100
# A run cannot lack decoys by chance if the overall share would give it this many.
_SURELY_SOME = 20
_FEWEST_SHARED = 10


@dataclass
class TablePlan:
    """What one table is to become. `score` is a feature that replaces the table's own score."""

    origin: Origin
    runs: dict[str, str] = field(default_factory=dict)
    features: dict[str, str | None] = field(default_factory=dict)  # each one's column, if any
    score: str | None = None


@dataclass
class Entry:
    """One engine's table in one file: its census, its runs, and the plan being made for it."""

    path: str
    facts: TableFacts
    parts: list[Part]
    plan: TablePlan

    @property
    def competed(self) -> bool:
        """Its targets and decoys come in files of their own, after competition."""
        return self.facts.origin.engine == "percolator"

    def decide(self, **changes: Any) -> None:
        """Change the planned origin."""
        self.plan.origin = replace(self.plan.origin, **changes)


def check_decoys(entries: Sequence[Entry], settings: ReadingSettings, notes: Notes) -> None:
    """Both targets and decoys must be there, in every run that is large enough to tell."""
    rows, decoys = sum(e.facts.rows for e in entries), sum(e.facts.decoys for e in entries)
    if not decoys:
        raise _no_decoys(entries[0], settings)
    if decoys == rows:
        raise InputError(
            entries[0].path,
            "every match is a decoy",
            "Give the target search as the result, and this file with --decoy-results. "
            "If it holds targets, check --decoy-tag.",
        )
    share = decoys / rows
    runs: dict[str, tuple[Entry, int, int]] = {}
    for entry in entries:
        for part in entry.parts:
            first, rows, decoys = runs.get(part.final, (entry, 0, 0))
            runs[part.final] = first, rows + part.facts.rows, decoys + part.facts.decoys
    # Decoys that have competed count for the whole, even if their run is not known.
    unplaced = entries[0].competed and any(rows == some >= 20 for _, rows, some in runs.values())
    bare = []
    for name, (entry, rows, decoys) in sorted(runs.items()):
        if decoys == rows and (rows >= 20 or not entry.facts.origin.can_compete) and not unplaced:
            raise InputError(
                entry.path,
                f"every match of the run '{name}' is a decoy",
                "A separate decoy search goes to --decoy-results.",
            )
        if not decoys and rows >= _SURE_OF_NO_DECOYS and not unplaced:
            if not entry.facts.decoys:
                raise _no_decoys(entry, settings)
            if share * rows >= _SURELY_SOME:
                raise InputError(
                    entry.path,
                    f"none of the {rows:,} matches of the run '{name}' is a decoy, though "
                    f"{share:.0%} of all matches are",
                    "Search it against decoys and export all its matches, or leave it out.",
                )
        if not decoys and rows >= 20:
            bare.append(f"{entry.path}: none of the {rows:,} matches of the run '{name}'")
    if bare:
        notes.warn(
            "run-without-decoys",
            f"{bare[0]} is a decoy." + f" So it is in {len(bare):,} runs." * (len(bare) > 1),
            "Check that it was searched against decoys and is not filtered.",
        )


def _no_decoys(entry: Entry, settings: ReadingSettings) -> InputError:
    cause = "no decoys were found, so no FDR can be estimated"
    if not entry.facts.origin.has_peptides:
        return InputError(entry.path, cause, "Give the list of decoy scores with --decoy-results.")
    remedy = (
        "Name the text that marks decoy proteins with --decoy-tag, or give a separate decoy "
        "search with --decoy-results. If decoys were filtered out, export all matches."
    )
    if entry.facts.format:
        known = get_format(entry.facts.format)
        cause += f" (it was read as {known.title})"
        remedy = f"{known.decoys} {remedy}".strip()
    if settings.decoy_tag and entry.facts.other_tag:
        remedy = f"No protein carries '{settings.decoy_tag}'. Is it '{entry.facts.other_tag}'?"
    return InputError(entry.path, cause, remedy)


def check_precursors(entries: Sequence[Entry]) -> None:
    """Files that hold one run, of any engines, must mean the same spectra by the same ids."""

    def sketch(part: Part) -> pd.DataFrame:
        return pd.DataFrame(part.facts.precursors, columns=["spectrum", "exp_mass", "charge"])

    firsts: dict[str, Part] = {}
    for part in (part for entry in entries for part in entry.parts):
        # The ranks of a wide window each have their own precursor.
        if len(part.facts.precursors) < _FEWEST_SHARED or re.search(
            RANK_MARK, Path(part.path).name
        ):
            continue
        first = firsts.setdefault(part.final, part)
        if first is not part and differ(sketch(first), sketch(part), _FEWEST_SHARED):
            raise InputError(
                part.path,
                f"the spectra of its run '{part.final}' have other precursors than those with the "
                f"same ids in {first.path}",
                "If these are two runs, give their spectrum files different names. If they are "
                "one, have both searches report its scan numbers, not positions.",
            )


def check_direction(entries: Sequence[Entry], yields: Sequence[Yields], name: str) -> None:
    """Refuse a score that accepts far more when turned round, over all files or in any one."""
    each = list(zip(entries, np.array(yields), strict=True))
    for entry, (forward, backward) in [(entries[0], np.sum(yields, axis=0)), *each]:
        beaten = (backward - forward > 4 * np.sqrt(backward + forward)) & (backward > 2 * forward)
        if beaten.any() and backward.sum() > forward.sum():
            level = int(beaten.argmax())
            lower = entry.plan.origin.transform != "none"
            raise InputError(
                entry.path,
                f"the score '{name}' seems to have the wrong direction: at {LEVELS[level]:.0%} FDR "
                f"it accepts {forward[level]:,} matches, and {backward[level]:,} when reversed",
                "Leave out --lower-is-better, or name another column with --score."
                if lower
                else "Add --lower-is-better, or check that targets and decoys are not swapped.",
            )


def check_filtering(entries: Sequence[Entry], notes: Notes) -> None:
    """Warn of lists cut at a threshold. In a whole list, half the worst matches are decoys."""
    groups = [[entry] for entry in entries]
    if any(not 0 < entry.facts.decoys < entry.facts.rows for entry in entries):
        groups = [list(entries)] if entries[0].competed else groups
    for group in groups:
        targets, decoys, tail = np.sum([entry.facts.winners for entry in group], axis=0)
        if targets < 50 or not sum(entry.facts.decoys for entry in group):
            continue
        few = decoys <= 0.012 * targets
        if few or (decoys <= 0.06 * targets and tail < 0.35 * decoys - np.sqrt(decoys)):
            notes.warn(
                "already-filtered",
                f"{group[0].path} looks already filtered: only {decoys / (targets + decoys):.1%} "
                "of its best matches are decoys. A filtered list gives no sound error rates.",
                "Export every match, with no score or FDR threshold, and run again.",
            )
