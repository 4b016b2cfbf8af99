"""The signs of a run's quality that its accepted matches carry."""

from typing import Any

import numpy as np
import pandas as pd

from decoyflow.chemistry.enzymes import ENZYMES, Enzyme
from decoyflow.chemistry.masses import NEUTRON
from decoyflow.proteins.outcome import Outcome
from decoyflow.stats.arrays import Bools, Floats, Ints

_TRYPTIC_SHARE = 0.8
# Where this many errors are exactly 0, the file's masses are rounded too far to measure them.
_COARSE_SHARE = 0.1


def run_quality(outcome: Outcome) -> dict[str, dict[str, Any]]:
    """By run: the median precursor error, and the share of PSMs with a missed cleavage."""
    matches = outcome.matches
    rows = outcome.psms.rows[outcome.accepted(outcome.psms)]
    run, count = matches.column("run", rows), len(matches.runs)
    errors = np.full(count, np.nan)
    if {"exp_mass", "calc_mass"} <= set(matches.rows):
        ppm = mass_errors(matches.column("exp_mass", rows), matches.column("calc_mass", rows))
        if np.count_nonzero(ppm == 0) < _COARSE_SHARE * len(ppm):
            errors = pd.Series(ppm).groupby(run).median().reindex(range(count)).to_numpy()
    missed = _missed_shares(outcome, matches.column("form", rows), run)
    return {
        name: {"mass_error_ppm": error, "missed_cleavages": share}
        for name, error, share in zip(matches.runs["run"], errors, missed, strict=True)
    }


def mass_errors(measured: Floats, calculated: Floats) -> Floats:
    """In ppm, from the nearest isotope peak."""
    gap = measured - calculated
    gap -= np.rint(gap / NEUTRON) * NEUTRON
    return 1e6 * gap / np.where(calculated > 0, calculated, np.nan)


def has_missed_cleavage(sequences: pd.Series, enzyme: Enzyme) -> Bools:
    bonds = []
    for cut in enzyme.cuts:
        site, other = f"[{cut.residues}]", f"[^{cut.blockers}]" if cut.blockers else "."
        bonds.append(site + other if cut.after else other + site)
    return sequences.str.contains("|".join(bonds)).to_numpy()


def _missed_shares(outcome: Outcome, form: Ints, run: Ints) -> Floats:
    matches, databases = outcome.matches, outcome.experiment.databases
    sequences, count = matches.forms["sequence"], len(matches.runs)
    shares, totals = np.full(count, np.nan), np.bincount(run, minlength=count)
    for name in matches.runs["search"].unique() if len(form) and outcome.peptides else ():
        if name in databases:
            enzyme = databases[name].digestion.rule
        else:
            tryptic = sequences.str.contains("[KR]$").to_numpy()[form].mean() >= _TRYPTIC_SHARE
            enzyme = ENZYMES["trypsin"] if tryptic else None
        if enzyme:
            own = (matches.runs["search"] == name).to_numpy() & (totals > 0)
            missed = np.bincount(run[has_missed_cleavage(sequences, enzyme)[form]], minlength=count)
            shares[own] = missed[own] / totals[own]
    return shares
