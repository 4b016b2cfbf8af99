"""A scan number stands for a spectrum's id only where distinct ids then stay distinct."""

import re

import pandas as pd

# name.first scan.last scan.charge, then perhaps a rank or the number of a co-isolated precursor.
_DTA = re.compile(
    r"^(.+?)\.\s*0*(\d+)\.\s*0*(\d+)\.\s*\d{0,2}(?:\.\d\d?|_\w+)?(?:\.dta)?(?=[\s,]|$)"
)
# What may differ between two mentions of one spectrum: a charge, or the peptide that ends a USI.
_OF_THE_MATCH = re.compile(
    r"(?i)(?<![\s,;])[\s,;]*+(?:\b(?:charge|cs|z)\s*[=:]?\s*\+?\d{1,2}\+?|\(?\b\d{1,2}\+\)?)(?![\w.])"
    r"|^(mzspec:.*?:(?:scan|index|nativeId):[^:]+):.*"
)


def kept_distinct(run: pd.Series, scan: pd.Series, native: pd.Series) -> pd.Series:
    """`scan`, except in a run where one scan number comes of several `native` ids.

    Those of a merged peak list become "name.scan". Any others are kept whole.
    """
    rows = pd.DataFrame({"run": run, "scan": scan, "native": native})[native != ""]
    ids = rows.drop_duplicates()
    shared = ids[ids.duplicated(["run", "scan"], keep=False)]
    shared = shared.assign(native=shared["native"].map(_without_match)).drop_duplicates()
    runs = shared.loc[shared.duplicated(["run", "scan"]), "run"].unique()
    for name in runs:
        own = rows.loc[rows["run"] == name, "native"]
        texts = own.unique().tolist()
        short = {text: _short(text) for text in texts}
        if len(set(short.values())) < len(set(map(_without_match, texts))):
            short = {text: _whole(text) for text in texts}
        scan = scan.mask(scan.index.isin(own.index), own.map(short))
    return scan.astype("str")


def _without_match(native: str) -> str:
    return _OF_THE_MATCH.sub(r"\1", _DTA.sub(r"\1.\2.\3", native))


def _short(native: str) -> str:
    found = _DTA.match(native)
    return f"{found[1]}.{found[2]}" if found else _without_match(native)


def _whole(native: str) -> str:
    """Unless its two scans are one, a name with three numbers may be of any style."""
    found = _DTA.match(native)
    return native if found and found[2] != found[3] else _without_match(native)
