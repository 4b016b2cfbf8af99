"""Holding an engine to the enzyme's rule where it makes cuts of its own.

Such cuts can add more target than decoy peptides: a leading M, for one, is lost on reversal.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.config.search import Digestion
from decoyflow.engines.shared.entries import streamed
from decoyflow.stats.arrays import Bools

_ENDS_NEEDED = {"full": 2, "semi": 1, "uncut": 2}


def follows_digestion(frame: pd.DataFrame, fasta: Path, digestion: Digestion) -> Bools:
    """Whether each row's sequence has enough specific ends somewhere in the entries it names."""
    if frame.empty or digestion.specificity not in _ENDS_NEEDED:
        return np.ones(len(frame), bool)
    codes, pairs = pd.MultiIndex.from_frame(frame[["sequence", "proteins"]]).factorize()
    wanted: dict[str, list[tuple[int, str]]] = {}
    for number, (sequence, names) in enumerate(pairs):
        for name in names.split(";"):
            wanted.setdefault(name, []).append((number, sequence))
    site = re.compile("^|$" + (f"|{digestion.rule.site_pattern}" if digestion.rule else ""))
    ends = np.zeros(len(pairs), np.int8)
    for name, protein, _ in streamed(fasta):
        for number, sequence in wanted.get(name, ()):
            start = -1
            while (start := protein.find(sequence, start + 1)) >= 0:
                specific = sum(
                    bool(site.match(protein, at)) for at in (start, start + len(sequence))
                )
                ends[number] = max(ends[number], specific)
    return (ends >= _ENDS_NEEDED[digestion.specificity])[codes]
