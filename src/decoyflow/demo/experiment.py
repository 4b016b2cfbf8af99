"""A small simulated experiment with known truth, for the demo and for tests."""

from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.proforma import spell
from decoyflow.demo.proteome import simulate_proteome, tryptic_peptides
from decoyflow.demo.spectra import simulate_spectra
from decoyflow.io.files import atomic
from decoyflow.spectra.mgf import write_mgf
from decoyflow.spectra.model import Spectra
from decoyflow.stats.arrays import Floats

_PRESENT_SHARE = 0.65
_FOREIGN_SHARE = 0.25
_OXIDIZED_SHARE = 0.25
_TRUTH = ["run", "spectrum", "charge", "peptide", "sequence", "proteins", "source", "is_foreign"]


def simulate_experiment(
    *, seed: int, runs: int = 2, spectra: int = 8000, proteins: int | None = None
) -> tuple[pd.DataFrame, dict[str, Spectra], pd.DataFrame]:
    """The proteome, each run's `spectra` spectra, and the truth about each spectrum.

    There is by default one protein for eight spectra, and 65% of them are in the sample. A quarter
    of the spectra are foreign: their peptides are in no protein. In the truth, `proteins` are all
    that give the peptide, and `source` is the one that it came from; both are empty if foreign.
    """
    rng = np.random.default_rng(seed)
    proteome = simulate_proteome(proteins or max(runs * spectra // 8, 20), rng)
    native = tryptic_peptides(proteome["sequence"])
    native["source"] = proteome["id"].array.take(native["protein"].to_numpy())
    native["key"] = native["sequence"].str.replace("I", "L")
    owners: dict[str, dict[str, None]] = {}
    for key, source in zip(native["key"].tolist(), native["source"].tolist(), strict=True):
        owners.setdefault(key, {})[source] = None
    foreign = tryptic_peptides(simulate_proteome(len(proteome) // 2 + 1, rng)["sequence"])
    foreign = foreign.assign(source="", key=foreign["sequence"].str.replace("I", "L"))
    foreign = foreign[[key not in owners for key in foreign["key"].tolist()]]

    is_present = rng.permutation(len(proteome)) < _PRESENT_SHARE * len(proteome)
    abundance = rng.lognormal(0, 1.1, len(proteome)) * is_present
    pool = pd.concat(
        [
            _with_chances(native, abundance[native["protein"]], 1 - _FOREIGN_SHARE, rng),
            _with_chances(foreign, np.ones(len(foreign)), _FOREIGN_SHARE, rng),
        ],
        ignore_index=True,
    )

    measured, truths = {}, []
    for number in range(1, runs + 1):
        name = f"simulated_{number}"
        ions = _ionize(pool.iloc[rng.choice(len(pool), spectra, p=pool["chance"].to_numpy())], rng)
        measured[name], rows = simulate_spectra(ions, rng)
        truths.append(
            ions.iloc[rows].assign(run=name, spectrum=measured[name].index["spectrum"].array)
        )
    truth = pd.concat(truths, ignore_index=True)
    truth["proteins"] = [";".join(owners.get(key, ())) for key in truth["key"].tolist()]
    truth["is_foreign"] = truth["source"] == ""
    return proteome, measured, truth[[*_TRUTH, "quality"]]


def _with_chances(
    peptides: pd.DataFrame, abundance: Floats, share: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Add each peptide's chance of being picked for a spectrum. The chances sum to `share`."""
    response = rng.lognormal(0, 1.0, len(peptides)) * np.where(peptides["missed"], 0.15, 1)
    signal = abundance * response
    return peptides.assign(chance=share * signal / signal.sum())


def _ionize(peptides: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Add `peptide`, `charge` and `quality`. Long and basic peptides take more protons."""
    sequence = peptides["sequence"]
    protons = 1.35 + 0.4 * sequence.str.count("[KRH]") + 0.03 * sequence.str.len()
    charge = np.clip(np.rint(protons.to_numpy() + rng.normal(0, 0.35, len(peptides))), 2, 4)
    oxidized = rng.random(len(peptides)) < _OXIDIZED_SHARE
    forms = []
    for residues, is_oxidized in zip(sequence.tolist(), oxidized.tolist(), strict=True):
        shifts = [(at, "Carbamidomethyl") for at, r in enumerate(residues, 1) if r == "C"]
        if is_oxidized and "M" in residues:
            shifts.append((residues.index("M") + 1, "Oxidation"))
        forms.append(spell(residues, sorted(shifts)) if shifts else residues)
    quality = np.round(rng.normal(0.1, 1.2, len(peptides)), 3)
    return peptides.assign(peptide=forms, charge=charge.astype(np.int16), quality=quality)


def write_demo(
    folder: Path, *, seed: int, runs: int = 2, spectra: int = 8000, proteins: int | None = None
) -> None:
    """Write simulated.fasta, simulated_1.mgf, ... of `spectra` spectra each, and truth.tsv.

    The default search settings suit them.
    """
    proteome, measured, truth = simulate_experiment(
        seed=seed, runs=runs, spectra=spectra, proteins=proteins
    )
    with atomic(folder / "simulated.fasta") as partial, partial.open("w", newline="\n") as out:
        for name, description, sequence in proteome.itertuples(index=False):
            lines = [sequence[start : start + 60] for start in range(0, len(sequence), 60)]
            out.write("\n".join([f">{name} {description}", *lines, ""]))
    for name, run in measured.items():
        titles = [f"{name} {native_id}" for native_id in run.index["native_id"].tolist()]
        write_mgf(run, folder / f"{name}.mgf", titles=titles)
    truth = truth.assign(is_foreign=np.where(truth["is_foreign"], "true", "false"))
    with atomic(folder / "truth.tsv") as partial:
        truth.to_csv(partial, sep="\t", index=False, lineterminator="\n")
