"""What the audit lets a user say, once the notes of every step are known."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from decoyflow.io.notes import Notes
from decoyflow.presentation.wording import LEVELS, listed
from decoyflow.registry.methods import FALLBACK

if TYPE_CHECKING:
    from decoyflow.audit.checks import Audit
    from decoyflow.audit.entrapment import Entrapment

_NOUNS = LEVELS | {"proteins": "protein groups"}
# Notes that show the decoys to be no fair count of the false targets, and those that suggest it.
_REFUTING = {
    "already-filtered": "the results look already filtered",
    "suspect-feature": "a feature seems to reveal the decoys",
}
_DOUBTING = {"unbalanced-decoys", "full-separation", "decoys-unlike-targets"}


def warn_if_exceeded(tests: Mapping[str, "Entrapment"], notes: Notes) -> None:
    for name, test in tests.items():
        if test["verdict"] == "exceeded":
            notes.warn(
                "fdr-exceeded",
                f"The FDR of {LEVELS[name]} did NOT hold: {test['reason']}",
                f"Do not publish this list. Try `--method {FALLBACK}`, other decoys, or a one-pass "
                "search.",
            )


def with_statement(audit: "Audit", accepted: Mapping[str, int], notes: Notes) -> "Audit":
    """With the bound in words, and without it where its assumptions were seen to fail."""
    bound, remarks, codes = dict(audit["bound"]), dict(audit["bound_remarks"]), notes.codes()
    stated = [name for name, share in bound.items() if share is not None]
    tests = audit.get("entrapment", {}), audit.get("headline_entrapment", {})
    refuted = [why for code, why in _REFUTING.items() if code in codes]
    if any(own[name]["verdict"] == "exceeded" for own in tests if own for name in stated):
        refuted.insert(0, "the entrapment test has refuted the decoys")
    if refuted:
        bound, remarks = dict.fromkeys(bound), remarks | dict.fromkeys(stated, refuted[0])
    sentences = []
    if shares := [
        f"{rounded_up(share)} of the {accepted[name]:,} {_NOUNS[name]}"
        for name, share in bound.items()
        if share is not None
    ]:
        each = " each" * (len(shares) > 1)
        sentences += [
            f"With 95% confidence{each}, at most {listed(shares)} are false.",
            "This assumes fair decoys and independent matches, and is no test of the decoys"
            + ("." if codes.isdisjoint(_DOUBTING) else ", which a warning puts in doubt."),
        ]
    alike: dict[tuple[bool, str], list[str]] = {}
    for name in filter(remarks.get, LEVELS):
        alike.setdefault((bound[name] is None, remarks[name]), []).append(_NOUNS[name])
    for (is_missing, remark), nouns in alike.items():
        opening = "No bound is given" if is_missing else "The bound is widened"
        sentences.append(f"{opening} for {listed(nouns)}, as {remark}.")
    said = " ".join(sentences)
    return {**audit, "bound": bound, "bound_remarks": remarks, "bound_statement": said}


def rounded_up(share: float) -> str:
    """In percent, to one decimal; to two under 1%."""
    steps = 10 if share >= 0.01 else 100
    return f"{math.ceil(100 * steps * share - 1e-9) / steps:g}%"
