"""What must be decided once for all result files, and its application to each."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import COLUMNS, OPTIONAL, PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers import checks, scores
from decoyflow.readers.census import Census
from decoyflow.readers.checks import Entry, TablePlan
from decoyflow.readers.declared import Declaration, of_all
from decoyflow.readers.ids import decoded
from decoyflow.readers.labels import retagged
from decoyflow.readers.run_names import Part, name_runs
from decoyflow.readers.score_choice import one_score

Plan = dict[str, TablePlan]  # for one file, by engine
_MOST_LISTED = 10
progress = logging.getLogger("decoyflow.progress")


def reconcile(
    censuses: Sequence[Census],
    settings: ReadingSettings,
    notes: Notes,
    *,
    need_decoys: bool = True,
) -> list[Plan]:
    """A plan for each file: its runs' names, and one score, tag and set of features per engine.

    Without `need_decoys`, nothing is asked of the labels or of the score's direction.
    """
    seen: set[Path] = set()
    for file in censuses:
        if (place := Path(file.place).resolve()) in seen:
            raise InputError(file.path, "the same run is given twice", "Give each file once.")
        seen.add(place)
    plans: list[Plan] = [{} for _ in censuses]
    engines: dict[str, list[Entry]] = {}
    for file, plan in sorted(zip(censuses, plans, strict=True), key=lambda both: both[0].place):
        for facts in file.tables:
            parts = [
                Part(file.path, file.place, facts.fragment, *run) for run in facts.runs.items()
            ]
            own = plan[facts.origin.engine] = TablePlan(facts.origin)
            engines.setdefault(facts.origin.engine, []).append(Entry(file.path, facts, parts, own))
    if not engines:
        raise InputError(
            censuses[0].path, "it holds no match", "Check the search, or give other files."
        )
    everything = [entry for entries in engines.values() for entry in entries]
    plain = [entry.path for entry in everything if not entry.facts.origin.has_peptides]
    if 0 < len(plain) < len(everything):
        cause = "a plain list of scores cannot join full results"
        raise InputError(plain[0], cause, "Analyse it alone.")
    _report_counts(everything, notes)
    tag = _one_tag(everything, settings, notes)
    for entries in engines.values():
        name_runs(
            [part for entry in entries for part in entry.parts], notes, competed=entries[0].competed
        )
        if need_decoys:
            checks.check_decoys(entries, settings, notes)
        name, yields = one_score(entries, settings, notes, need_decoys)
        _common_features(entries, notes)
        separate = _is_separate(entries)
        fixed, variable = of_all(
            Declaration(e.facts.origin.fixed_modifications, e.facts.origin.variable_modifications)
            for e in entries
        )
        for entry in entries:
            entry.plan.runs = {part.name: part.final for part in entry.parts}
            entry.decide(decoy_tag=tag, separate=separate)
            entry.decide(fixed_modifications=fixed, variable_modifications=variable)
        if need_decoys:
            checks.check_direction(entries, yields, name)
            checks.check_filtering(entries, notes)
            _warn_of_constants(entries, notes)
    if need_decoys:
        checks.check_precursors(everything)
    return plans


def _report_counts(entries: Sequence[Entry], notes: Notes) -> None:
    """A note for each of a few files. Of many, one note, and a line each in a job's log."""

    def counts(some: Sequence[Entry]) -> str:
        runs = (run for entry in some for run in entry.facts.runs.values())
        sums = np.sum([(run.rows, run.distinct, run.decoys) for run in runs], axis=0)
        return "{:,} rows, {:,} spectra, {:,} decoy rows".format(*sums)

    for entry in entries:
        line = f"{entry.path} ({entry.facts.origin.engine}): {counts([entry])}."
        if len(entries) <= _MOST_LISTED:
            notes.info("file-counts", line)
        else:
            progress.info("%s", line)
    if len(entries) > _MOST_LISTED:
        poorest = min(entries, key=lambda entry: entry.facts.decoys / entry.facts.rows)
        notes.info(
            "file-counts",
            f"{len({entry.path for entry in entries}):,} files: {counts(entries)}. The lowest "
            f"share of decoys is that of {poorest.path}: {counts([poorest])}.",
        )


def _one_tag(entries: Sequence[Entry], settings: ReadingSettings, notes: Notes) -> str:
    decoys: dict[str, int] = {}
    for entry in entries:
        if tag := entry.facts.origin.decoy_tag:
            decoys[tag] = decoys.get(tag, 0) + entry.facts.decoys
    tag = settings.decoy_tag or min(decoys, key=lambda tag: (-decoys[tag], tag), default="")
    if others := sorted(decoys.keys() - {tag}):
        notes.info("decoy-tag", f"The decoy tags {', '.join(others)} are rewritten as '{tag}'.")
    elif tag and not settings.decoy_tag:
        notes.info("decoy-tag", f"Decoy proteins carry the tag '{tag}'.")
    return tag


def _common_features(entries: Sequence[Entry], notes: Notes) -> None:
    """Keep what every file has, under one name. A one-hot charge that a file lacks is 0 there."""
    offers = []
    for entry in entries:
        offer: dict[str, str] = {}
        for name in entry.facts.features:
            offer[name if scores.canonical(name) in offer else scores.canonical(name)] = name
        offers.append(offer)
    names: dict[str, str] = {}
    for offer in offers:
        names |= {kind: name for kind, name in offer.items() if kind not in names}
    kept = {
        kind: name
        for kind, name in names.items()
        if scores.one_hot_charge(name) or all(kind in offer for offer in offers)
    }
    if lost := [name for kind, name in names.items() if kind not in kept]:
        notes.warn(
            "uneven-features",
            f"Only some files of {entries[0].facts.origin.engine} have {', '.join(lost)}, so these "
            "are left out.",
            "Search and export all runs with the same settings.",
        )
    derived = [
        name
        for kind, name in kept.items()
        if any(
            o.get(kind) in e.facts.origin.label_derived
            for e, o in zip(entries, offers, strict=True)
        )
    ]
    # A score that is called "score" is among no features.
    if not entries[0].plan.score and any(
        entry.facts.origin.score_name in entry.facts.origin.label_derived for entry in entries
    ):
        derived = list(dict.fromkeys([*derived, entries[0].plan.origin.score_name]))
    delta = entries[0].facts.origin.delta
    for entry, offer in zip(entries, offers, strict=True):
        entry.plan.features = {name: offer.get(kind) for kind, name in kept.items()}
        entry.decide(label_derived=tuple(derived), delta=delta if delta in kept.values() else None)


def _is_separate(entries: Sequence[Entry]) -> bool:
    sides: dict[str, set[str]] = {}
    for entry in entries:
        if not entry.facts.fragment and len({part.side for part in entry.parts}) == 1:
            for part in entry.parts:
                sides.setdefault(part.final, set()).add(part.side)
    halves = {"targets", "decoys"} in sides.values() and not entries[0].competed
    return halves or any(entry.facts.origin.separate or entry.facts.balanced for entry in entries)


def _warn_of_constants(entries: Sequence[Entry], notes: Notes) -> None:
    values: dict[str, set[float | None]] = {}
    for entry in entries:
        for name, column in entry.plan.features.items():
            values.setdefault(name, set()).add(entry.facts.constants.get(column or ""))
    constant = [
        name
        for name, seen in values.items()
        if len(seen) == 1 and None not in seen and not scores.one_hot_charge(name)
    ]
    if constant and sum(entry.facts.rows for entry in entries) > 1:
        notes.warn(
            "constant-features",
            f"{len(constant)} of the features of {entries[0].facts.origin.engine} are constant and "
            f"tell nothing: {', '.join(constant)}.",
            "This does no harm, unless they were meant to vary.",
        )


def conform(tables: Sequence[PsmTable], plan: Plan) -> list[PsmTable]:
    """One file's tables as its plan has them. Tables with no match are left out."""
    return [_conform(t, plan[t.origin.engine]) for t in tables if t.origin.engine in plan]


def _conform(table: PsmTable, plan: TablePlan) -> PsmTable:
    frame, old, new = table.frame, table.origin, plan.origin
    columns = {name: frame[name] for name in COLUMNS + OPTIONAL if name in frame}
    if any(name != final for name, final in plan.runs.items()):
        codes, names = pd.factorize(frame["run"])
        columns["run"] = decoded(codes, [plan.runs[name] for name in names], frame)
    if old.decoy_tag not in ("", new.decoy_tag):
        columns["proteins"] = retagged(frame["proteins"], old.decoy_tag, new.decoy_tag)
    if plan.score:
        columns["score"] = scores.transformed(frame[plan.score].to_numpy(), new.transform)
    for name, column in plan.features.items():
        columns[name] = np.zeros(len(frame)) if column is None else frame[column]
    return PsmTable(pd.DataFrame(columns, copy=False), new)
