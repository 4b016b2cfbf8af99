"""Small experiments written out peptide by peptide."""

import numpy as np
import pandas as pd

from decoyflow.config.proteins import ProteinSettings
from decoyflow.io.notes import Notes
from decoyflow.proteins.infer import infer_proteins

ONE_RUN = pd.DataFrame({"run": ["r"], "sample": ["s"], "fraction": ["1"]})


def experiment(rows, threshold=0.0):
    """One match for each (proteins, score). Peptides from `threshold` up pass at any level."""
    peptides = pd.DataFrame(rows, columns=["proteins", "score"]).astype(
        {"proteins": "str", "score": float}
    )
    peptides = peptides.assign(
        sequence="",
        is_decoy=peptides["proteins"].str.startswith("DECOY_"),
        q_value=np.where(peptides["score"] >= threshold, 0.0, 1.0),
    )
    psms = peptides[["score", "q_value"]].assign(
        peptide=np.arange(len(rows)), run=0, charge=2, log_p=-peptides["score"]
    )
    return peptides, psms, ONE_RUN


def infer(tables, method="picked", *, fdr=0.01, settings=None, notes=None, beside=(), **options):
    options = {"database": None, "decoy_tag": "DECOY_", "seed": 1} | options
    peptides, psms, runs = tables
    return infer_proteins(
        peptides,
        lambda: [psms],
        runs,
        methods=[*beside, method],
        fdr=fdr,
        settings=ProteinSettings(**settings or {}),
        notes=notes or Notes(quiet=True),
        **options,
    )[method]


def compared(tables, method, **options):
    """`method` beside a chosen one. It then explains an empty result in its own notes."""
    first = "cumulative" if method == "picked" else "picked"
    return infer(tables, method, beside=[first], **options)


def column(result, name):
    return dict(zip(result.table["proteins"], result.table[name], strict=True))
