"""The top of a results folder: the headline's tables, summary, comparison and lock file."""

import platform
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from decoyflow import __version__
from decoyflow.io.files import atomic, write_json
from decoyflow.io.notes import Note, Notes
from decoyflow.provenance.lock import all_inputs, write_lock

FORMAT_VERSION = 1
VARIANTS = "variants"
HEADLINE_TABLES = ("psms.tsv", "peptides.tsv", "proteins.tsv", "protein_counts.tsv")
_LIBRARIES = ("numpy", "pandas", "pyarrow", "scipy", "snakemake")
_SAME_CODE_LIMIT = 10


def versions(engines: Mapping[str, str]) -> dict[str, Any]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    python = platform.python_version()
    return {"decoyflow": __version__, "python": python, **libraries, "engines": dict(engines)}


def publish(
    out: Path,
    variants: Sequence[Mapping[str, Any]],
    earlier: Iterable[Note],
    provenance: Mapping[str, Any],
    runs: Sequence[Mapping[str, str]] = (),
    *,
    stored: Path,
    home: Path,
) -> None:
    """Write into `out` what will lie in the folder `home`. `stored` is the folder with variants/.

    `variants` are the records of `conclude`, the headline first; `earlier`, the notes of the
    steps before it. `provenance` holds `settings`, `versions`, `inputs` and `databases`.
    `runs` are the rows of the run sheet, for the lock file.
    """
    head, settings = variants[0], provenance["settings"]
    source = stored / VARIANTS / head["decoys"] / head["folder"]
    exports = [f"exports/{path.name}" for path in sorted(source.glob("exports/*"))]
    for name in (*HEADLINE_TABLES, *exports):
        if (source / name).exists():
            with atomic(out / name) as partial:
                shutil.copyfile(source / name, partial)

    provenance = {**provenance, "inputs": all_inputs(settings, runs, provenance["inputs"])}
    write_lock(out, provenance, runs, home, head.get("passing", {}))

    notes = Notes(quiet=True)
    notes.extend([*Notes(head["notes"]), *earlier])
    others = Notes(quiet=True)
    said: dict[tuple[str, str], set[Note]] = {}
    for variant in variants[1:]:
        subject = "{engine}, {decoys} decoys, {requested_method}".format_map(variant)
        known = said.setdefault((variant["engine"], variant["decoys"]), set(notes))
        others.extend([n for n in Notes(variant["notes"]) if n not in known], subject)
        known.update(Notes(variant["notes"]))
    rows = [row for variant in variants for row in _comparison_rows(variant, settings, head)]
    _write_comparison(out / "comparison.tsv", rows)
    kept = ("engine", "decoys", "score", "accepted", "pi0", "pep_q_rms", "audit", "groups", "runs")
    summary = {
        "fdr": settings["fdr"],
        "method": head["method"],
        "requested_method": settings["method"],
        "protein_method": settings["protein_method"],
        **{key: head[key] for key in kept},
        "decoy_ratio": head["decoy_ratio"],
        "warnings": warning_lines(notes),
        "notes": notes.to_json(),
        "comparison": rows,
        "comparison_notes": others.to_json(),
        "variant": Path(VARIANTS, head["decoys"], head["folder"]).as_posix(),
        **provenance,
    }
    write_json(out / "summary.json", summary, FORMAT_VERSION)


def warning_lines(notes: Notes) -> list[str]:
    """Warnings and fallbacks as sentences. A fault of many runs is cut short; `notes` has all."""
    by_code: dict[str, list[Note]] = {}
    for note in notes:
        if note.kind != "info":
            by_code.setdefault(note.code, []).append(note)
    lines = []
    for code, same in by_code.items():
        for note in same[:_SAME_CODE_LIMIT]:
            lines.append(f"Fallback: {note}" if note.kind == "fallback" else str(note))
        if len(same) > _SAME_CODE_LIMIT:
            lines.append(
                f"{len(same) - _SAME_CODE_LIMIT} more like the last ({code}) are in notes."
            )
    return lines


def _comparison_rows(
    variant: Mapping[str, Any], settings: Mapping[str, Any], head: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    audit = variant["audit"]
    levels = [
        (level, "", count, audit.get("entrapment", {}).get(level))
        for level, count in variant["accepted"].items()
        if level != "proteins"
    ] + [
        ("proteins", name, count, audit.get("protein_methods", {}).get(name))
        for name, count in variant["protein_methods"].items()
    ]
    for level, protein_method, count, entrapment in levels:
        fell_back = variant["method"] != variant["requested_method"]
        yield {
            "engine": variant["engine"],
            "decoys": variant["decoys"],
            "method": variant["requested_method"],
            "level": level,
            "protein_method": protein_method,
            "fdr": settings["fdr"],
            "accepted": count,
            "decoy_fdr": variant["decoy_fdr"][protein_method or level],
            "fallback": variant["method"] if fell_back else "",
            "headline": variant is head and protein_method in ("", settings["protein_method"]),
            **{key: (entrapment or {}).get(key) for key in ("lower_bound", "combined", "paired")},
            "verdict": (entrapment or {}).get("verdict", ""),
        }


def _write_comparison(path: Path, rows: list[dict[str, Any]]) -> None:
    import pandas as pd

    from decoyflow.columnar.writing import write_table

    numbers = dict.fromkeys(("decoy_fdr", "lower_bound", "combined", "paired"), float)
    write_table(path, pd.DataFrame(rows).astype(numbers))
