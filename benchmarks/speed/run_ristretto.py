"""Rescore a PIN with ristretto's defaults, and write its tables. It has no command of its own."""

import sys
from pathlib import Path

import pandas as pd
from ristretto import rescore

path = sys.argv[1]
with Path(path).open() as text:
    names, second = text.readline().split(), text.readline()
skipped = [1] if second.startswith("DefaultDirection") else None
frame = pd.read_csv(path, sep="\t", usecols=range(len(names)), skiprows=skipped)
features = [name for name in names[3:-2] if name not in ("ExpMass", "CalcMass")]
result = rescore(
    frame.assign(is_decoy=frame["Label"] < 0, peptidoform=frame["Peptide"].str[2:-2]),
    spectrum_id_col="ScanNr",
    protein_col="Proteins",
    feature_cols=features,
)
for level in ("psms", "peptidoforms", "proteins"):
    getattr(result, level).to_csv(f"{level}.tsv", sep="\t", index=False)
peptides = result.peptidoforms
print(f"{(~peptides['is_decoy'] & (peptides['qvalue'] <= 0.01)).sum():,} peptides")
