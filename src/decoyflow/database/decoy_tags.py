"""The text in a protein's id that marks it as a decoy.

A tag keeps its case. One that ends in punctuation (``DECOY_``) is a prefix, of the id or of its
accession (``sp|DECOY_P1|…``). One that starts with punctuation (``_REVERSED``) ends the id or any
of its ``|`` fields. Any other may stand in either place.
"""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.stats.arrays import Bools

_WORDS = "decoy|reversed|reverse|rev|shuffled|xxx"
_KNOWN_TAGS = (
    re.compile(r"^(DECOY)\d+_"),
    re.compile(rf"^((?:{_WORDS}|random)(?:_+|[-:|])|###(?:REV|RND)###|#DECOY#)", re.IGNORECASE),
    re.compile(rf"^[^|]*\|((?:{_WORDS})_+)", re.IGNORECASE),
    re.compile(r"([_:.-](?:decoy|reversed|reverse|shuffled)|(?-i:_rev))(?:\||$)", re.IGNORECASE),
    re.compile(r"^[^|]*(_REV)$"),
)
# UniProt's entry names for the Rev protein of lentiviruses, such as REV_HV1H2.
_VIRAL_REV = r"^(?:[^|]*\|)?REV_(?:HV[12]|SIV|BIV|FIV|EIAV|CAEV|VILV|OMVV|JEMB)[A-Z0-9]{0,2}$"


def count_tags(ids: pd.Series) -> dict[str, int]:
    """How many distinct ids carry each well-known tag, the commonest first."""
    distinct = ids.drop_duplicates().astype("str")
    likely = distinct[distinct.str.contains(f"(?i){_WORDS}|random|###RND")]
    counts: dict[str, int] = {}
    for name in likely[~likely.str.contains(_VIRAL_REV)].tolist():
        for pattern in _KNOWN_TAGS:
            if found := pattern.search(name):
                counts[found[1]] = counts.get(found[1], 0) + 1
                break
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def detect_tag(ids: pd.Series) -> str | None:
    """The well-known tag that marks the decoys among `ids`, if there is one."""
    return likeliest_tag(count_tags(ids))


def likeliest_tag(counts: dict[str, int]) -> str | None:
    """The commonest tag. "Random" and "shuffled" also name entrapment, so they yield to others."""
    most = max(counts.values(), default=0)
    common = [tag for tag, count in counts.items() if count >= most / 10]
    return min(
        common,
        key=lambda tag: (bool(re.search("(?i)random|shuffled", tag)), -counts[tag], tag),
        default=None,
    )


def is_suffix(tag: str) -> bool:
    """Whether `tag` can only follow the name."""
    return not tag[0].isalnum() and tag[-1].isalnum()


def _places(tag: str) -> list[str]:
    """Patterns for where `tag` may stand, each with one group: the text to keep."""
    text = re.escape(tag)
    before, after = rf"^((?:[^|]*\|)??){text}", rf"{text}(\||$)"
    if is_suffix(tag):
        return [after]
    return [before] if tag[0].isalnum() and not tag[-1].isalnum() else [before, after]


def has_tag(ids: pd.Series, tag: str | None) -> Bools:
    """Which of `ids` carry `tag`. None carries an empty tag."""
    if not tag:
        return np.zeros(len(ids), dtype=bool)
    text = pa.array(ids.astype("str").fillna(""), pa.large_string())
    found = pc.match_substring_regex(text, "|".join(_places(tag)))
    if "REV_".startswith(tag):
        found = pc.and_not(found, pc.match_substring_regex(text, _VIRAL_REV))
    return np.array(found, dtype=bool)


def remove_tag(ids: pd.Series, tag: str | None) -> pd.Series:
    """Each id as its target twin has it. Ids without the tag stay as they are."""
    ids = ids.astype("str")
    if not tag:
        return ids
    bare = ids
    for place in _places(tag):
        bare = bare.where(bare != ids, ids.str.replace(place, r"\1", n=1, regex=True))
    return bare.where(has_tag(ids, tag), ids)
