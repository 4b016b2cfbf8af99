"""The sheet that says how the lists were made, and what their columns mean."""

from collections.abc import Iterator, Mapping

import pandas as pd

from decoyflow import __version__
from decoyflow.presentation.wording import LEVELS, listed, percent
from decoyflow.registry.protein_methods import PROTEIN_METHODS
from decoyflow.results.exports.headline import Headline

_MOST_NAMED = 10
_COLUMNS = {
    "protein_group": "The key that joins the lists: the id of an accepted group's first protein. "
    "A shared peptide has several, joined by ;. It is empty if none of its groups was accepted.",
    "proteins": "A group's leading proteins, or all that hold a peptide.",
    "subsets": "Proteins that have only some of the group's peptides.",
    "description, organism": "Of the group's first protein, from the FASTA.",
    "coverage": "The share of that protein's residues in accepted peptides, from 0 to 1.",
    "peptides": "How many of the group's peptides were accepted, and at least 1.",
    "psms, psms_SAMPLE": "The accepted matches of those peptides, in all and in each sample. A "
    "shared peptide counts for each of its groups.",
    "is_contaminant": "Only contaminants explain this row. They count as targets.",
    "score": "Higher is better.",
    "q_value": "The lowest false discovery rate (FDR) at which this row is accepted.",
    "pep": "The estimated chance that this one row is wrong.",
    "run, spectrum, charge": "Those of the match, or of a peptide's best match.",
    "precursor_mz, calc_mz": "The measured and the calculated m/z, where the results state them.",
}


def about(headline: Headline, remarks: Mapping[str, str]) -> pd.DataFrame:
    """`remarks` say, by level, what a sheet lacks."""
    counts = [
        (f"Accepted {LEVELS[level]}", f"{count:,}. {remarks.get(level, '')}".removesuffix(". "))
        for level, count in headline.counts.items()
    ]
    rows = [*counts, *_methods(headline), ("", ""), *_COLUMNS.items()]
    return pd.DataFrame(rows, columns=["item", "meaning"], dtype="str")


def _methods(headline: Headline) -> Iterator[tuple[str, str]]:
    experiment, origin = headline.experiment, headline.origin
    settings, level = experiment.settings, percent(experiment.settings.fdr)
    within = "within each declared group" if settings.groups else "over all runs"
    rule = "Each list has its own q-values, so a PSM may be listed while its peptide is not."
    yield "Rule", f"Targets with a q-value of at most {level}, {within}. {rule}"
    yield "Left out", "Decoys and entrapments."
    yield "Method", headline.method
    if name := headline.protein_method:
        method = PROTEIN_METHODS[name]
        rule = "" if method.has_q_values else ", which accepts by a rule and has no q-values"
        rule = ", which holds no FDR among proteins" if method.counts_peptides else rule
        yield "Protein method", name + rule
    engines = (f"{n} {experiment.versions.get(n, '')}" for n in experiment.engines)
    yield "Search engine", listed(engine.strip() for engine in engines)
    yield "Decoys", f"{experiment.decoys}, {settings.decoy_ratio:g} for each target"
    if database := experiment.database:
        targets = database.proteins[~database.proteins["is_decoy"]]
        sources = targets["source"][~targets["is_entrapment"]].unique()
        yield "FASTA", listed(filter(None, sources), _MOST_NAMED)
    if origin.has_peptides:
        yield "Runs", listed(headline.runs["run"], _MOST_NAMED)
    yield "Program", f"decoyflow {__version__}, seed {settings.seed}"
    yield (
        "Before you publish",
        "Read the warnings and the audit in report.html or summary.json: they say whether the "
        "error rate held. decoyflow.lock.json has every setting and input.",
    )
