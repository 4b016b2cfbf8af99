"""One run's matches against one spectrum file: every pair is confirmed by its precursor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON, peptide_masses
from decoyflow.evidence.pairing.naming import Catalogue, Found, is_same
from decoyflow.evidence.pairing.unsaid import Guess, with_fixed
from decoyflow.stats.arrays import Floats, Ints
from decoyflow.stats.fdr import q_values

MEASURED = "exp_mass"
_SAMPLE = 200
_LEVEL = 0.01
_STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Weighing:
    """Where the matches' masses come from: a column, or else the peptides with a `guess`."""

    column: str = ""
    is_mz: bool = False  # some files give m/z for mass
    guess: Guess = ()

    def masses(self, frame: pd.DataFrame) -> Floats:
        if not self.column:
            return peptide_masses(with_fixed(frame["peptide"], self.guess))
        stated = frame[self.column].where(frame[self.column] > 0).to_numpy()
        return (
            (stated - PROTON) * frame["charge"].clip(lower=1).to_numpy() if self.is_mz else stated
        )


@dataclass(frozen=True)
class Trial:
    """The best way to read a sample of the matches."""

    weighing: Weighing
    found: Found


def best_matches(frame: pd.DataFrame, count: int) -> pd.DataFrame:
    """The winners of the best spectra, whatever their label and the order of the rows."""
    keys = ["score", "spectrum", "peptide", "charge"]
    ranked = frame.sort_values(keys, ascending=[False, True, True, True])
    return ranked.drop_duplicates("spectrum").head(count)


def _claims(frame: pd.DataFrame, mass: Floats) -> pd.DataFrame:
    claims = frame.reindex(columns=["spectrum", "charge", "rt_seconds"]).assign(mass=mass)
    return claims.set_axis(["id", "charge", "seconds", "mass"], axis=1).drop_duplicates()


class RunMatches:
    """One engine's matches in one run."""

    def __init__(self, frame: pd.DataFrame, guesses: Sequence[Guess]) -> None:
        self.frame, self._guesses = frame, guesses
        self._sample = best_matches(frame, _SAMPLE)

    @cached_property
    def _guessed(self) -> list[Floats]:
        return [Weighing(guess=guess).masses(self._sample) for guess in self._guesses]

    def trial(self, catalogue: Catalogue) -> Trial:
        """The first weighing under which most precursors agree; failing that, the best."""
        sample, trials = self._sample, []
        for column in (name for name in (MEASURED, "calc_mass") if name in sample):
            for weighing in (Weighing(column), Weighing(column, is_mz=True)):
                found = catalogue.best(_claims(sample, weighing.masses(sample)))
                trials.append(Trial(weighing, found))
                if found.spectra["near"].mean() > 0.5:
                    return trials[-1]
        # A measured mass is never overruled, unless it is a filler, the same in every row.
        if MEASURED not in sample or sample[MEASURED].nunique() < 2:
            copies = sample.take(np.tile(np.arange(len(sample)), len(self._guesses)))
            found = catalogue.best(_claims(copies, np.concatenate(self._guessed)))
            best = int(self.fits(catalogue, found).argmax())
            found = catalogue.find(_claims(sample, self._guessed[best]), found.way)
            trials.append(Trial(Weighing(guess=self._guesses[best]), found))
        return max(trials, key=lambda trial: trial.found.merit)

    def find(self, catalogue: Catalogue, trial: Trial) -> Found:
        claims = _claims(self.frame, trial.weighing.masses(self.frame))
        return catalogue.find(claims, trial.found.way)

    def fits(self, catalogue: Catalogue, found: Found) -> Ints:
        """For each guess, how many of the best peptides then weigh what their precursors do."""
        row = found.spectra["row"].reindex(self._sample["spectrum"]).to_numpy()
        mz, charge = np.append(catalogue.mz, np.nan)[row], self._sample["charge"].to_numpy()
        return np.array([is_same(mass, charge, mz).sum() for mass in self._guessed])


def fault(
    frame: pd.DataFrame, found: Found, weighing: Weighing, catalogue: Catalogue
) -> str | None:
    """What shows that these are not the spectra that were searched.

    A peptide may differ from its precursor, as in an open search, so only most of them must agree.
    """
    spectra = found.spectra.sort_index()
    absent, total = spectra["row"] < 0, len(spectra)
    wrong = spectra[~absent & ~spectra["near"] & spectra["claimed"].notna()]
    is_shown = weighing.column == MEASURED or len(wrong) >= spectra["near"].sum()
    if len(wrong) and is_shown:
        name, row = wrong.index[0], wrong["row"].iloc[0]
        return (
            f"{len(wrong):,} of its {total:,} spectra have another precursor there, even by "
            f"{found.way}, which fits best: '{name}' has m/z {wrong['claimed'].iloc[0]:.3f} in the "
            f"results, but spectrum {catalogue.index['spectrum'].iloc[row]} has "
            f"{catalogue.mz[row]:.3f}"
        )
    if absent.any() and (harm := _harm_of_absence(frame, spectra.index[absent])):
        first = spectra.index[absent][0]
        return f"{absent.sum():,} of its {total:,} spectra are not there, such as '{first}'; {harm}"
    if not spectra["near"].any():
        return "its matches have no masses by which a precursor could confirm them"
    return None


def _harm_of_absence(frame: pd.DataFrame, absent: pd.Index) -> str | None:
    """A file may lack poor spectra, as after a filter for quality, as long as that does no harm.

    It must not deny evidence to more of the confident matches than are false anyway. Nor may it
    deny it to decoys rather than false targets, for a model would then learn the label.
    """
    best = best_matches(frame, len(frame))
    score, is_decoy = best["score"].to_numpy(), best["is_decoy"].to_numpy(bool)
    is_absent = best["spectrum"].isin(absent).to_numpy()
    is_confident = (q_values(score, is_decoy) <= _LEVEL) & ~is_decoy
    if not is_confident.any():
        return "no match is confident enough to show that only poor ones are missing"
    if is_absent[is_confident].mean() > _LEVEL:
        return f"they hold {is_absent[is_confident].sum():,} of its confident matches"
    # A database may have more decoys than targets, which then shows among the matches present.
    others = is_decoy[~is_absent & ~is_confident]
    share, count = max(0.5, others.sum() / (len(others) + 1)), is_absent.sum()
    decoys = is_decoy[is_absent].sum()
    if decoys - share * count > _STANDARD_ERRORS * np.sqrt(count * share * (1 - share)):
        return f"decoys match {decoys:,} of them, so the evidence would favour false targets"
    return None
