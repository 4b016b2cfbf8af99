"""report.html and plots/, from a results folder."""

import base64
import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from decoyflow.io.files import atomic
from decoyflow.presentation import wording
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.report.figures import Drawn, draw_figures
from decoyflow.report.methods_text import write_methods
from decoyflow.report.protein_table import read_proteins
from decoyflow.report.results import Results
from decoyflow.report.runs import FEWEST_RUNS
from decoyflow.report.verdict import DOUBTS, judge

_TEMPLATES = Path(__file__).parent / "templates"
_MOST_ALIKE = 200
_CODE = re.compile(r"`([^`]+)`|(?<!\S)(--[a-z][a-z-]*)")


def write_report(out: Path, into: Path) -> None:
    """Write report.html and plots/<figure>.svg of the results in `out`.

    Equal results give equal bytes.
    """
    results = Results.read(out)
    figures = draw_figures(results)
    page = _render(results, figures, out)
    for name, drawn in figures.items():
        _write(into / "plots" / f"{name}.svg", drawn.svg)
    _write(into / "report.html", page)


def _write(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_bytes(text.encode("utf-8", "replace"))


def _render(results: Results, figures: Mapping[str, Drawn], out: Path) -> str:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters = ("count", "percent", "decimal", "plural", "listed", "upper_first", "engine_name")
    environment.filters |= {name: getattr(wording, name) for name in (*filters, "charge_name")}
    environment.tests["engine"] = lambda name: bool(wording.about_engine(name))
    environment.filters |= {"with_code": _with_code, "by_code": _by_code, "base64": _base64}
    summary, script = results.summary, (_TEMPLATES / "page.js").read_text(encoding="utf-8")
    has_proteins = "proteins" in summary["accepted"]
    environment.globals |= {
        "results": results,
        "summary": summary,
        "audit": results.audit,
        "LEVELS": wording.LEVELS,
        "FEWEST_RUNS": FEWEST_RUNS,
        "MOST_ALIKE": _MOST_ALIKE,
        "figures": figures,
    }
    return environment.get_template("page.html").render(
        verdict=judge(summary),
        variants=_variants(summary.get("comparison", ())),
        proteins=read_proteins(out / "proteins.tsv") if has_proteins else None,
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


def _with_code(text: str) -> Markup:
    """Text as HTML, with `this` and --options set as code."""
    return Markup(_CODE.sub(r"<code>\1\2</code>", str(escape(text))))


def _by_code(notes: Iterable[Mapping[str, str]]) -> list[list[Mapping[str, str]]]:
    """Notes of one code together, and doubts of the error rate before all others."""
    alike: dict[str, list[Mapping[str, str]]] = {}
    for note in notes:
        alike.setdefault(note["code"], []).append(note)
    return [alike.pop(code) for code in DOUBTS if code in alike] + list(alike.values())


def _variants(comparison: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """The comparison with a row for each engine, decoy kind and method, and its levels across."""
    rows: dict[tuple[str, str, str], dict[str, Any]] = {}
    for entry in comparison:
        key = entry["engine"], entry["decoys"], entry["method"]
        row = rows.setdefault(key, {**entry, "levels": {}, "protein_methods": []})
        row["levels"].setdefault(entry["level"], entry)
        row["protein_methods"] += [entry] * (entry["level"] == "proteins")
    return list(rows.values())
