"""One score for all the files of an engine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers import scores
from decoyflow.readers.checks import Entry


def one_score(
    entries: Sequence[Entry], settings: ReadingSettings, notes: Notes
) -> tuple[str, list[Any]]:
    """The score's name and its yield in each file. A change of score goes into the plans."""
    engine, first = entries[0].origin["engine"], entries[0].origin["score_name"]
    names = [entry.origin["score_name"] for entry in entries]
    # Mascot's mzIdentML calls the ions score just "score".
    kinds = {scores.canonical(name).replace("ionscore", "score") for name in names}
    if first and len(kinds) == 1:
        notes.info("score", f"Matches of {engine} are ranked by '{first}'.")
        for entry in entries:
            entry.plan["score_name"] = first
        return first, [entry.facts["yield"] for entry in entries]

    offers = [
        {scores.canonical(name): name for name in entry.facts["candidates"]} for entry in entries
    ]
    common = sorted(set(offers[0]).intersection(*offers))
    if not common:
        odd = next((e for e, name in zip(entries, names, strict=True) if name != first), entries[0])
        raise InputError(
            odd.path,
            "no complete score column is common to all the files of its engine",
            "Name one with --score, or analyse the files apart.",
        )
    yields = {
        kind: np.array(
            [e.facts["candidates"][o[kind]] for e, o in zip(entries, offers, strict=True)]
        )
        for kind in common
    }
    kind = scores.main_score(engine, common)
    if kind:
        transform = scores.known_transform(offers[0][kind]) or "none"
        why = "the best known score that all files have"
    else:
        options = [
            (kind, way) for kind in common for way in ((1,) if settings.lower_is_better else (0, 1))
        ]
        kind, way = max(options, key=lambda option: tuple(yields[option[0]][:, option[1]].sum(0)))
        transform = "negate" if way else "none"
        why = "which accepts the most of any single feature: no column has a known score's name"
        if not yields[kind][:, way].any():
            why = "for want of a better: no column has a known score's name or accepts any match"
    name = offers[0][kind]
    direction = "higher" if transform == "none" else "lower"
    notes.fallback(
        "score-chosen",
        f"Matches of {engine} are ranked by '{name}' ({direction} is better), {why}.",
        "Name the score with --score.",
    )
    for entry, offer in zip(entries, offers, strict=True):
        entry.plan.update(score=offer[kind], score_name=name, transform=transform)
    return name, list(yields[kind] if transform == "none" else yields[kind][:, ::-1])
