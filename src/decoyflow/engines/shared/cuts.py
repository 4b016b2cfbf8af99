"""Holding an engine to the settings where it makes cuts of its own, or misplaces a terminus.

Such cuts can add more target than decoy peptides: a leading M, for one, is lost on reversal.
"""

import re

import numpy as np
import pandas as pd

from decoyflow.chemistry.proforma import spell
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.entries import Shard, streamed
from decoyflow.engines.shared.sites import Sites
from decoyflow.stats.arrays import Bools

_ENDS_NEEDED = {"full": 2, "semi": 1, "uncut": 2, "unspecific": 0}


def follows_digestion(frame: pd.DataFrame, shard: Shard, search: SearchSettings) -> Bools:
    """Whether each row's sequence has enough specific ends somewhere in the entries it names.

    One with a modification of the protein's N-terminus must also start the protein there.
    """
    needed, marks = _ENDS_NEEDED[search.specificity], _marks_of_a_start(search)
    if frame.empty or not (needed or marks):
        return np.ones(len(frame), bool)
    keys = frame[["sequence", "proteins"]].assign(opens=frame["peptide"].str.startswith(marks))
    codes, distinct = pd.MultiIndex.from_frame(keys).factorize()
    wanted: dict[str, list[tuple[int, str, bool]]] = {}
    for number, (sequence, names, must_open) in enumerate(distinct):
        for name in names.split(";"):
            wanted.setdefault(name, []).append((number, sequence, must_open))
    site = re.compile("$" + (f"|{search.rule.site_pattern}" if search.rule else ""))
    follows = np.zeros(len(distinct), bool)
    for (name, protein, _), is_clipped in zip(streamed(shard.fasta), shard.is_clipped, strict=True):
        for number, sequence, must_open in wanted.get(name, ()):
            start = -1
            while (start := protein.find(sequence, start + 1)) >= 0:
                opens = start <= is_clipped
                ends = (
                    opens or site.match(protein, start),
                    site.match(protein, start + len(sequence)),
                )
                follows[number] |= sum(map(bool, ends)) >= needed and (opens or not must_open)
    return follows[codes]


def _marks_of_a_start(search: SearchSettings) -> tuple[str, ...]:
    """How those peptides begin that carry what only a protein's N-terminus may."""
    sites = Sites(search)
    marks: dict[bool, set[str]] = {True: set(), False: set()}
    for site in sites.fixed + sites.variable:
        # Without clipping, X!Tandem's own acetylation behind a leading M stands as it is.
        if site.end == "N" and (search.clips or sites.displaced(site)):
            shift = site.modification.name or site.mass
            marks[site.on_protein].add(spell("G", [(0, shift)]).removesuffix("G"))
    return tuple(marks[True] - marks[False])
