"""Telling our files from the user's in a results folder without receipts, as 0.1.0 left it.

The summary says which files the analysis had, and a rule's log or records that it has run.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from decoyflow.io.errors import InputError
from decoyflow.io.files import read_json
from decoyflow.results.receipts import OWN, Checksums, Receipt

_TABLES = ("psms", "peptides", "proteins")
_KINDS = ("given", "*reversed", "*shuffled", "random", "markov")
_VARIANTS = [
    "variants/*/diagnostics.json",
    "variants/*/*/nulls.json",
    *(f"variants/*/*/*/{name}" for name in ("psms.tsv", "peptides.tsv", "protein*.tsv")),
    *(f"variants/*/*/*/{name}" for name in ("model.json", "exports/*", "accepted/*")),
]
_FIGURES = (
    "entrapment scores identifications pep pep_q_values null_fits held_out_p_values model_fdr "
    "feature_weights mixture method_overlap engine_overlap protein_yield protein_ranks "
    "protein_null protein_length provalt runs"
)
_REPORT = ["report.html", *(f"plots/{name}.svg" for name in _FIGURES.split())]
_EXPORTS = {
    "mzidentml": ["exports/results.mzid"],
    "mztab": ["exports/results.mzTab"],
    "pin": ["exports/psms.pin"],
    "parquet": [f"exports/{level}.parquet" for level in _TABLES],
    "percolator": [
        f"exports/percolator.{side}.{level}.txt"
        for side in ("target", "decoy")
        for level in _TABLES[:2]
    ],
}
_PER_RUN = ("*/*.tables/*", "*/*.record.json")
_BY_RULE = {
    "simulate_demo": ["demo/simulated.fasta", "demo/simulated_[12].mgf", "demo/truth.tsv"],
    "download_pride_file": ["downloads/pride/*", "work/sources/downloads/pride/*.record.json"],
    "download_proteome": ["downloads/uniprot/UP*.fasta", "work/sources/downloads/uniprot/*.json"],
    "download_contaminants": ["downloads/*contaminants.fasta", "work/sources/downloads/*.json"],
    "convert_raw": ["converted/*.mzML", "work/sources/converted/*.record.json"],
    "build_database": [
        f"databases/*/{kind}.{ending}"
        for kind in _KINDS
        for ending in ("fasta", "parquet", "record.json")
    ],
    "normalize_spectra": ["work/spectra/*.parquet", "work/spectra/*.record.json"],
    "search": [f"work/searches/*/{name}" for name in _PER_RUN],
    "add_evidence": [f"work/candidates/{name}" for name in _PER_RUN],
    "read_results": [f"work/candidates/{name}" for name in (*_PER_RUN, "*/*.tables/*/*")],
    "survey_results": ["work/survey.json"],
    "fit_models": ["work/models/*.json"],
    "pick_winners": [f"work/winners/{name}" for name in _PER_RUN],
    "merge_winners": ["work/partitions/*/*.tables/*"],
    "estimate_error": ["work/conclusions/*.json", *_VARIANTS],
    "publish": [],
    "choose_decoys": [],
    "draw_report": ["work/plots/*.svg"],
    "export_pin": [],
    "sample_spectra": ["work/calibration/spectra.*"],
    "build_random_database": ["work/calibration/databases/*"],
    "build_check_database": [],
    "calibration_search": ["work/calibration/searches/*/*"],
    "fit_calibration": ["calibration.json"],
    "check_known_proteins": ["known_proteins.json"],
    "draw_calibration": ["calibration_plots/*.svg"],
}


def _stored(file: Path) -> dict[str, Any]:
    """The content of a summary or a lock, or nothing if it is not ours."""
    try:
        content = read_json(file)
    except InputError:
        return {}
    is_ours = isinstance(content.get("versions"), dict) and "decoyflow" in content["versions"]
    return content if is_ours and isinstance(content.get("settings"), dict) else {}


def _begins_with(file: Path, text: bytes) -> bool:
    with file.open("rb") as stream:
        return text in stream.read(2**12)


def _names(out: Path, *patterns: str) -> Iterator[str]:
    files = (file for pattern in patterns for file in out.glob(pattern) if not file.is_dir())
    return (file.relative_to(out).as_posix() for file in files)


def adopt(out: Path, checksums: Checksums) -> Receipt:
    """A receipt for what an earlier release wrote in `out`."""
    written, claimed = [], []
    summary, lock = _stored(out / "summary.json"), _stored(out / "decoyflow.lock.json")
    config = out / "decoyflow.config.yaml"
    has_config = config.is_file() and _begins_with(config, b"format_version: ")
    if (out / OWN / "workflow").is_dir() or (summary and has_config):
        claimed += ["logs/snakemake.log", *[config.name] * has_config]
    for rule, patterns in _BY_RULE.items():
        logs = _names(out, f"logs/{rule}.log", f"logs/{rule}/**/*.log")
        # A full disk leaves a log empty.
        ours = (n for n in logs if _begins_with(out / n, b" Started ") or _is_empty(out / n))
        records = (own for own in patterns if own.startswith("work/") or "record" in own)
        names, has_records = list(ours), any(_names(out, *records))
        is_demo = rule == "simulate_demo" and summary.get("settings", {}).get("demo")
        if names or (summary and (has_records or is_demo)):
            written += patterns
        if names:
            claimed += [f"logs/benchmarks/{rule}{end}" for end in (".tsv", "/**/*.tsv")]
            claimed += [f"logs/{rule}.log" if f"logs/{rule}.log" in names else f"logs/{rule}/**/*"]
    tables = [f"{level}.tsv" for level in _TABLES]
    if summary:
        settings, accepted = summary["settings"], summary.get("accepted", ())
        written += ["summary.json", "psms.tsv", *_REPORT * bool(settings.get("report"))]
        written += [name for own in settings.get("exports", ()) for name in _EXPORTS.get(own, ())]
        written += ["comparison.tsv", *_VARIANTS] * ("variant" in summary)
        written += [*tables, "protein_counts.tsv"] * ("proteins" in accepted)
    elif "logs/publish.log" in claimed:  # killed while it replaced an analysis
        claimed += [*tables, "protein_counts.tsv", "comparison.tsv", *_REPORT]
        claimed += [name for names in _EXPORTS.values() for name in names]
    claimed += _EXPORTS["pin"] * ("logs/export_pin.log" in claimed)
    written += ["decoyflow.lock.json"] * bool(lock)
    files: dict[str, str | None] = dict.fromkeys(_names(out, *claimed))
    files |= {name: checksums.of_output(out, name) for name in _names(out, *written)}
    if variant := summary.get("variant"):  # files of later releases are known by their originals
        for name in _names(out / variant, "accepted/*", "exports/*"):
            files.setdefault(name, checksums.of_output(out / variant, name))
    for name, own in lock.get("tables", {}).items():
        if name in tables:
            is_intact = checksums.of(out / name) == own["sha256"]
            files[name] = checksums.of_output(out, name) if is_intact else own["sha256"]
    if "report.html" in files and not _begins_with(out / "report.html", b"decoyflow"):
        del files["report.html"]
    return Receipt(files=files)


def _is_empty(file: Path) -> bool:
    return not file.stat().st_size
