"""A results folder's evidence, cut down to what the page can carry."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from decoyflow.report.browse.groups import MOST_REJECTED, read_groups, with_names
from decoyflow.report.browse.packing import Packed, fitting, pack, size
from decoyflow.report.browse.peptides import read_peptides
from decoyflow.report.browse.psms import read_psms
from decoyflow.report.browse.spectra import annotate
from decoyflow.report.results import Results

# Each table's limit. The spectra get what these leave of the whole.
MOST_BYTES = 45_000_000
_BYTES = {"groups": 8_000_000, "sequences": 8_000_000, "peptides": 12_000_000, "psms": 10_000_000}
_USUAL_SPECTRUM_BYTES = 700
_MOST_REJECTED_SPECTRA = 1000
_FLAGS = ["is_contaminant", "is_entrapment"]
_MATCH = ["run", "spectrum", "charge", "precursor", "group", "score", "q_value", "pep", "passes"]
_COLUMNS = {
    "groups": [
        *("lead", "proteins", "subsets", "gene", "name", "organism", "words", "coverage", "runs"),
        *("q_value", "accepted", "has_row", "row_peptides", "row_psms", *_FLAGS),
        *("peptides", "accepted_peptides", "psms", "accepted_psms"),
    ],
    "sequences": ["sequence"],
    "peptides": ["peptide", "proteins", "psms", "accepted_psms", "lost", *_MATCH, *_FLAGS],
    "psms": ["owner", "rt_seconds", "error_ppm", "isotope", "engines", *_MATCH],
}
_REPEATED = {"run", "group", "engines", "organism"}


class Share(NamedTuple):
    """How many of something the page has, and of the accepted ones among them."""

    shown: int
    total: int
    accepted_shown: int
    accepted: int


@dataclass(frozen=True)
class Evidence:
    packed: Packed
    shares: dict[str, Share]  # of the groups, sequences, peptides, psms and spectra
    facts: dict[str, Any]  # for the scripts
    contaminants: int  # of the accepted groups
    single_peptide: int  # likewise, those with at most one accepted peptide


def collect_evidence(results: Results, out: Path) -> Evidence:
    packed: Packed = {}

    def cut(name: str, frame: pd.DataFrame, repeated: set[str] = _REPEATED) -> pd.DataFrame:
        columns = _COLUMNS[name]
        own = frame[columns].astype({key: "category" for key in columns if key in repeated})
        count, more = fitting(lambda rows: pack(name, own[:rows]), len(own), _BYTES[name])
        packed.update(more)
        return frame[:count]

    level = results.level
    found = read_psms(out / "psms.tsv", read_peptides(out / "peptides.tsv", level), level)
    tally = found.peptides.tally
    every = read_groups(out, tally)
    accepted = every[every["accepted"]]
    groups = cut("groups", with_names(every[: len(accepted) + MOST_REJECTED], results, out))
    sequences = cut("sequences", groups)
    peptides = cut("peptides", found.peptides.rows, _REPEATED | {"proteins"})
    psms = cut("psms", found.rows[found.rows["owner"] < len(peptides)])

    room, drawn = MOST_BYTES - size(packed), peptides[:0]
    most = min(peptides["passes"].sum() + _MOST_REJECTED_SPECTRA, room // _USUAL_SPECTRUM_BYTES)
    if annotated := annotate(peptides[:most], results, out):
        count, more = fitting(annotated.first, len(annotated.spectra), room)
        drawn = peptides.take(annotated.spectra["row"][:count])
        packed |= more

    def share(shown: pd.DataFrame, flag: str, total: int, level: str) -> Share:
        counted = int((shown[flag] & ~shown["is_entrapment"]).sum())
        return Share(len(shown), int(total), counted, results.summary["accepted"][level])

    shares = {
        "groups": share(groups, "accepted", len(every), "proteins"),
        "sequences": share(sequences, "accepted", len(every), "proteins"),
        "peptides": share(peptides, "passes", found.peptides.total, "peptides"),
        "psms": share(psms, "passes", tally["psms"].sum(), "psms"),
        "spectra": share(drawn, "passes", found.peptides.total, "peptides"),
    }
    facts = {
        "has_spectra": bool(annotated),
        "has_sequences": bool((groups["sequence"] != "").any()),
        "is_learned": bool(annotated and annotated.is_learned),
        "is_whole": found.is_whole,
    }
    single = int((accepted["row_peptides"] == 1).sum())
    return Evidence(packed, shares, facts, int(accepted["is_contaminant"].sum()), single)
