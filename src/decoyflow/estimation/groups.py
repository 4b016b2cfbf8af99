"""The groups, declared by the user, within which the FDR is held."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links, split_lists
from decoyflow.database.drawn import as_targets
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.matches import Matches
from decoyflow.io.errors import DecoyflowError
from decoyflow.stats.arrays import Bools, Ints

_MODIFIED_SITE = r"^\[[^\]]*\]-|[A-Z]\[[^\]]*\]|-\[[^\]]*\]$"
_FIXED_SHARE = 0.99


@dataclass(frozen=True)
class Groups:
    """Each match's group. Without declared groups there is one, named ""."""

    codes: Ints
    names: list[str]

    def split(self, rows: Ints) -> list[tuple[str, Ints | slice]]:
        """Each occupied group's name, and its positions among `rows`."""
        if len(self.names) == 1:
            return [(self.names[0], slice(None))]
        codes = self.codes[rows].astype(np.min_scalar_type(len(self.names)))  # sorts faster
        order = np.argsort(codes, kind="stable")
        places = np.split(order, np.cumsum(np.bincount(codes, minlength=len(self.names)))[:-1])
        return [(name, at) for name, at in zip(self.names, places, strict=True) if len(at)]

    def crossed(self, labels: pd.Series, row_of: Ints) -> "Groups":
        """These groups, split further by the label at each match's `row_of`."""
        codes, names = pd.factorize(labels, sort=True)
        used, combined = np.unique(
            self.codes.astype(np.int64) * len(names) + codes[row_of], return_inverse=True
        )
        pairs = (divmod(int(code), len(names)) for code in used)
        return Groups(
            combined.astype(np.int32),
            [", ".join(filter(None, (self.names[old], names[new]))) for old, new in pairs] or [""],
        )


def declare_groups(matches: Matches) -> Groups:
    """Cross the declared groups. No rule looks at a label, so decoys fall where targets would."""
    groups = Groups(np.zeros(len(matches.rows), dtype=np.int8), [""])
    experiment, forms, form = matches.experiment, matches.forms, matches.column("form")
    if matches.origin.decoys_per_target > 1 and experiment.settings.groups:
        forms = forms.assign(proteins=as_targets(forms["proteins"]))
    for rule in experiment.settings.groups:
        kind, _, word = rule.partition(":")
        if kind in ("run", "sample"):
            groups = groups.crossed(matches.runs[kind], matches.column("run"))
        elif kind == "charge":
            charge = matches.column("charge")
            names = pd.Series([f"charge {z}" for z in range(charge.max(initial=0) + 1)])
            groups = groups.crossed(names, charge)
        elif kind == "fasta":
            groups = groups.crossed(_source(forms["proteins"], experiment), form)
        elif kind == "modified":
            groups = groups.crossed(_either(_is_modified(forms), "modified", "unmodified"), form)
        else:
            column, needle = ("proteins", word) if kind == "protein" else ("peptide", f"[{word}]")
            inside = forms[column].str.contains(needle, case=False, regex=False).to_numpy()
            if matches.is_headline:
                _require_decoys(rule, inside, forms["is_decoy"].to_numpy())
            groups = groups.crossed(_either(inside, word, f"not {word}"), form)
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
