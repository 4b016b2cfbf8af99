"""Notes in the order in which a user should read them, each said once."""

import re
from collections.abc import Container, Iterable, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from decoyflow.io.notes import Note

# The notes that cast doubt on the error rate itself, gravest first.
DOUBTS = (
    *("fdr-exceeded", "already-filtered", "suspect-feature", "full-separation"),
    *("unbalanced-decoys", "decoy-ratio", "repeated-spectra", "null-misfit"),
    *("fdr-exceeded-at-5", "decoys-unlike-targets"),
)
# With them, those that may make a list wrong in another way.
THREATS = (
    *DOUBTS,
    *("reported-fdr-exceeded", "score-separates-labels", "label-derived-score", "label-conflict"),
    *("two-decoy-tags", "doubtful-decoy-tag", "decoy-ratio-contradicted", "uneven-pair"),
    *("run-without-decoys", "group-without-decoys", "uneven-error", "decoys-agree-less"),
    *("xtandem-refinement", "xtandem-valid-only", "provalt-paper-estimator", "bad-scores"),
    *("entrapment-ratio-contradicted", "shared-spectrum-ids", "pairs-unconfirmed", "peptide-mass"),
)
# Those that tell of lost identifications.
_LOSSES = (
    *("tolerance-misfit", "nothing-accepted", "decoys-without-proteins", "too-few-proteins"),
    *("many-decoys-prevented", "tolerance-in-doubt", "no-matches", "empty-runs", "blank-run"),
    *("search-incomplete", "engine-missing", "spectra-absent", "unmapped-peptides"),
)
_HARMLESS = (
    *("settings-ignored", "entrapment-ratio-unused", "constant-features", "several-precursors"),
    *(
        "repeated-fasta-records",
        "empty-fasta-records",
        "semicolon-in-protein-id",
        "constant-feature",
    ),
)
_PLACES = {code: place for place, code in enumerate((*THREATS, *_LOSSES))}
_KINDS = ("warning", "fallback", "info")
_VARYING = re.compile(r"\S*\d\S*|'[^']*'")


class Concern(NamedTuple):
    """The notes of one kind and code. Those in one of `wordings` differ only in their run, file,
    numbers or examples."""

    kind: str
    code: str
    wordings: list[list[Note]]

    @property
    def is_threat(self) -> bool:
        return self.kind != "info" and self.code.removeprefix("co-isolated-") in THREATS


def concerns(summary: Mapping[str, Any], key: str = "notes") -> list[Concern]:
    """What threatens the result first; then losses, other warnings, fallbacks and remarks."""
    paths = [entry["path"] for entry in summary["inputs"]]
    subjects = {*(run["run"] for run in summary.get("runs", ())), *paths}
    subjects |= {PurePath(path).name for path in paths}
    found: dict[tuple[str, str], dict[str, list[Note]]] = {}
    for note in dict.fromkeys(Note(**stored) for stored in summary[key]):
        alike = found.setdefault((note.kind, note.code), {})
        alike.setdefault(_wording(note.message, subjects), []).append(note)
    return sorted((Concern(*key, list(own.values())) for key, own in found.items()), key=_gravity)


def _wording(message: str, subjects: Container[str]) -> str:
    subject, _, rest = message.partition(": ")
    words = (rest if subject in subjects else message).split()
    return _VARYING.sub("", " ".join("" if word in subjects else word for word in words))


def _gravity(concern: Concern) -> tuple[int, int, bool]:
    code, kind = concern.code.removeprefix("co-isolated-"), _KINDS.index(concern.kind)
    place = len(_PLACES) if concern.kind == "info" else _PLACES.get(code, len(_PLACES))
    return place, kind, code in _HARMLESS


def shown(concern: Concern, most: int) -> Iterable[tuple[Note, str, list[Note]]]:
    """For the first `most` wordings: a note, its remedy unless the next has the same, and the
    notes that it stands for. The last also stands for all further ones."""
    firsts = [own[0] for own in concern.wordings[:most]]
    for at, (note, *others) in enumerate(concern.wordings[:most]):
        is_last = at + 1 == len(firsts)
        others += [more for own in concern.wordings[most:] for more in own] * is_last
        yield note, note.remedy * (is_last or firsts[at + 1].remedy != note.remedy), others
