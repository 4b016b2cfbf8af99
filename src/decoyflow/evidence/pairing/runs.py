"""Every run of some finished results, given to its spectrum file and renamed after it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON, peptide_masses
from decoyflow.columnar.psms import PsmTable
from decoyflow.evidence.pairing import unsaid
from decoyflow.evidence.pairing.confirm import MEASURED, RunMatches, Trial, fault
from decoyflow.evidence.pairing.naming import BY_NAME, SUFFIX, Catalogue, Found, charges_of
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.readers.ids import extract, run_name
from decoyflow.readers.runs import stacked
from decoyflow.sources.choice import some
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Ints

_SURE = 0.9
_FEWEST_FOR_A_GUESS = 3
_REMEDY = (
    "Give the very file that was searched, as converting or filtering may renumber its spectra, "
    "or leave out --spectra."
)


@dataclass(frozen=True)
class SpectrumFile:
    run: str
    name: str  # of the user's file
    stored: Path  # the normalized spectra

    def is_called(self, run: str) -> bool:
        names = {self.run.casefold(), run_name(self.name).casefold()}
        return bool(names & {run.casefold(), run.rpartition("/")[2].casefold()})


@dataclass(frozen=True)
class _Pair:
    file: SpectrumFile
    way: str
    rows: Ints  # each match's spectrum, or -1


def pair_results(
    read: Callable[[], Iterable[PsmTable]],
    files: Sequence[SpectrumFile],
    notes: Notes,
    *,
    fixed: Sequence[str] = (),
    split_precursors: bool = False,
    sources: Mapping[tuple[str, str], str] | None = None,
) -> Iterator[tuple[SpectrumFile, dict[str, PsmTable]]]:
    """Each of `files` with every engine's matches in it, under its own run name and spectrum ids.

    `read` gives the results, with no engine's run in two tables. It is called twice: all is checked
    before anything is given, yet only one table is held. `sources` has each engine's run's file.
    """
    catalogue = lru_cache(4)(lambda file: Catalogue(Spectra.read_index(file.stored)))
    guesses = unsaid.guesses(fixed)
    pairs: dict[tuple[str, str], _Pair] = {}
    fits: dict[str, Ints] = {}
    blank: dict[str, PsmTable] = {}
    for engine, run, table in _runs(read()):
        subject = f"the run '{run}' of {(sources or {}).get((engine, run), engine)}"
        matches = RunMatches(table.frame, guesses)
        file, found = _pair(matches, run, subject, files, catalogue, notes)
        rows = found.spectra["row"].reindex(table.frame["spectrum"]).to_numpy(np.int32)
        pairs[engine, run] = _Pair(file, found.way, rows)
        fits[engine] = fits.get(engine, 0) + matches.fits(catalogue(file), found)
        blank.setdefault(engine, table.with_frame(table.frame[:0].copy()))
    _refuse_repeats(pairs)
    added = {engine: _best_guess(engine, guesses, own, notes) for engine, own in fits.items()}

    due = Counter(pair.file for pair in pairs.values())
    if unused := [file for file in files if file not in due]:
        notes.warn(
            "spectra-without-results",
            f"No result belongs to {some(file.name for file in unused)}.",
            "Add their results, or leave them out, unless they are blanks.",
        )
        yield from ((file, dict(sorted(blank.items()))) for file in unused)
    held: dict[SpectrumFile, dict[str, list[PsmTable]]] = {}
    for engine, run, table in _runs(read()):
        pair = pairs.pop((engine, run))
        frame = table.frame.assign(peptide=unsaid.with_fixed(table.frame["peptide"], added[engine]))
        frame = _renamed(frame, pair, Spectra.read_index(pair.file.stored), split_precursors)
        held.setdefault(pair.file, {}).setdefault(engine, []).append(table.with_frame(frame))
        due[pair.file] -= 1
        if not due[pair.file]:
            own = held.pop(pair.file)
            yield pair.file, {e: stacked(own.get(e, [blank[e]])) for e in sorted(blank)}


def _runs(tables: Iterable[PsmTable]) -> Iterator[tuple[str, str, PsmTable]]:
    for table in tables:
        if not table.origin.has_peptides:
            raise DecoyflowError("Plain lists of scores name no spectra. Leave out --spectra.")
        for run, frame in table.frame.groupby("run"):
            yield table.origin.engine, str(run), table.with_frame(frame)


def _pair(
    matches: RunMatches,
    run: str,
    subject: str,
    files: Sequence[SpectrumFile],
    catalogue: Callable[[SpectrumFile], Catalogue],
    notes: Notes,
) -> tuple[SpectrumFile, Found]:
    """A file of the run's name must be its own. For want of one, the precursors choose."""

    def unlikeness(file: SpectrumFile) -> tuple[float, str]:
        return -SequenceMatcher(None, run.casefold(), file.run.casefold()).ratio(), file.run

    named = [file for file in files if file.is_called(run)]
    trials: dict[SpectrumFile, Trial] = {}
    for file in sorted(named or files, key=unlikeness):
        trials[file] = matches.trial(catalogue(file))
        if trials[file].found.spectra["same"].mean() > _SURE:
            break
    file, trial = max(trials.items(), key=lambda tried: tried[1].found.merit)
    found = matches.find(catalogue(file), trial)
    if cause := fault(matches.frame, found, trial.weighing, catalogue(file)):
        if named or len(files) == 1:
            raise DecoyflowError(f"{file.name} does not fit {subject}: {cause}. {_REMEDY}")
        raise DecoyflowError(
            f"No spectrum file has the name of {subject}, and none fits it. {file.name} comes "
            f"nearest, but {cause}. Give --spectra the file that was searched, for every run."
        )
    _report(found, trial, f"{subject[0].upper()}{subject[1:]}", file, notes)
    return file, found


def _report(found: Found, trial: Trial, subject: str, file: SpectrumFile, notes: Notes) -> None:
    spectra = found.spectra
    near, absent = spectra["near"], spectra["row"] < 0
    notes.info(
        "spectra-paired",
        f"{subject} is paired with {file.name} by {found.way}; the precursors confirm "
        f"{near.sum():,} of its {len(spectra):,} spectra.",
    )
    if absent.any():
        notes.warn(
            "spectra-absent",
            f"{subject} names {absent.sum():,} spectra that {file.name} lacks, such as "
            f"'{spectra.index[absent].min()}'. Their matches are kept, with no evidence added.",
            "Give the very file that was searched.",
        )
    is_loose = trial.weighing.column == MEASURED and spectra["same"].mean() < 0.5
    if (doubtful := ~absent & ~(spectra["same"] if is_loose else near)).any():
        how = (
            "agree with their precursors only roughly"
            if is_loose
            else "have no measured mass, and no peptide that weighs what the precursor does"
        )
        notes.warn(
            "pairs-unconfirmed",
            f"{subject}: {doubtful.sum():,} of {len(spectra):,} spectra, such as "
            f"'{spectra.index[doubtful].min()}', {how}. They are paired as the others are.",
            f"Check that {file.name} is the file that was searched, and name any fixed "
            "modification that the results omit in search.fixed_modifications.",
        )


def _refuse_repeats(pairs: Mapping[tuple[str, str], _Pair]) -> None:
    """Two runs may be parts of one file, but one spectrum must not be counted twice."""
    earlier: dict[tuple[str, SpectrumFile], list[str]] = {}
    for (engine, run), pair in sorted(pairs.items(), key=lambda item: item[0]):
        for other in earlier.setdefault((engine, pair.file), []):
            if np.isin(pair.rows[pair.rows >= 0], pairs[engine, other].rows).any():
                raise DecoyflowError(
                    f"The runs '{other}' and '{run}' of {engine} both match the same spectra of "
                    f"{pair.file.name}. Give one search of each spectrum file for each engine."
                )
        earlier[engine, pair.file].append(run)


def _best_guess(engine: str, guesses: list[unsaid.Guess], fits: Ints, notes: Notes) -> unsaid.Guess:
    """One for all of an engine's runs, so that a peptide is spelt alike in each."""
    if fits.max() < fits[0] + _FEWEST_FOR_A_GUESS:
        return ()
    guess = guesses[int(fits.argmax())]
    notes.info(
        "fixed-modifications-added",
        f"The peptides of {engine} weigh what their precursors do only with "
        f"{', '.join(guess)}, which the results leave unsaid. They are written with it.",
    )
    return guess


def _renamed(frame: pd.DataFrame, pair: _Pair, index: pd.DataFrame, split: bool) -> pd.DataFrame:
    """Under the file's names, and with any charge, mass or time that only the spectra state."""
    spectra, ids = index.reindex(pair.rows).set_axis(frame.index), frame["spectrum"]
    suffix = extract(ids, f"(?P<suffix>{SUFFIX})")["suffix"].fillna("") if split else ""
    # The number of an absent spectrum must not pass for another's scan.
    unpaired = ids if pair.way == BY_NAME else "absent:" + ids
    mz, charge = spectra["precursor_mz"].to_numpy(), frame["charge"].to_numpy()
    if not charge.all():
        mass = peptide_masses(frame["peptide"])
        charge = np.where(np.isnan(mz + mass), charge, charges_of(mass, charge, mz))
    stated = frame.reindex(columns=[MEASURED, "rt_seconds"])
    weighed = np.where(charge > 0, (mz - PROTON) * charge, np.nan)
    return frame.assign(
        run=pd.Series(pair.file.run, frame.index, "str"),
        spectrum=(spectra["spectrum"] + suffix).fillna(unpaired),
        charge=charge.astype(np.int16),
        exp_mass=stated[MEASURED].where(stated[MEASURED] > 0, weighed),
        rt_seconds=spectra["rt_seconds"].fillna(stated["rt_seconds"]),
    )
