"""Sage's results.sage.tsv and results.sage.parquet."""

from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.table import Table
from decoyflow.registry import About

_TABLE = Table(
    "sage",
    required="peptide proteins scannr charge hyperscore",
    unwanted="proteingroups",
    run="filename",
    spectrum="scannr",
    label="label",
    decoy="isdecoy",
    exp_mass="expmass",
    calc_mass="calcmass",
    minutes="rt",
)
_ENGINE = Engine(
    "sage",
    About("Sage", term=("MS:1004007", "Sage")),
    "hyperscore lnhyperscore",
    mention=r"\bsage\b",
    signs="lnhyperscore",
)
FORMAT = Format(
    "Sage tsv or Parquet",
    _TABLE.sniff,
    _TABLE.read,
    _ENGINE,
    decoys="Search with generate_decoys set to true, and give the unfiltered table.",
)
