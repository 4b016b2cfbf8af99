"""One score for all the files of an engine."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers import scores
from decoyflow.readers.census import Yields
from decoyflow.readers.checks import Entry
from decoyflow.readers.ranking import is_called_score
from decoyflow.stats.arrays import Ints


def one_score(
    entries: Sequence[Entry], settings: ReadingSettings, notes: Notes, need_decoys: bool
) -> tuple[str, list[Yields]]:
    """The score's name and its yield in each file. A change of score goes into the plans."""
    engine, first = entries[0].facts.origin.engine, entries[0].facts.origin.score_name
    names = [entry.facts.origin.score_name for entry in entries]
    # Mascot's mzIdentML calls the ions score just "score".
    kinds = {scores.canonical(name).replace("ionscore", "score") for name in names}
    if first and len(kinds) == 1:
        notes.info("score", f"Matches of {engine} are ranked by '{first}'.")
        for entry in entries:
            entry.decide(score_name=first)
        return first, [entry.facts.yields for entry in entries]

    offers = [
        {scores.canonical(name): name for name in entry.facts.candidates} for entry in entries
    ]
    common = sorted(set(offers[0]).intersection(*offers))
    if not common and not any(names):
        raise _no_score(entries[0])
    if not common:
        odd = next((e for e, name in zip(entries, names, strict=True) if name != first), entries[0])
        raise InputError(
            odd.path,
            "no complete score column is common to all the files of its engine",
            "Name one with --score, or analyse the files apart.",
        )
    yields = {
        kind: np.array([e.facts.candidates[o[kind]] for e, o in zip(entries, offers, strict=True)])
        for kind in common
    }
    kind = scores.main_score(engine, common)
    if kind:
        transform = scores.known_transform(offers[0][kind]) or "none"
        why = "the best known score that all files have"
    else:
        kind, way = _best_unknown(entries, yields, settings.lower_is_better)
        transform = "negate" if way else "none"
        why = "which accepts the most of any single feature: no column has a known score's name"
        if not _accepted(entries, yields[kind])[way].any():
            if need_decoys and not is_called_score(kind):
                raise _no_score(entries[0])
            why = "for want of a better: no column has a known score's name or accepts any match"
    name = offers[0][kind]
    direction = "higher" if transform == "none" else "lower"
    notes.fallback(
        "score-chosen",
        f"Matches of {engine} are ranked by '{name}' ({direction} is better), {why}.",
        "Name the score with --score.",
    )
    for entry, offer in zip(entries, offers, strict=True):
        entry.plan.score = offer[kind]
        entry.decide(score_name=name, transform=transform)
    return name, (yields[kind] if transform == "none" else yields[kind][:, ::-1]).tolist()


def _accepted(entries: Sequence[Entry], yields: Ints) -> Ints:
    """The sum over the files that have targets and decoys: in any other, all columns do alike."""
    return yields[[0 < entry.facts.decoys < entry.facts.rows for entry in entries]].sum(0)


def _best_unknown(
    entries: Sequence[Entry], yields: Mapping[str, Ints], lower_is_better: bool
) -> tuple[str, int]:
    """The column that accepts the most, and 1 if it does so with its low values first."""

    def merit(option: tuple[str, int]) -> tuple[int, ...]:
        kind, way = option
        return (*_accepted(entries, yields[kind])[way], is_called_score(kind))

    return max(product(yields, (1,) if lower_is_better else (0, 1)), key=merit)


def _no_score(entry: Entry) -> InputError:
    return InputError(
        entry.path,
        "no column is a known score, or behaves like one",
        f"Name the score with --score. The columns are: {', '.join(entry.facts.features)}.",
    )
