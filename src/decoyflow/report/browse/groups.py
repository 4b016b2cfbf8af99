"""The protein groups that the page lists, with their names and counts."""

from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links, split_lists
from decoyflow.database.collect import is_in
from decoyflow.database.headers import header_fields
from decoyflow.report.browse.database import look_up
from decoyflow.report.browse.peptides import COUNTS
from decoyflow.report.browse.reading import FLAG, NUMBER, TEXT, WHOLE, read_targets
from decoyflow.report.results import Results

MOST_REJECTED = 20_000
_TYPES = {
    **dict.fromkeys(("proteins", "subsets", "description", "runs"), TEXT),
    **dict.fromkeys(("peptides", "psms"), WHOLE),
    **dict.fromkeys(("coverage", "q_value"), NUMBER),
    **dict.fromkeys(("accepted", "is_entrapment", "is_contaminant"), FLAG),
}


def read_groups(out: Path, tally: pd.DataFrame) -> pd.DataFrame:
    """The target rows of proteins.tsv, accepted ones first. Then, with `has_row` false, each
    protein that has a peptide but is in no row.

    All get the `COUNTS` of their peptides. The file's own are `row_peptides` and `row_psms`.
    """
    groups = pd.concat(read_targets(out / "proteins.tsv", _TYPES), ignore_index=True)
    groups = groups.rename(columns={"peptides": "row_peptides", "psms": "row_psms"})
    groups = groups.sort_values("accepted", ascending=False, kind="stable")
    lists, ids = split_lists(pd.Series(tally.index, dtype="str"))
    _, listed = split_lists(groups["proteins"] + ";" + groups["subsets"])
    blank = {
        **dict.fromkeys(("subsets", "description"), ""),
        **dict.fromkeys(("row_peptides", "row_psms", "runs"), 0),
        **dict.fromkeys(("accepted", "is_entrapment", "is_contaminant", "has_row"), False),
    }
    others = pd.DataFrame({"proteins": ids[~is_in(ids, listed)]}).assign(**blank)
    groups = pd.concat([groups.assign(has_row=True), others], ignore_index=True)

    leaders, names = split_lists(groups["proteins"])
    code = pd.Index(names).get_indexer(ids)[lists.right]
    which, group = leaders.flipped().follow(code[code >= 0])
    holds = Links.of(lists.left[code >= 0][which], group, (len(tally), len(groups)))
    for name in COUNTS:
        counts = tally[name].to_numpy()[holds.left]
        groups[name] = np.bincount(holds.right, counts, len(groups)).astype(int)
    return groups


def with_names(groups: pd.DataFrame, results: Results, out: Path) -> pd.DataFrame:
    """Adds the `lead`, which is an entrapment only if all are, with its `gene`, `name`, `organism`
    and `sequence`; and as `words`, what else a search should find of the members."""
    members, ids = split_lists(groups["proteins"] + ";" + groups["subsets"])
    known, index = look_up(ids, results, out), pd.Index(ids)
    leaders, names = split_lists(groups["proteins"])
    row, code = leaders.left, index.get_indexer(names)[leaders.right]
    first = index.get_indexer(groups["proteins"].str.replace(r"(?s);.*", "", regex=True))
    described = (groups["description"] != "").to_numpy()
    known.loc[first[described], "description"] = groups["description"].array[described]
    order = np.lexsort((code != first[row], known["is_entrapment"].to_numpy()[code], row))
    lead = code[order][np.searchsorted(row[order], np.arange(len(groups)))]

    fields = header_fields(known["id"], known["description"])
    word, words = pd.factorize((fields["gene"] + " " + fields["name"]).str.strip())
    fellows = members.where(word[members.right] != word[lead][members.left])
    others = Links.of(fellows.left, word[fellows.right], (len(groups), len(words)))
    return groups.assign(
        lead=ids.array.take(lead),
        **{name: fields[name].array.take(lead) for name in ("gene", "name", "organism")},
        sequence=known["sequence"].array.take(lead),
        words=others.joined(pd.Series(words, dtype="str")).array,
        coverage=groups["coverage"].where(lead == first),  # the file's is of its first protein
        is_entrapment=np.where(
            groups["has_row"], groups["is_entrapment"], known["is_entrapment"].to_numpy()[lead]
        ),
    )
