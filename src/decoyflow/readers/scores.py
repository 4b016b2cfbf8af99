"""What a score's name tells: its standing, its direction, and whether it rests on the decoys.

Names are compared without case, punctuation or an engine's prefix, so ``Comet:expectation value``
in mzIdentML and ``ExpectationValue`` are one name.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from decoyflow.readers.catalog import engines
from decoyflow.stats.arrays import Floats

# −log10 of an E-value of 0: just above that of the smallest positive float, 5e-324.
BEST_LOG10 = 324.0

EXPECT = "expect evalue expectationvalue expectation expectscore"
P_VALUES = (
    "combinedpvalue neglog10combinepvalue exactpvalue neglog10pvalue resevpvalue "
    "neglog10resevpvalue"
)
XCORRS = "xcorrscore xcorr tailorscore tailor refactoredxcorr"
# For a PIN or an unknown engine: calibrated scores first, then raw ones.
_ANY_ENGINE = (
    f"specevalue lnspecevalue {EXPECT} lnexpect log10evalue lnevalue {P_VALUES} hyperscore "
    f"lnhyperscore mvh {XCORRS} ionscore ionsscore mscore pepscore amandascore mqscore rawscore "
    "msgfscore sequestmetascore mascotscore 10lgp score"
).split()
# Where the engine's own scores are gone: what later programs made of them and of the decoys.
_LAST_RESORTS = (
    "percolatorscore ms1001492 mokapotscore peptideshakerpsmscore psmlevelcombinedfdrscore",
    "combinedfdrscore psmlevelfdrscore fdrscore posteriorerrorprobability percolatorpep ms1001493",
    "sagediscriminantscore pep scaffoldpeptideprobability psmlevelqvalue qvalue",
)
_DELTAS = (
    *("deltacn", "deltcn", "deltanext", "lndeltanext", "deltahyperscore", "deltascoreother"),
    *("deltascore", "deltscore"),
)
_SYNONYMS = (
    (*EXPECT.split(), "pepexpect"),
    ("xcorr", "xcorrscore"),
    ("ionscore", "ionsscore", "pepscore"),
    ("rawscore", "msgfscore"),
    ("deltacn", "deltcn"),
)
# The delta of engines that report the runner-up's score instead.
DELTA_HYPERSCORE = "delta_hyperscore"

_PROBABILITIES = {*EXPECT.split(), "specevalue", "pepexpect", "specprob", "weightedprobability"}
_ERROR_RATES = re.compile(
    r"qval|fdr|posterior|^(mokapot|percolator|sage)?pep(score)?$|^(spectrum|peptide|protein(group)?)q$"
    r"|^ms100149[13]$"
)
# Logarithms of E-values. MS-GF+'s PIN features lnEValue and lnSpecEValue are already negated.
_LOGARITHMS = {"lnexpect", "log10evalue", "poisson", "posteriorerror"}
_LEARNED = re.compile(
    r"prophet|percolator|mokapot|discriminant|peptideshaker|peptideprobability"
    r"|^(ms1001491|ms1001492|ms1001493|ms1002054|ms1002055)$"
    r"|^(probability|fval|fscore|svmscore|pepisbold|alignedrt|predictedrt|predictedmobility)$"
    r"|deltartmodel|deltamobility|decoy|^(label|target|reverse)$"
)


@lru_cache(2**12)
def folded(name: str) -> str:
    """`name` without case, punctuation or an engine's prefix. idXML names scores by accession."""
    prefix, colon, rest = name.strip().casefold().partition(":")
    for engine in engines().values() if colon else ():
        if accessioned := engine.accessions.get(name.strip().upper()):
            return accessioned
        if re.fullmatch(engine.mention, prefix):
            prefix = ""
    return "".join(filter(str.isalnum, prefix + rest))


@lru_cache
def engine_name(text: str) -> str:
    """Our name for the last engine in `text`: "X! Tandem MSFragger-3.0" is "msfragger"."""
    text = text.casefold()
    mentions = [
        (found.end(), name)
        for name, engine in engines().items()
        if engine.mention and (found := re.search(engine.mention, text))
    ]
    return max(mentions)[1] if mentions else "".join(filter(str.isalnum, text))


def _first(wanted: Iterable[str], columns: Iterable[str]) -> str | None:
    by_folded = {folded(column): column for column in sorted(columns, reverse=True)}
    return next((by_folded[name] for name in wanted if name in by_folded), None)


def main_score(engine: str, columns: Iterable[str]) -> str | None:
    """The column to rank by, or None when no name is known."""
    own = known.scores.split() if engine and (known := engines().get(engine)) else []
    return _first((*own, *_ANY_ENGINE), columns)


def last_resort(columns: Iterable[str]) -> str | None:
    """The best of the columns that were computed from the decoys."""
    return _first(" ".join(_LAST_RESORTS).split(), columns)


def delta_score(engine: str, columns: Iterable[str]) -> str | None:
    """The column that holds a match's lead over the next one."""
    # MSFragger's delta_score is about placing a mass shift.
    return _first(
        (DELTA_HYPERSCORE.replace("_", ""),) if engine == "msfragger" else _DELTAS, columns
    )


def known_transform(name: str) -> str | None:
    """What makes the column `name` higher-is-better: "none", "negate", "-log10", or None."""
    bare = folded(name)
    if bare in _LOGARITHMS:
        return "negate"
    if bare.startswith("neglog") or bare in ("lnevalue", "lnspecevalue", "pepscore"):
        return "none"
    if bare in _PROBABILITIES or bare.endswith(("pvalue", "evalue")) or _ERROR_RATES.search(bare):
        return None if bare.startswith(("ln", "log")) else "-log10"
    return "none" if bare in _ANY_ENGINE and bare != "score" else None


def is_label_derived(engine: str, name: str) -> bool:
    """Whether the column was computed with knowledge of which matches are decoys."""
    bare = folded(name)
    if (known := engines().get(engine)) and bare in f"{known.scores} {known.fitted}".split():
        return bare in known.fitted.split()
    return bare != "pepscore" and bool(_ERROR_RATES.search(bare) or _LEARNED.search(bare))


def transformed(values: Floats, transform: str) -> Floats:
    """`values` as a higher-is-better score. Under "-log10", 0 is best and negatives are NaN."""
    values = np.asarray(values, dtype=np.float64)
    if transform == "-log10":
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.minimum(0.0 - np.log10(values), BEST_LOG10)
    return 0.0 - values if transform == "negate" else values


def canonical(name: str) -> str:
    """One name for a score that formats spell differently, such as "expect" and "e-value"."""
    bare = folded(name)
    return next((names[0] for names in _SYNONYMS if bare in names), bare)


def one_hot_charge(name: str) -> int | None:
    """The charge that a column such as "Charge2" or "z=2" flags."""
    found = re.fullmatch(r"(?:charge|z)(\d{1,2})(?:ormore|plus)?", folded(name))
    return int(found[1]) if found else None
