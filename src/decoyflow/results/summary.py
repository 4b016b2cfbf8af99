"""The top of a results folder: the headline's tables, summary, comparison and lock file."""

import platform
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import pandas as pd

from decoyflow import __version__
from decoyflow.columnar.writing import write_table
from decoyflow.io.files import copy_file, write_json
from decoyflow.io.notes import Note, Notes
from decoyflow.provenance.lock import all_inputs, write_lock
from decoyflow.results.audited import final_audit
from decoyflow.results.ledger import ACCEPTED, TABLES

if TYPE_CHECKING:
    from decoyflow.audit.checks import Audit
    from decoyflow.audit.replicates import Replicate

FORMAT_VERSION = 1
VARIANTS = "variants"
_LIBRARIES = ("numpy", "pandas", "pyarrow", "scipy", "snakemake")
_ESTIMATES = ("lower_bound", "combined", "paired")
_SUMMARY = {"engine", "decoys", "score", "decoy_ratio", "accepted", "pi0", "pep_q_rms"}
_SUMMARY |= {"decoys_per_target", "protein_method", "groups", "runs"}
_SAME_CODE_LIMIT = 10
Row = Mapping[str, object]  # of a table that summary.json holds


class Record(TypedDict):
    """What is kept of a variant once its tables are written."""

    engine: str
    decoys: str
    folder: str  # within that of its decoy kind
    requested_method: str
    method: str
    score: dict[str, str]
    decoy_ratio: float
    decoys_per_target: int
    protein_method: str  # the one asked for, or its fallback
    accepted: dict[str, int]  # by level, without entrapment
    passing: dict[str, int]  # with it
    decoy_fdr: dict[str, float | None]  # as the decoys passing imply, by level and protein method
    protein_methods: dict[str, int]
    pi0: float | None
    pep_q_rms: dict[str, float | None]
    groups: list[Row]
    runs: list[Row]
    audit: "Audit"
    notes: list[dict[str, str]]
    protein_notes: dict[str, list[dict[str, str]]]  # by protein method


class Provenance(TypedDict):
    settings: dict[str, Any]  # as a config file holds them
    versions: Row
    inputs: Sequence[Row]
    databases: Sequence[Row]


def versions(engines: Mapping[str, str]) -> dict[str, object]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    python = platform.python_version()
    return {"decoyflow": __version__, "python": python, **libraries, "engines": dict(engines)}


def publish(
    out: Path,
    variants: Sequence[Record],
    earlier: Iterable[Note],
    provenance: Provenance,
    runs: Sequence[Mapping[str, str]] = (),
    *,
    stored: Path,
    home: Path,
    replicates: Sequence["Replicate"] = (),
) -> None:
    """Write into `out` what will lie in the folder `home`. `stored` is the folder with variants/.

    The headline is the first of `variants`. `earlier` are the notes of the steps before it, and
    `runs` the rows of the run sheet, for the lock file.
    """
    head, settings = variants[0], provenance["settings"]
    source = stored / VARIANTS / head["decoys"] / head["folder"]
    exports = [f"exports/{path.name}" for path in sorted(source.glob("exports/*"))]
    for name in (*TABLES, *ACCEPTED, *exports):
        if (source / name).exists():
            copy_file(source / name, out / name)

    provenance = {**provenance, "inputs": all_inputs(settings, runs, provenance["inputs"])}
    write_lock(out, provenance, runs, home, head["passing"])

    notes = Notes(quiet=True)
    notes.extend([*Notes(head["notes"]), *earlier])
    audit = final_audit(out, head, replicates, notes)
    rows = [row for variant in variants for row in _comparison_rows(variant, provenance, head)]
    numbers = dict.fromkeys(("decoy_fdr", *_ESTIMATES), float)
    write_table(out / "comparison.tsv", pd.DataFrame(rows).astype(numbers))
    summary = {
        "fdr": settings["fdr"],
        "method": head["method"],
        "requested_method": settings["method"],
        **{key: value for key, value in head.items() if key in _SUMMARY},
        "audit": audit,
        "warnings": warning_lines(notes),
        "notes": notes.to_json(),
        "comparison": rows,
        "comparison_notes": _comparison_notes(variants, notes).to_json(),
        "variant": Path(VARIANTS, head["decoys"], head["folder"]).as_posix(),
        **provenance,
    }
    write_json(out / "summary.json", summary, FORMAT_VERSION)


def _comparison_notes(variants: Sequence[Record], headlines: Notes) -> Notes:
    """What concerns only results that are compared. Each is said once for an engine and kind."""
    notes = Notes(quiet=True)
    said: dict[tuple[str, str], set[Note]] = defaultdict(lambda: set(headlines))
    for variant in variants:
        subject = "{engine}, {decoys} decoys, {requested_method}".format_map(variant)
        known = said[variant["engine"], variant["decoys"]]
        for stored in (variant["notes"], *variant["protein_notes"].values()):
            notes.extend([note for note in Notes(stored) if note not in known], subject)
            known.update(Notes(stored))
    return notes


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


def _comparison_rows(variant: Record, provenance: Provenance, head: Record) -> Iterator[Row]:
    audit, settings = variant["audit"], provenance["settings"]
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
            "headline": variant is head and protein_method in ("", head["protein_method"]),
            **{key: entrapment and entrapment.get(key) for key in _ESTIMATES},
            "verdict": entrapment["verdict"] if entrapment else "",
        }
