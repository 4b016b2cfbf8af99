"""What the match ids of a PIN, or of Percolator's output, say of file, scan and charge."""

import re

import pandas as pd

from decoyflow.readers.ids import extract, unpadded

_SCAN, _CHARGE = r"(?P<scan>\d+)", r"(?P<charge>\d{1,2})"
_CRUX = rf"^(?:target|decoy)_(?P<stem>\d+)_{_SCAN}_{_CHARGE}_-?\d+$"  # with the file's number
_DOTTED = rf"^(?P<stem>.+)\.{_SCAN}\.\d+\.{_CHARGE}(?:_\d+)?$"  # MSFragger
_PEPTIDE = r"(?:\[[^\]]*\]-)?[A-Za-z\[][^-]*(?:-\[[^\]]*\])?"
_STYLES = (
    _CRUX,
    rf"^mzspec:[^:]*:(?P<stem>.*):scan:{_SCAN}:.*/{_CHARGE}(?:_\d+)?$",  # a USI
    rf"^(?P<stem>.+)_SII_\d+_\d+_{_SCAN}_{_CHARGE}_\d+$",  # msgf2pin
    _DOTTED,
    rf"^(?P<stem>.+)_{_SCAN}_{_CHARGE}_\d+$",  # Comet, sqt2pin and tandem2pin
    rf"^(?P<stem>.+)-{_SCAN}-{_PEPTIDE}-{_CHARGE}(?:-\d+)?$",  # Prosit
)
_HALF = r"(?i)[._-]?(?:target|decoy|reversed?|forward|shuffled)s?"


def _style(ids: pd.Series) -> str | None:
    first = ids.iloc[0] if len(ids) else ""
    return next((style for style in _STYLES if re.match(style, first)), None)


def split_spec_ids(ids: pd.Series, name: str) -> pd.DataFrame | None:
    """The `stem`, `scan` and `charge` of each id, if all follow one known style.

    A file that the ids only number is called after `name`.
    """
    style = _style(ids)
    if style is None or (parts := extract(ids, style))["scan"].hasnans:
        return None
    if style == _CRUX:
        parts["stem"] = name + "_" + parts["stem"]
    return parts.assign(scan=unpadded(parts["scan"]))


def first_stem(ids: pd.Series, *, surely: bool = False) -> str:
    """The spectrum file that the first id names, or "".

    With `surely`, only that of a title such as run.12.12.2: other ids may start with anything.
    """
    style = _style(ids)
    found = re.match(style, ids.iloc[0]) if style else None
    if not found or style == _CRUX or (surely and style != _DOTTED) or found["stem"] == "None":
        return ""
    return found["stem"]


def has_one_stem(ids: pd.Series) -> bool:
    """A quick proof that `ids` name no more than one file."""
    style = _style(ids)
    found = re.match(style, ids.iloc[0]) if style else None
    if style is None or found is None:
        return True
    pattern = re.sub(r"\(\?P<stem>[^)]*\)", lambda _: re.escape(found["stem"]), style)
    return bool(ids.str.contains(re.sub(r"\?P<\w+>", "?:", pattern)).all())


def spectrum_files(stems: pd.Series, label: pd.Series | None = None) -> pd.Series | None:
    """`stems`, if they name several spectrum files and not the halves of a separate search."""
    for candidate in (stems, None):
        if candidate is None:
            candidate = stems.str.replace(_HALF, "", regex=True)
        if candidate.nunique() < 2:
            return None
        if label is None or label.nunique() < 2:
            return candidate
        if (label.groupby(candidate).transform("nunique") == 2).mean() > 0.5:
            return candidate
    return None


def unless_peptides(proteins: pd.Series, written: pd.Series) -> pd.Series:
    """Blank, if the column only repeats the peptides, as Prosit's does."""
    if proteins.empty or not proteins.iloc[0] or proteins.iloc[0] not in written.iloc[0]:
        return proteins
    repeats = (proteins == written) | (proteins == written.str.slice(2, -2))
    return proteins.str.slice(0, 0) if repeats.all() else proteins
