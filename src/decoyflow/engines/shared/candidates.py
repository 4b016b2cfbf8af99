"""Which of an engine's matches are kept. No rule here looks at a decoy label."""

from collections import Counter

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import NEUTRON, peptide_masses
from decoyflow.config.search import SearchSettings, parse_tolerance
from decoyflow.engines.shared.queries import Queries
from decoyflow.stats.hashing import hash_text

# Engines round masses, and differ in the spacing of isotopes.
_SLACK_DA = 0.05


def add_peptide_columns(
    frame: pd.DataFrame, queries: Queries, search: SearchSettings
) -> pd.DataFrame:
    """Add both masses in double precision, and the features that all engines share.

    `isotope_error` is the one, of those allowed, that leaves the smallest `precursor_ppm`.
    """
    exp_mass, calc_mass = queries.mass[frame["query"].to_numpy()], peptide_masses(frame["peptide"])
    isotopes = np.array(sorted(set(search.isotope_errors)))
    errors = (exp_mass - calc_mass)[:, None] - isotopes * NEUTRON
    nearest = np.abs(errors).argmin(axis=1)
    ppm = errors[np.arange(len(frame)), nearest] / calc_mass * 1e6
    codes, sequences = pd.factorize(frame["sequence"])
    missed = np.zeros(len(sequences))
    if search.rule:
        inner_site = f"(?<=.){search.rule.site_pattern}(?=.)"
        missed = pd.Series(sequences, dtype=object).str.count(inner_site).to_numpy(np.float64)
    return frame.assign(
        exp_mass=exp_mass,
        calc_mass=calc_mass,
        precursor_ppm=ppm,
        abs_precursor_ppm=np.abs(ppm),
        isotope_error=isotopes[nearest].astype(np.float64),
        peptide_length=frame["sequence"].str.len().astype(np.float64),
        missed_cleavages=missed[codes],
    )


def within_settings(
    frame: pd.DataFrame, search: SearchSettings, strict: bool, removed: Counter[str]
) -> pd.DataFrame:
    """The matches that `search` allows; `removed` counts the others by their first fault."""
    allowed = {
        "with B, J, X or Z": ~frame["sequence"].str.contains("[BJXZ]"),
        "of another length": frame["peptide_length"].between(search.min_length, search.max_length),
    }
    if strict:
        width, unit = parse_tolerance(search.precursor_tolerance)
        window = width * frame["calc_mass"] / 1e6 if unit == "ppm" else width
        error = frame["abs_precursor_ppm"] * frame["calc_mass"] / 1e6
        modifications = frame["variable_modifications"]
        allowed |= {
            "with other or more modifications": modifications <= search.max_variable_modifications,
            "with more missed cleavages": frame["missed_cleavages"] <= search.missed_cleavages,
            "outside the precursor windows": error <= window + _SLACK_DA,
        }
    keep = np.ones(len(frame), bool)
    for reason, passes in allowed.items():
        removed[reason] += int((keep & ~passes.to_numpy(bool)).sum())
        keep &= passes.to_numpy(bool)
    return frame[keep]


def best(frame: pd.DataFrame, by: str, count: int) -> pd.DataFrame:
    """The `count` best rows for each value of `by`, best first. Ties follow a peptide's hash."""
    keys = [frame["query"], hash_text(frame["peptide"]), -frame["score"], frame[by]]
    ordered = frame.iloc[np.lexsort(keys)].drop_duplicates(["query", "peptide"])
    return ordered[ordered.groupby(by).cumcount() < count].reset_index(drop=True)


def pool_proteins(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each peptide the proteins of all its rows. With any target among them it is a target."""
    pairs = frame[["peptide", "proteins"]].drop_duplicates()
    pairs = pairs[pairs["peptide"].duplicated(keep=False)]
    if pairs.empty:
        return frame
    ids: dict[str, set[str]] = {}
    for peptide, proteins in zip(pairs["peptide"], pairs["proteins"], strict=True):
        ids.setdefault(peptide, set()).update(proteins.split(";"))
    pooled = {peptide: ";".join(sorted(names)) for peptide, names in ids.items()}
    return frame.assign(
        proteins=frame["peptide"].map(pooled).fillna(frame["proteins"]).astype("str"),
        is_decoy=frame.groupby("peptide")["is_decoy"].transform("all"),
    )


def merge_shards(earlier: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """Sage's matches from two parts of a database.

    The hyperscore does not depend on the part. The counts of candidates add up; the Poisson
    probability cannot be recomputed, and is left out.
    """
    both = pd.concat([earlier, later], ignore_index=True).drop(columns="poisson", errors="ignore")
    if "scored_candidates" in both:
        counts = [
            part.groupby("query")["scored_candidates"].first()
            for part in (earlier, later)
            if len(part)
        ]
        if counts:
            total = pd.concat(counts).groupby(level=0).sum()
            both["scored_candidates"] = both["query"].map(total)
    return both
