"""The audit as summary.json holds it, and the table of accepted entrapments."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from decoyflow.audit.statement import warn_if_exceeded, with_statement
from decoyflow.columnar.writing import write_table
from decoyflow.io.notes import Notes
from decoyflow.presentation.wording import LEVELS, listed, plural
from decoyflow.results.ledger import ENTRAPMENTS

if TYPE_CHECKING:
    from decoyflow.audit.checks import Audit
    from decoyflow.audit.replicates import Replicate
    from decoyflow.results.summary import Record

_MOST_LISTED = 25  # of each level, in the summary


def final_audit(
    out: Path, head: "Record", replicates: Sequence["Replicate"], notes: Notes
) -> "Audit":
    """`notes` are those of every step, and gain what the replicates show."""
    audit = _with_replicates(head, replicates, notes) if replicates else head["audit"].copy()
    if rows := audit.get("accepted_entrapments"):
        table = pd.DataFrame(rows)
        write_table(out / ENTRAPMENTS, table)
        audit["accepted_entrapments"] = table.groupby("level").head(_MOST_LISTED).to_dict("records")
    return with_statement(audit, head["accepted"], notes)


def _with_replicates(head: "Record", replicates: Sequence["Replicate"], notes: Notes) -> "Audit":
    from decoyflow.audit.replicates import audit_replicates
    from decoyflow.audit.trapped import tabulate_hits

    audit, tests, runs = head["audit"].copy(), audit_replicates(replicates), replicates[0]["runs"]
    if "entrapment" in audit:
        audit["headline_entrapment"] = audit["entrapment"]
    hits = [{name: own["hits"] for name, own in r["lists"][0].items()} for r in replicates]
    audit["entrapment"], audit["audited_runs"] = tests, runs
    audit["accepted_entrapments"] = tabulate_hits(hits).to_dict("records")
    warn_if_exceeded(tests, notes)
    for name, test in tests.items():
        wider = test.get("at_5_percent")
        if wider and wider["verdict"] == "exceeded" != test["verdict"]:
            notes.warn(
                "fdr-exceeded-at-5",
                f"At 5%, the FDR of {LEVELS[name]} did not hold: {wider['reason']}",
                "That casts doubt on every level. Try other decoys, or another method.",
            )
    if len(runs) < len(head["runs"]):
        notes.info(
            "audit-sample",
            f"The replicates searched {len(runs)} of the {len(head['runs'])} runs, drawn by the "
            f"seed: {listed(runs, 10)}. `audit_runs` sets how many.",
        )
    for method, count in Counter(replicate["method"] for replicate in replicates).items():
        if method != head["method"]:
            notes.fallback(
                "audit-method",
                f"{count} of {plural(len(replicates), 'replicate')} used `{method}`, and the "
                f"headline `{head['method']}`, as there was only just enough to learn from.",
            )
    return audit
