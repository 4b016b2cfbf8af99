"""What the match ids of a PIN, or of Percolator's output, say of file, scan and charge."""

import re
from pathlib import Path

import pandas as pd

from decoyflow.readers.ids import extract, result_name, unpadded

_SCAN, _CHARGE = r"(?P<scan>\d+)", r"(?P<charge>\d{1,2})"
_STYLES = (
    rf"^(?:target|decoy)_(?P<stem>\d+)_{_SCAN}_{_CHARGE}_-?\d+$",  # Crux: the file's number
    rf"^(?P<stem>.+)_SII_\d+_\d+_{_SCAN}_{_CHARGE}_\d+$",  # msgf2pin
    rf"^(?P<stem>.+)\.{_SCAN}\.\d+\.{_CHARGE}(?:_\d+)?$",  # MSFragger
    rf"^(?P<stem>.+)_{_SCAN}_{_CHARGE}_\d+$",  # Comet, sqt2pin and tandem2pin
)
_HALF = r"(?i)[._-]?(?:target|decoy|reversed?|forward|shuffled)s?"


def _style(ids: pd.Series) -> str | None:
    first = ids.iloc[0] if len(ids) else ""
    return next((style for style in _STYLES if re.match(style, first)), None)


def split_spec_ids(ids: pd.Series, path: Path) -> pd.DataFrame | None:
    """The `stem`, `scan` and `charge` of each id, if all follow one known style."""
    style = _style(ids)
    if style is None or (parts := extract(ids, style))["scan"].hasnans:
        return None
    if style == _STYLES[0]:
        parts["stem"] = result_name(path) + "_" + parts["stem"]
    return parts.assign(scan=unpadded(parts["scan"]))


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
