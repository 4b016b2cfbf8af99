"""What must be decided once for all result files, and its application to each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decoyflow.columnar.psms import COLUMNS, OPTIONAL, PsmTable
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers import checks, scores
from decoyflow.readers.checks import Entry
from decoyflow.readers.declared import Declaration, of_all
from decoyflow.readers.ids import decoded
from decoyflow.readers.labels import retagged
from decoyflow.readers.run_names import Part, name_runs
from decoyflow.readers.score_choice import one_score


def reconcile(
    censuses: Sequence[Mapping[str, Any]],
    settings: ReadingSettings,
    notes: Notes,
    *,
    need_decoys: bool = True,
) -> list[dict[str, Any]]:
    """A plan for each file: its runs' names, and one score, tag and set of features per engine.

    Without `need_decoys`, nothing is asked of the labels or of the score's direction.
    """
    _check_distinct(censuses)
    plans: list[dict[str, Any]] = [{"tables": {}} for _ in censuses]
    engines: dict[str, list[Entry]] = {}
    for file, plan in sorted(zip(censuses, plans, strict=True), key=lambda both: both[0]["place"]):
        for facts in file["tables"]:
            if facts["rows"]:
                parts = [
                    Part(file["path"], file["place"], name, facts["fragment"], run)
                    for name, run in facts["runs"].items()
                ]
                entry = Entry(file["path"], facts, parts, {})
                plan["tables"][entry.origin["engine"]] = entry.plan
                engines.setdefault(entry.origin["engine"], []).append(entry)
    if not engines:
        raise InputError(
            censuses[0]["path"], "it holds no match", "Check the search, or give other files."
        )
    everything = [entry for entries in engines.values() for entry in entries]
    if len({entry.origin["scores_only"] for entry in everything}) > 1:
        plain = next(entry for entry in everything if entry.origin["scores_only"])
        raise InputError(
            plain.path, "a plain list of scores cannot join full results", "Analyse it alone."
        )
    tag = _one_tag(everything, settings, notes)
    for entries in engines.values():
        name_runs([part for entry in entries for part in entry.parts], notes)
        if need_decoys:
            checks.check_decoys(entries, settings, notes)
        name, yields = one_score(entries, settings, notes, need_decoys)
        _common_features(entries, notes)
        separate = _is_separate(entries)
        declared = of_all(
            Declaration(e.origin["fixed_modifications"], e.origin["variable_modifications"])
            for e in entries
        )
        for entry in entries:
            runs = {part.name: part.final for part in entry.parts}
            entry.plan.update(runs=runs, decoy_tag=tag, separate=separate, declared=declared)
        if need_decoys:
            checks.check_direction(entries, yields, name)
            checks.check_filtering(entries, notes)
            _warn_of_constants(entries, notes)
    return plans


def _check_distinct(censuses: Sequence[Mapping[str, Any]]) -> None:
    seen: set[Path] = set()
    for file in censuses:
        if (place := Path(file["place"]).resolve()) in seen:
            raise InputError(file["path"], "the same run is given twice", "Give each file once.")
        seen.add(place)


def _one_tag(entries: Sequence[Entry], settings: ReadingSettings, notes: Notes) -> str:
    decoys: dict[str, int] = {}
    for entry in entries:
        if tag := entry.origin["decoy_tag"]:
            decoys[tag] = decoys.get(tag, 0) + entry.facts["decoys"]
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
        for name in entry.facts["features"]:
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
            f"Only some files of {entries[0].origin['engine']} have {', '.join(lost)}, so these "
            "are left out.",
            "Search and export all runs with the same settings.",
        )
    derived = [
        name
        for kind, name in kept.items()
        if any(
            o.get(kind) in e.origin["label_derived"] for e, o in zip(entries, offers, strict=True)
        )
    ]
    # A score that is called "score" is among no features.
    if "score" not in entries[0].plan and any(
        entry.origin["score_name"] in entry.origin["label_derived"] for entry in entries
    ):
        derived = list(dict.fromkeys([*derived, entries[0].plan["score_name"]]))
    delta = entries[0].origin["delta"]
    for entry, offer in zip(entries, offers, strict=True):
        entry.plan.update(
            features=[[name, offer.get(kind)] for kind, name in kept.items()],
            label_derived=derived,
            delta=delta if delta in kept.values() else None,
        )


def _is_separate(entries: Sequence[Entry]) -> bool:
    sides: dict[str, set[str]] = {}
    for entry in entries:
        for part in entry.parts:
            if not part.fragment and entry.facts["decoys"] in (0, entry.facts["rows"]):
                sides.setdefault(part.final, set()).add(part.side)
    halves = {"targets", "decoys"} in sides.values() and entries[0].origin["engine"] != "percolator"
    return halves or any(entry.origin["separate"] or entry.facts["balanced"] for entry in entries)


def _warn_of_constants(entries: Sequence[Entry], notes: Notes) -> None:
    values: dict[str, set[float | None]] = {}
    for entry in entries:
        for name, column in entry.plan["features"]:
            values.setdefault(name, set()).add(entry.facts["constants"].get(column))
    constant = [
        name
        for name, seen in values.items()
        if len(seen) == 1 and None not in seen and not scores.one_hot_charge(name)
    ]
    if constant and sum(entry.facts["rows"] for entry in entries) > 1:
        notes.warn(
            "constant-features",
            f"{len(constant)} of the features of {entries[0].origin['engine']} are constant and "
            f"tell nothing: {', '.join(constant)}.",
            "This does no harm, unless they were meant to vary.",
        )


def conform(tables: Sequence[PsmTable], plan: Mapping[str, Any]) -> list[PsmTable]:
    """One file's tables as its plan has them. Tables with no match are left out."""
    return [
        _conform(table, plan["tables"][table.origin.engine])
        for table in tables
        if table.origin.engine in plan["tables"]
    ]


def _conform(table: PsmTable, plan: Mapping[str, Any]) -> PsmTable:
    frame, origin = table.frame, table.origin
    columns = {name: frame[name] for name in COLUMNS + OPTIONAL if name in frame}
    if any(old != new for old, new in plan["runs"].items()):
        codes, names = pd.factorize(frame["run"])
        columns["run"] = decoded(codes, [plan["runs"][name] for name in names], frame)
    if origin.decoy_tag not in ("", plan["decoy_tag"]):
        columns["proteins"] = retagged(frame["proteins"], origin.decoy_tag, plan["decoy_tag"])
    if "score" in plan:
        columns["score"] = scores.transformed(frame[plan["score"]].to_numpy(), plan["transform"])
    for name, column in plan["features"]:
        columns[name] = np.zeros(len(frame)) if column is None else frame[column]
    fixed, variable = (None if names is None else tuple(names) for names in plan["declared"])
    origin = replace(
        origin,
        fixed_modifications=fixed,
        variable_modifications=variable,
        score_name=plan["score_name"],
        transform=plan.get("transform", origin.transform),
        delta=plan["delta"],
        decoy_tag=plan["decoy_tag"],
        separate=plan["separate"],
        label_derived=tuple(plan["label_derived"]),
    )
    return PsmTable(pd.DataFrame(columns, copy=False), origin)
