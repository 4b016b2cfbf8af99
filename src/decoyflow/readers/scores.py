"""What is known of each engine's scores: which is the main one, its direction, and its delta.

Names are compared without case, punctuation or an engine's prefix, so ``Comet:expectation value``
in mzIdentML and ``ExpectationValue`` are one name.
"""

import re
from collections.abc import Iterable

import numpy as np

from decoyflow.stats.arrays import Floats

# −log10 of an E-value of 0: just above that of the smallest positive float, 5e-324.
BEST_LOG10 = 324.0

_EXPECT = ("expect", "evalue", "expectationvalue", "expectation", "expectscore")
_TIDE_P_VALUES = (
    *("combinedpvalue", "neglog10combinepvalue", "exactpvalue", "neglog10pvalue", "resevpvalue"),
    "neglog10resevpvalue",
)
_XCORRS = ("xcorrscore", "xcorr", "tailorscore", "tailor", "refactoredxcorr")
# Each engine's scores, the main one first.
_MAIN = {
    "comet": (*_EXPECT, "lnexpect", "xcorr", "xcorrscore"),
    "xtandem": (*_EXPECT, "hyperscore"),
    "msfragger": (*_EXPECT, "log10evalue", "hyperscore"),
    "sage": ("hyperscore", "lnhyperscore"),
    "msgfplus": ("specevalue", "lnspecevalue", *_EXPECT, "lnevalue", "rawscore", "msgfscore"),
    "omssa": (*_EXPECT, "pvalue"),
    "mascot": ("ionscore", "ionsscore", "pepscore", "score", *_EXPECT, "pepexpect"),
    "sequest": ("xcorr", "xcorrscore"),
    "tide": (*_TIDE_P_VALUES, *_XCORRS, *_EXPECT),
    "myrimatch": ("mvh", "xcorr"),
    "inspect": ("mqscore",),
    "maxquant": ("score",),
    "msamanda": ("amandascore",),
    "percolator": ("score", "mokapotscore"),
}
# For a PIN or an unknown engine: calibrated scores first, then raw ones.
_ANY_ENGINE = (
    *("specevalue", "lnspecevalue", *_EXPECT, "lnexpect", "log10evalue", "lnevalue"),
    *_TIDE_P_VALUES,
    *("hyperscore", "lnhyperscore", "mvh", *_XCORRS, "ionscore", "ionsscore", "mscore"),
    *("pepscore", "amandascore", "mqscore", "rawscore", "msgfscore", "score"),
)
_DELTAS = (
    *("deltacn", "deltcn", "deltanext", "lndeltanext", "deltahyperscore", "deltascoreother"),
    *("deltascore", "deltscore"),
)
_SYNONYMS = (
    (*_EXPECT, "pepexpect"),
    ("xcorr", "xcorrscore"),
    ("ionscore", "ionsscore", "pepscore"),
    ("rawscore", "msgfscore"),
    ("deltacn", "deltcn"),
)
# The delta of engines that report the runner-up's score instead.
DELTA_HYPERSCORE = "delta_hyperscore"

_PROBABILITIES = {*_EXPECT, "specevalue", "pepexpect", "specprob"}
_ERROR_RATES = re.compile(
    r"qval|fdr|posterior|^(mokapot|percolator|sage)?pep(score)?$|^(spectrum|peptide|protein(group)?)q$"
)
# Logarithms of E-values. MS-GF+'s PIN features lnEValue and lnSpecEValue are already negated.
_LOGARITHMS = {"lnexpect", "log10evalue", "poisson", "posteriorerror"}
_LEARNED = re.compile(
    r"prophet|percolator|mokapot|discriminant|^(ms1001491|ms1001492|ms1001493|ms1002054|ms1002055)$"
    r"|^(probability|fval|fscore|svmscore|pepisbold|alignedrt|predictedrt|predictedmobility)$"
    r"|deltartmodel|deltamobility|decoy|^(label|target|reverse)$"
)
_PREFIX = re.compile(
    r"^(comet|ms-?gf\+?|omssa|mascot|sequest|x\W*tandem|myrimatch|msfragger|sage|tide|crux|amanda"
    r"|andromeda|maxquant):",
)
# idXML names scores by their PSI-MS accession.
_ACCESSIONS = {
    "ms1002252": "xcorr",
    "ms1002253": "deltacn",
    "ms1002257": "expect",
    "ms1002049": "rawscore",
    "ms1002052": "specevalue",
    "ms1002053": "evalue",
    "ms1001171": "ionscore",
    "ms1001172": "expect",
    "ms1001155": "xcorr",
    "ms1001156": "deltacn",
    "ms1001328": "evalue",
    "ms1001329": "pvalue",
    "ms1001330": "expect",
    "ms1001331": "hyperscore",
}
_ENGINE_WORDS = {
    "fragger": "msfragger",
    "comet": "comet",
    "tandem": "xtandem",
    "msgf": "msgfplus",
    "omssa": "omssa",
    "mascot": "mascot",
    "sequest": "sequest",
    "crux": "tide",
    "myrimatch": "myrimatch",
    "amanda": "msamanda",
    "andromeda": "maxquant",
}


def folded(name: str) -> str:
    """`name` without case, punctuation or an engine's prefix."""
    bare = "".join(filter(str.isalnum, _PREFIX.sub("", name.strip().casefold())))
    return _ACCESSIONS.get(bare, bare)


def engine_name(text: str) -> str:
    """Our name for the engine that `text` mentions. "X! Tandem MSFragger-3.0" is "msfragger"."""
    bare = "".join(filter(str.isalnum, text.casefold()))
    if re.search(r"\btide\b", text.casefold()):
        return "tide"
    return next((name for word, name in _ENGINE_WORDS.items() if word in bare), bare)


def _first(wanted: Iterable[str], columns: Iterable[str]) -> str | None:
    by_folded = {folded(column): column for column in sorted(columns, reverse=True)}
    return next((by_folded[name] for name in wanted if name in by_folded), None)


def main_score(engine: str, columns: Iterable[str]) -> str | None:
    """The column to rank by, or None when no name is known."""
    return _first((*_MAIN.get(engine, ()), *_ANY_ENGINE), columns)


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
    if bare == "pepscore":
        return False
    learned = engine == "percolator" and bare in ("score", "enginescore")
    return learned or bool(_ERROR_RATES.search(bare) or _LEARNED.search(bare))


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
