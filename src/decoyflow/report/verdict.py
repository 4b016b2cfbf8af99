"""What the audit allows a user to say of the error rate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from decoyflow.presentation.concerns import DOUBTS
from decoyflow.presentation.wording import LEVELS, listed, percent


@dataclass(frozen=True)
class Verdict:
    tone: str  # "good", "bad", "warn" or "open"
    sentence: str
    detail: str
    doubted: bool = False  # a warning may ask for the very test that was passed


def by_verdict(summary: Mapping[str, Any]) -> dict[str, list[str]]:
    """The levels that got each of the entrapment test's verdicts."""
    audits = summary["audit"].get("entrapment", {})
    return {
        verdict: [LEVELS[level] for level, audit in audits.items() if audit["verdict"] == verdict]
        for verdict in ("exceeded", "consistent", "inconclusive")
    }


def judge(summary: Mapping[str, Any]) -> Verdict:
    """One failed level outweighs all others, and no level counts as held unless it was tested."""
    level, found = percent(summary["fdr"]), by_verdict(summary)
    codes = {note["code"] for note in summary["notes"]}
    tests = summary["audit"].get("entrapment", {}).values()
    is_repeated = any("replicates" in test for test in tests)
    doubted = not codes.isdisjoint(DOUBTS)
    if found["exceeded"]:
        return Verdict(
            "bad",
            f"The {level} error rate did not hold for {listed(found['exceeded'])}.",
            "Too many of the accepted matches are to entrapment sequences, which cannot be in the "
            "sample. Do not publish these lists until the warnings below are resolved.",
        )
    if not any(summary["accepted"].values()):
        return Verdict(
            "open",
            f"Nothing could be accepted at an error rate of {level}.",
            "Too few matches stand clear of the decoys. The warnings below say what to try.",
        )
    if found["consistent"]:
        rest = f"; for {listed(found['inconclusive'])} the test cannot tell"
        return Verdict(
            "good",
            f"The {level} error rate held for {listed(found['consistent'])}"
            f"{rest if found['inconclusive'] else ''}.",
            "Entrapment sequences, which cannot be in the sample, were hidden among the targets"
            f"{' of repeated searches' * is_repeated}. “Held” means that so few were accepted "
            f"that, with 95% confidence, under {percent(1.5 * summary['fdr'])} of "
            + ("such lists is false on average." if is_repeated else "the list is false.")
            + " This takes the entrapment to be as large as the targets, as its size was not given."
            * ("entrapment-ratio" in codes),
            doubted,
        )
    if found["inconclusive"]:
        return Verdict(
            "open",
            f"The entrapment test could neither confirm nor refute the {level} error rate.",
            "The rate rests on the decoys alone. The table of checks below says why.",
        )
    how = "--entrapment-tag" if summary.get("decoys") == "given" else "--audit"
    return Verdict(
        "warn" if doubted else "open",
        f"The {level} error rate is an estimate from decoys, and was not tested by entrapment.",
        ("A check on the decoys gives cause for doubt: see the warnings. " if doubted else "")
        + "To test the rate, hide sequences that cannot be in the sample among the targets "
        f"of the search, with `{how}`.",
    )
