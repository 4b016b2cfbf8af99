"""MaxQuant's msms.txt. It does not show fixed modifications, and its decoys may have no protein."""

from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.sheet import TRUTH_WORDS
from decoyflow.readers.table import Table
from decoyflow.registry import About

_TABLE = Table(
    "maxquant",
    required="rawfile scannumber modifiedsequence charge score reverse|decoy",
    text="reverse decoy",
    unwanted="sequence modifications genenames proteinnames mz matches intensities masses "
    "massdeviationsda massdeviationsppm allscores allsequences allmodifiedsequences "
    "scaneventnumber precursorfullscannumber proteingroupids modpeptideid evidenceid "
    ".*siteids .*probabilities .*scorediffs",
    run="rawfile",
    spectrum="scannumber",
    peptide="modifiedsequence",
    label=lambda sheet: sheet.labels("reverse", "decoy", words=TRUTH_WORDS).fillna(False),
    calc_mass="mass",
    minutes="retentiontime",
)
_ENGINE = Engine(
    "maxquant", About("MaxQuant", term=("MS:1001583", "MaxQuant")), "score", "andromeda|maxquant"
)
FORMAT = Format("MaxQuant msms.txt", _TABLE.sniff, _TABLE.read, _ENGINE)
