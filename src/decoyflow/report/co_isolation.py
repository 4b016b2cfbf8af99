"""What the methods paragraph says of the search for co-isolated peptides."""

from collections.abc import Iterator

from decoyflow.co_isolation.windows import USUAL_WIDTH
from decoyflow.presentation.wording import count
from decoyflow.report.results import Results


def describe_second_search(results: Results) -> Iterator[str]:
    found = results.audit.get("co_isolated")
    if not found or "co-isolated-not-searched" in results.codes:
        return
    width = results.summary["settings"]["isolation_window"]
    assumed = ""
    if width or "isolation-window-assumed" in results.codes:
        assumed = f" (taken as {width or USUAL_WIDTH:g} m/z wide where the file stated none)"
    yield (
        "The peaks of confident matches were then removed, and each spectrum was searched with "
        f"decoyflow's own engine for a second peptide anywhere in its isolation window{assumed}."
    )
    yield from (
        n["message"] for n in results.summary["notes"] if n["code"] == "co-isolated-settings"
    )
    unlearned = any(code.startswith("co-isolated-") and "-to-" in code for code in results.codes)
    yield (
        f"Second matches were {'ranked by that search’s score' if unlearned else 'scored'} and "
        f"counted apart, so that the FDR of PSMs held among them alone ({count(found['psms'])} "
        "were accepted); peptides and proteins were counted over both searches."
    )
