"""The groups, declared by the user, within which the FDR is held."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links, split_lists
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.columnar.spool import Spool
from decoyflow.columnar.tally import counted
from decoyflow.database.drawn import as_targets
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.matches import Matches
from decoyflow.io.errors import DecoyflowError
from decoyflow.stats.arrays import Bools, Ints

GROUP_COLUMNS = ("run", "charge", "form", PRECURSOR)  # all that a group can depend on
_MODIFIED_SITE = r"^\[[^\]]*\]-|[A-Z]\[[^\]]*\]|-\[[^\]]*\]$"
_FIXED_SHARE = 0.99


class _Crossing(NamedTuple):
    column: str
    label: Ints  # for each value of the column
    labels: int
    used: Ints  # the pairs of an earlier group and a label that occur, as numbers, in order

    def pairs(self, group: Ints, rows: pd.DataFrame) -> Ints:
        return group.astype(np.int64) * self.labels + self.label[rows[self.column].to_numpy()]


@dataclass(frozen=True)
class Groups:
    """The occupied groups. Without declared groups there is one, named ""."""

    names: tuple[str, ...] = ("",)
    _crossings: tuple[_Crossing, ...] = ()

    def of(self, rows: pd.DataFrame) -> Ints:
        """Each match's group."""
        group: Ints = np.zeros(len(rows), dtype=np.int8)
        for crossing in self._crossings:
            group = crossing.used.searchsorted(crossing.pairs(group, rows)).astype(np.int32)
        return group

    def crossed(self, labels: pd.Series, column: str, matches: Spool) -> "Groups":
        """These groups, split further by the label that a `column` of the `matches` points to."""
        label, names = pd.factorize(labels, sort=True)
        crossing = _Crossing(column, label, len(names), label[:0])
        frames = matches.frames(*GROUP_COLUMNS)
        used, _ = counted(crossing.pairs(self.of(rows), rows) for rows in frames)
        pairs = (divmod(int(code), len(names)) for code in used)
        joined = [", ".join(filter(None, (self.names[old], names[new]))) for old, new in pairs]
        return Groups(tuple(joined or [""]), (*self._crossings, crossing._replace(used=used)))


def places(codes: Ints) -> list[tuple[int, Ints | slice]]:
    """Each value among `codes`, in order, and its positions."""
    if not len(codes) or codes.min() == codes.max():
        return [(code, slice(None)) for code in codes[:1].tolist()]
    small, values = pd.factorize(codes, sort=True)
    order = np.argsort(small.astype(np.min_scalar_type(len(values))), stable=True)  # sorts faster
    found = np.split(order, np.cumsum(np.bincount(small))[:-1])
    return list(zip(values.tolist(), found, strict=True))


def declare_groups(matches: Matches) -> Groups:
    """Cross the declared groups. No rule looks at a label, so decoys fall where targets would."""
    groups, experiment, forms = Groups(), matches.experiment, matches.forms
    if matches.origin.decoys_per_target > 1 and experiment.settings.groups:
        forms = forms.assign(proteins=as_targets(forms["proteins"]))
    for rule in experiment.settings.groups:
        kind, _, word = rule.partition(":")
        column = "form"
        if kind in ("run", "sample"):
            labels, column = matches.runs[kind], "run"
        elif kind == "charge":
            most = max(int(charge.max(initial=0)) for (charge,) in matches.every.arrays("charge"))
            labels, column = pd.Series([f"charge {z}" for z in range(most + 1)]), "charge"
        elif kind == "fasta":
            labels = _source(forms["proteins"], experiment)
        elif kind == "modified":
            labels = _either(_is_modified(forms), "modified", "unmodified")
        else:
            text, needle = ("proteins", word) if kind == "protein" else ("peptide", f"[{word}]")
            inside = forms[text].str.contains(needle, case=False, regex=False).to_numpy()
            if matches.is_headline:
                _require_decoys(rule, inside, forms["is_decoy"].to_numpy())
            labels = _either(inside, word, f"not {word}")
        groups = groups.crossed(labels, column, matches.every)
    return groups


def _either(flag: Bools, yes: str, no: str) -> pd.Series:
    return pd.Series([no, yes], dtype="str").take(flag.astype(np.int8))


def _require_decoys(rule: str, inside: Bools, is_decoy: Bools) -> None:
    """A rule that decoys cannot meet would leave its group's false targets uncounted."""
    if not inside.any():
        raise DecoyflowError(f"The group '{rule}' matches no peptide. Check its spelling.")
    if rule.startswith("protein") and not is_decoy[inside].any():
        raise DecoyflowError(
            f"The group '{rule}' holds no decoy, so its error cannot be counted. Use text that "
            "the decoys of its proteins also have in their ids."
        )


def _is_modified(forms: pd.DataFrame) -> Bools:
    """Whether a peptide has a modification that is not on (nearly) every site of its kind."""
    peptide = forms["peptide"]
    sites = peptide[peptide.str.contains("[", regex=False)].str.findall(_MODIFIED_SITE).explode()
    for site, count in sites.value_counts().items():
        chances = forms["sequence"].str.count(site[0]).sum() if site[0].isalpha() else len(forms)
        if count >= _FIXED_SHARE * chances:
            peptide = peptide.str.replace(site, "", regex=False)
    return peptide.str.contains("[", regex=False).to_numpy()


def _source(proteins: pd.Series, experiment: Experiment) -> pd.Series:
    """The first, by name, of the FASTA files that hold a peptide's proteins or their targets."""
    if not experiment.databases:
        raise DecoyflowError("The group 'fasta' needs the FASTA files. Give them with --fasta.")
    known = pd.concat(
        database.proteins[["id", "source"]] for database in experiment.databases.values()
    )
    source = known.drop_duplicates("id").set_index("id")["source"]
    links, protein = split_lists(proteins)
    found = protein.map(source)
    if found.isna().any():
        from decoyflow.database.decoy_tags import detect_tag, remove_tag

        if tag := experiment.settings.decoy_tag or detect_tag(protein):
            found = found.fillna(remove_tag(protein, tag).map(source))
    codes, names = pd.factorize(found, sort=True)
    links = links.where(codes[links.right] >= 0)
    first = Links.of(links.left, codes[links.right], (len(proteins), len(names))).first()
    return pd.Series([*names, "no FASTA"], dtype="str").take(first)
