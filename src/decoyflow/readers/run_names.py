"""One name for each run across result files, whatever their order.

Results of one engine that bear the same run name are one run (its target and decoy halves, its
ranks, or parts with no spectrum in common), the same run twice (an error), or namesakes, which
their folders then tell apart.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.readers.census import RunFacts, overlap
from decoyflow.readers.ids import RANK_MARK, path_parts, told_apart, without_half

_FEWEST_TO_RECOGNISE = 5
_STRAYS = 0.05


@dataclass
class Part:
    """What one file holds of one run. `final` is the run's name in the end."""

    path: str
    place: str
    fragment: bool
    name: str
    facts: RunFacts
    final: str = ""

    @property
    def folder(self) -> list[str]:
        return path_parts(str(Path(self.place).resolve().parent))

    @property
    def source_folder(self) -> list[str]:
        return path_parts(self.facts.source)[:-1]

    @property
    def side(self) -> str:
        """A half may hold a few matches of the other kind, to peptides that both have."""
        share = self.facts.decoys / self.facts.rows
        return "targets" if share <= _STRAYS else "decoys" if share >= 1 - _STRAYS else "both"


def name_runs(parts: Sequence[Part], notes: Notes, *, competed: bool) -> None:
    """Set the `final` name of all of one engine's parts.

    With `competed`, it writes the winning targets and the winning decoys to files of their own.
    """
    parts = sorted(parts, key=lambda part: (part.place, part.name))
    targets = _target_halves(parts) if competed else {}
    by_digest: dict[str, Part] = {}
    by_name: dict[str, list[Part]] = {}
    for number, part in enumerate(parts):
        first = by_digest.setdefault(part.facts.digest, part)
        telling = part.facts.rows >= _FEWEST_TO_RECOGNISE and first.place != part.place
        if telling and (first.name == part.name or not part.facts.source):
            raise _twice(first, part)
        if number not in targets:
            by_name.setdefault(part.name, []).append(part)
    for name, namesakes in by_name.items():
        runs = _runs(namesakes)
        names = {"0": name}
        if len(runs) > 1:
            names = _distinct_names(name, runs)
            notes.info(
                "same-run-name",
                f"{len(runs)} runs are named '{name}', and are kept apart by their folders.",
            )
        for number, run in enumerate(runs):
            for part in run:
                part.final = names[str(number)]
    for number, half in targets.items():
        parts[number].final = half.final


def _target_halves(parts: list[Part]) -> dict[int, Part]:
    """The targets that go with each numbered part of decoys, where only one part fits."""
    clues: list[Callable[[Part], object]] = [
        lambda part: (part.name, *part.folder),
        lambda part: (without_half(part.name), *map(without_half, part.folder)),
        lambda part: without_half(part.name),
    ]
    halves: dict[int, Part] = {}
    free = {number for number, part in enumerate(parts) if part.side != "both"}
    for clue in clues:
        fitting: dict[object, list[int]] = {}
        for number in sorted(free):
            fitting.setdefault(clue(parts[number]), []).append(number)
        for pair in fitting.values():
            if (
                len(pair) == 2
                and len(sides := {parts[number].side: number for number in pair}) == 2
            ):
                halves[sides["decoys"]] = parts[sides["targets"]]
                free -= set(pair)
    return halves


def _runs(parts: list[Part]) -> list[list[Part]]:
    fragments: dict[tuple[str, ...], list[Part]] = {}
    for part in parts:
        if part.fragment:
            fragments.setdefault(tuple(part.folder), []).append(part)
    whole = [part for part in parts if not part.fragment]
    folders = [part.folder for part in whole]
    leader = list(range(len(whole)))
    for (one, first), (two, second) in combinations(enumerate(whole), 2):
        if _is_one_run(first, second, folders[one] == folders[two]):
            old, new = leader[two], leader[one]
            leader = [new if number == old else number for number in leader]
    runs: dict[int, list[Part]] = {}
    for number, part in zip(leader, whole, strict=True):
        runs.setdefault(number, []).append(part)
    return [*fragments.values(), *runs.values()]


def _is_one_run(first: Part, second: Part, same_folder: bool) -> bool:
    one, two = first.facts, second.facts
    if one.source and two.source and first.source_folder != second.source_folder:
        same_file = False
    else:
        absolute = one.source.startswith(("/", "\\", "file:")) or one.source[1:2] == ":"
        same_file = same_folder or (absolute and one.source == two.source)
    if {first.side, second.side} == {"targets", "decoys"}:
        return same_file
    enough = min(one.rows, two.rows) >= _FEWEST_TO_RECOGNISE
    if enough and overlap(one.matches, two.matches) > 0.8:
        raise _twice(first, second)
    names = {Path(part.place).name for part in (first, second)}
    if same_file and len({re.sub(RANK_MARK, "", name) for name in names}) < len(names):
        return True
    if same_file and overlap(one.spectra, two.spectra):
        raise _twice(first, second)
    return same_file and bool(one.source)


def _distinct_names(name: str, runs: list[list[Part]]) -> dict[str, str]:
    firsts = {str(number): run[0] for number, run in enumerate(runs)}
    return (
        told_apart(name, {key: part.source_folder for key, part in firsts.items()})
        or told_apart(name, {key: part.folder for key, part in firsts.items()})
        or {key: "/".join(path_parts(part.place)) for key, part in firsts.items()}
    )


def _twice(first: Part, second: Part) -> InputError:
    return InputError(
        second.path,
        f"the run '{second.name}' is given twice: {first.path} holds it too",
        "Give each run once for each engine. A separate decoy search goes to --decoy-results.",
    )
