"""report.html and plots/, from a results folder."""

import base64
import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup, escape

from decoyflow.io.files import atomic
from decoyflow.presentation import wording
from decoyflow.presentation.concerns import concerns, shown
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.report.browse.collect import MOST_BYTES, Evidence, collect_evidence
from decoyflow.report.browse.psms import MOST_READ
from decoyflow.report.figures import Drawn, Lacking, draw_figures
from decoyflow.report.methods_text import write_methods
from decoyflow.report.names import Names
from decoyflow.report.results import Results
from decoyflow.report.runs import FEWEST_RUNS
from decoyflow.report.terms import TERMS
from decoyflow.report.verdict import judge

_TEMPLATES = Path(__file__).parent / "templates"
_SCRIPTS = ("dom", "format", "sorting", "menu")
_EVIDENCE_SCRIPTS = (
    *("data", "relations", "coverage", "reasons", "address", "paging", "columns", "search"),
    *("protein", "peptide", "fragments", "spectrum", "views"),
)
_MOST_ALIKE = 200
_CODE = re.compile(r"`([^`]+)`|(?<!\S)(--[a-z][a-z-]*)")


def write_report(out: Path, into: Path) -> None:
    """Write report.html and plots/<figure>.svg of the results in `out`.

    Equal results give equal bytes.
    """
    results = Results.read(out)
    tried = draw_figures(results)
    figures = {name: own for name, own in tried.items() if isinstance(own, Drawn)}
    lacking = {name: own for name, own in tried.items() if isinstance(own, Lacking)}
    page = _render(results, figures, lacking, out)
    for name, drawn in figures.items():
        _write(into / "plots" / f"{name}.svg", [drawn.svg])
    _write(into / "report.html", page)


def _write(path: Path, pieces: Iterable[str]) -> None:
    with atomic(path) as partial, partial.open("wb") as sink:
        sink.writelines(piece.encode("utf-8", "replace") for piece in pieces)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    filters = ("count", "percent", "decimal", "plural", "listed", "upper_first", "engine_name")
    environment.filters |= {name: getattr(wording, name) for name in (*filters, "charge_name")}
    environment.tests["engine"] = lambda name: bool(wording.about_engine(name))
    environment.filters |= {"with_code": _with_code, "shown": shown, "base64": _base64}
    environment.globals |= {
        "LEVELS": wording.LEVELS,
        "FEWEST_RUNS": FEWEST_RUNS,
        "MOST_ALIKE": _MOST_ALIKE,
        "MOST_BYTES": MOST_BYTES,
        "MOST_READ": MOST_READ,
        "TERMS": TERMS,
    }
    return environment


def _render(
    results: Results, figures: Mapping[str, Drawn], lacking: Mapping[str, Lacking], out: Path
) -> Iterator[str]:
    summary = results.summary
    has_tables = "score" in summary and "proteins" in summary["accepted"]
    evidence = collect_evidence(results, out) if has_tables else None
    script = '"use strict";\n' + "".join(
        (_TEMPLATES / "scripts" / f"{name}.js").read_text(encoding="utf-8")
        for name in _SCRIPTS + _EVIDENCE_SCRIPTS * has_tables
    )
    template = _environment().get_template("page.html")
    return template.generate(
        results=results,
        summary=summary,
        audit=results.audit,
        figures=figures,
        lacking=lacking,
        names=Names(summary),
        verdict=judge(summary),
        variants=_variants(summary.get("comparison", ())),
        concerns=concerns(summary),
        comparison_concerns=concerns(summary, "comparison_notes"),
        evidence=evidence,
        facts=evidence and _facts(results, evidence),
        protein_tables={
            name: method.table(account)
            for name, method in PROTEIN_METHODS.items()
            if method.table and (account := results.account("proteins", name)).found
        },
        methods=write_methods(results),
        script=Markup(script),
        script_hash=_base64(hashlib.sha256(script.encode()).digest()),
    )


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


@pass_context
def _with_code(context: Context, text: str) -> Markup:
    """Text as HTML, with `this` and --options set as code, and files without their folders."""
    text = context["names"].without_folders(text)
    return Markup(_CODE.sub(r"<code>\1\2</code>", str(escape(text))))


def _facts(results: Results, evidence: Evidence) -> dict[str, Any]:
    """What the scripts need to know beside the tables."""
    summary, tests = results.summary, results.audit.get("entrapment", {})
    return evidence.facts | {
        "level": results.level,
        "runs": len(summary["runs"]),
        "exceeded": [level for level, test in tests.items() if test["verdict"] == "exceeded"],
        "empty": [level for level, count in summary["accepted"].items() if not count],
        "protein_method": {
            "name": summary["protein_method"],
            "counts_peptides": results.protein_method.counts_peptides,
        },
    }


def _variants(comparison: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The comparison with a row for each engine, decoy kind and method, and its levels across."""
    rows: dict[tuple[str, str, str], dict[str, Any]] = {}
    for entry in comparison:
        key = entry["engine"], entry["decoys"], entry["method"]
        row = rows.setdefault(key, {**entry, "levels": {}, "protein_methods": []})
        row["levels"].setdefault(entry["level"], entry)
        row["protein_methods"] += [entry] * (entry["level"] == "proteins")
    return list(rows.values())
