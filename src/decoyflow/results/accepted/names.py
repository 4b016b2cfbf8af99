"""What a list of protein ids stands for: its real proteins, their names and their groups."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from decoyflow.columnar.links import Links
from decoyflow.columnar.text import arrow_text
from decoyflow.database.headers import header_fields
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.forms import flags
from decoyflow.stats.arrays import Ints


def members(lists: pd.Series) -> tuple[Links, pd.Series]:
    """The links from each ``;``-joined list to its ids, and the ids of all, in their order."""
    parts = pc.split_pattern(arrow_text(lists), ";")
    ids, rows = pd.Series(parts.flatten(), dtype="str"), pc.list_parent_indices(parts).to_numpy()
    return Links(rows, np.arange(len(ids)), (len(lists), len(ids))), ids


def first_ids(lists: pd.Series) -> pd.Series:
    firsts = pc.list_element(pc.split_pattern(arrow_text(lists), ";", max_splits=1), 0)
    return pd.Series(pd.array(firsts, dtype="str"), index=lists.index)


def places(names: pd.Series, among: pd.Series) -> Ints:
    """Where each of `names` first stands `among` the others, or -1."""
    return pc.index_in(arrow_text(names), arrow_text(among)).fill_null(-1).to_numpy()


def texts_at(texts: pd.Series, rows: Ints) -> pd.Series:
    """Those at `rows`, where -1 gives an empty text."""
    return pd.Series(texts.array.take(rows, allow_fill=True, fill_value=""))


def distinct(links: Links, texts: pd.Series) -> pd.Series:
    """For each list, the different `texts` of its members, sorted and joined by ``;``."""
    codes, names = pd.factorize(texts, sort=True)
    links = links.where((texts != "").to_numpy()[links.right])
    shape = links.shape[0], len(names)
    return Links.of(links.left, codes[links.right], shape).joined(pd.Series(names))


def without_entrapment(lists: pd.Series, experiment: Experiment) -> pd.Series:
    """An entrapment may share a real protein's peptide or group, but is no finding."""
    if not experiment.has_entrapment:
        return lists
    links, ids = members(lists)
    is_trap = flags(pd.DataFrame({"proteins": ids, "is_decoy": False}), experiment)[0]
    return links.where(~is_trap).joined(ids).set_axis(lists.index)


class Headers:
    """The `header_fields` of proteins. Each header is read once, when it is first asked for."""

    def __init__(self, experiment: Experiment) -> None:
        none, database = pd.Series([], dtype="str"), experiment.database
        self._entries = database.proteins if database else {"id": none, "description": none}
        self._known = header_fields(none, none).assign(id=none)

    def of(self, ids: pd.Series) -> pd.DataFrame:
        rows = places(ids, self._known["id"])
        if (rows < 0).any():
            codes, new = pd.factorize(ids[rows < 0])
            new = pd.Series(new)
            texts = texts_at(self._entries["description"], places(new, self._entries["id"]))
            more = header_fields(new, texts).assign(id=new)
            rows = rows.copy()
            rows[rows < 0] = len(self._known) + codes
            self._known = pd.concat([self._known, more], ignore_index=True)
        return self._known.take(rows).reset_index(drop=True)
