"""The accepted PSMs as a spectrum sequence list, from which Skyline builds a library."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from decoyflow.chemistry.proforma import parse
from decoyflow.columnar.writing import write_table
from decoyflow.results.exports.by_run import Parts, accepted_psms, by_run, run_files
from decoyflow.results.exports.headline import Headline
from decoyflow.results.exports.usable import Usable, selected

_COLUMNS = ("file", "scan", "charge", "sequence", "score-type", "score", "retention-time")
SCAN_ID = r"^(?:controllerType=0 controllerNumber=1 )?scan=(\d+)$"


def write(path: Path, headline: Headline) -> None:
    runs, usable = run_files(headline).set_index("run"), Usable()
    if (runs["file"] == "").any():
        headline.notes.info(
            "export-files-assumed",
            f"The results name no spectrum files, so {path.name} expects RUN.mzML beside it.",
        )
    # BiblioSpec files a stated time under its scan alone, and would hand it to other runs too.
    # Without one, it takes the time from the spectrum.
    columns = list(_COLUMNS if len(runs) == 1 else _COLUMNS[:-1])
    psms = (usable.ions(selected(chunk)) for chunk in accepted_psms(headline))
    parts = by_run(headline, psms)
    write_table(path, (frame[columns] for frame in _frames(parts, runs, usable)))
    usable.report(path, headline.notes)


def _frames(parts: Parts, runs: pd.DataFrame, usable: Usable) -> Iterator[pd.DataFrame]:
    yield pd.DataFrame(columns=_COLUMNS, dtype="str")
    for psms in parts():
        run = psms["run"].iloc[0]
        if "position" in psms:
            psms = usable.having("a spectrum", psms, psms["position"].notna())
        codes, peptides = pd.factorize(psms["peptide"])
        values = (
            runs.loc[run, "file"] or f"{run}.mzML",
            _scans(psms, runs.loc[run, "source_format"]),
            psms["charge"],
            pd.array(list(map(_with_masses, peptides)), dtype="str").take(codes),
            "GENERIC Q-VALUE",
            psms["q_value"],
            (psms.reindex(columns=["rt_seconds"])["rt_seconds"] / 60).round(5),
        )
        yield pd.DataFrame(dict(zip(_COLUMNS, values, strict=True)))


def _scans(psms: pd.DataFrame, source_format: str) -> pd.Series:
    """A scan number, else ``index=N``, the place in the file. A file's rows must all be alike."""
    if "position" not in psms:
        return psms["spectrum"].str.replace("@.*", "", regex=True)
    if source_format != "mgf" and psms["native_id"].str.match(SCAN_ID).all():
        return psms["native_id"].str.replace(SCAN_ID, r"\1", regex=True)
    return "index=" + psms["position"].astype("int64").astype("str")


def _with_masses(peptide: str) -> str:
    """One mass after each modified residue. A terminus's counts for the residue at that end."""
    if "[" not in peptide:
        return peptide
    sequence, shifts = parse(peptide)
    total: dict[int, float] = defaultdict(float)
    for position, mass in shifts:
        total[min(max(position, 1), len(sequence))] += mass
    residues = list(sequence)
    for position, mass in total.items():
        residues[position - 1] += f"[{mass:+.6f}]"
    return "".join(residues)
