"""Warnings of stated tolerances that do not fit a run, from the matches that its search found."""

from collections.abc import Iterable

import pandas as pd

from decoyflow.columnar.psms import PsmTable
from decoyflow.config.measured import SIDES
from decoyflow.config.search import SearchSettings
from decoyflow.engines.shared.base import is_low_resolution
from decoyflow.evidence.features import _confident
from decoyflow.io.notes import Notes
from decoyflow.spectra.model import Spectra
from decoyflow.tolerances.errors import FEWEST_PEPTIDES
from decoyflow.tolerances.resolution import are_coarse
from decoyflow.tolerances.widths import Width, fragment_width, precursor_width

MISFIT = "tolerance-misfit"
_MOST_PEPTIDES = 500
_MANY_SPECTRA = 100
_TOO_MANY_MISSED = {"precursor": 0.05, "fragment": 0.15}
_TOO_MANY_TIMES = {"precursor": 50, "fragment": 10}


def warn_of_misfit(
    run: str,
    tables: Iterable[PsmTable],
    spectra: Spectra,
    search: SearchSettings,
    notes: Notes,
    sides: Iterable[str] = SIDES,
) -> None:
    """`tables` are those of the run's engines. Measured tolerances are passed over."""
    stated = [side for side in sides if f"{side}_tolerance" not in spectra.tolerances]
    if not stated:
        return
    matches, coarse = max((_matches(table) for table in tables), key=len), are_coarse(spectra)
    fit, is_enough = None, len(matches) >= FEWEST_PEPTIDES
    if "fragment" in stated and is_enough:
        fit = fragment_width(matches, spectra, search.ions, coarse=bool(coarse))
    is_lost = not fit or fit.misses(search.fragment_tolerance) > 0.5
    if "fragment" in stated and coarse and is_lost and not is_low_resolution(search):
        notes.warn(
            MISFIT,
            f"{run}: the fragment tolerance of {search.fragment_tolerance} is far too narrow, "
            "as the fragments have the low resolution of an ion trap. Most matches are lost.",
            'Give --fragment-tolerance auto, or --fragment-tolerance "0.5 Da".',
        )
        stated.remove("fragment")
    if not is_enough:
        if len(spectra) >= _MANY_SPECTRA and stated:
            _warn_of_nothing(run, stated, search, notes)
        return
    if "precursor" in stated:
        own = precursor_width(matches, search.precursor_tolerance)
        _judge(run, "precursor", own, search, notes)
    if "fragment" in stated and fit:
        _judge(run, "fragment", fit, search, notes)


def _matches(table: PsmTable) -> pd.DataFrame:
    rows, _ = _confident(table.frame, table.origin.decoys_per_target, 1)
    return table.frame.iloc[rows[:_MOST_PEPTIDES]]


def _judge(run: str, side: str, fit: Width, search: SearchSettings, notes: Notes) -> None:
    tolerance, flag = getattr(search, f"{side}_tolerance"), f"--{side}-tolerance auto"
    start = f"{run}: the {side} tolerance of {tolerance}"
    if (missed := fit.misses(tolerance)) > _TOO_MANY_MISSED[side]:
        centre = f"centre on {fit.offset_ppm:+g} ppm and " * bool(fit.offset_ppm)
        notes.warn(
            MISFIT,
            f"{start} is too narrow. The errors {centre}reach beyond it: "
            f"about {missed:.0%} of the {side}s, or more, are lost.",
            f"Give {flag}, which measures the width and corrects the offset.",
        )
    elif fit.times(tolerance) > _TOO_MANY_TIMES[side] and fit.is_whole:
        notes.warn(
            MISFIT,
            f"{start} is far wider than the {fit.tolerance} that the errors need, which lets "
            "chance matches crowd out true ones.",
            f"Unless that is meant, give {flag}.",
        )


def _warn_of_nothing(run: str, sides: list[str], search: SearchSettings, notes: Notes) -> None:
    widths = (f"{side} tolerance of {getattr(search, f'{side}_tolerance')}" for side in sides)
    notes.warn(
        "tolerance-in-doubt",
        f"{run}: so few spectra match that the {' or the '.join(widths)} may not fit.",
        f"Unless few are expected, try {' '.join(f'--{side}-tolerance auto' for side in sides)}.",
    )
