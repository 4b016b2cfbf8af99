"""The text in a protein's id that marks it as a decoy.

A tag keeps its case. One that ends in punctuation (``DECOY_``) is a prefix, of the id or of its
accession (``sp|DECOY_P1|…``). One that starts with punctuation (``_REVERSED``) ends the id or any
of its ``|`` fields. Any other may stand in either place.
"""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.stats.arrays import Bools

_WORDS = "decoy|reversed|reverse|rev|shuffled|xxx"
_KNOWN_TAGS = (
    r"^(?P<tag>DECOY)\d+_",
    rf"(?i)^(?P<tag>(?:{_WORDS}|random)(?:_+|[-:|])|###(?:REV|RND)###|#DECOY#)",
    rf"(?i)^[^|]*\|(?P<tag>(?:{_WORDS})_+)",
    r"(?P<tag>(?i:[_:.-](?:decoy|reversed|reverse|shuffled))|_rev)(?:\||$)",
    r"^[^|]*(?P<tag>_REV)$",
)
# UniProt's entry names for the Rev protein of lentiviruses, such as REV_HV1H2.
_VIRAL_REV = r"^(?:[^|]*\|)?REV_(?:HV[12]|SIV|BIV|FIV|EIAV|CAEV|VILV|OMVV|JEMB)[A-Z0-9]{0,2}$"


def count_tags(ids: pd.Series) -> dict[str, int]:
    """How many distinct ids carry each well-known tag, the commonest first."""
    left = pa.array(ids.astype("str"), pa.large_string())
    left = left.filter(pc.match_substring_regex(left, f"(?i){_WORDS}|random|###RND")).unique()
    left = left.filter(pc.invert(pc.match_substring_regex(left, _VIRAL_REV)))
    counts: Counter[str] = Counter()
    for pattern in _KNOWN_TAGS:
        found = pc.extract_regex(left, pattern)
        for each in found.drop_null().field("tag").value_counts().to_pylist():
            counts[each["values"]] += each["counts"]
        left = left.filter(found.is_null())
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
