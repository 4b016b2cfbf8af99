"""A results folder with sequences and stored spectra, for a report of any size, without a search.

`decoyflow fdr` analyses made-up matches to a made-up FASTA. Their spectra are then stored where
`decoyflow run` would have put them.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON
from decoyflow.columnar.writing import write_table
from decoyflow.config.settings import Settings
from decoyflow.database.fasta import write_fasta
from decoyflow.evidence.fragments import Chains, fragment_ions
from decoyflow.io.files import read_json, write_json
from decoyflow.pipeline import analyse
from decoyflow.spectra.model import Spectra, offsets_of

PEPTIDES_IN_PROTEIN = 36  # of 15 residues on average, for about the length of a human protein
ERROR_PPM = 3.0  # of every precursor and fragment
_RESIDUES = np.frombuffer(b"ADEFGHLMNQSTVWY", np.uint8)
_NOISE_PEAKS = 120


def simulate_matches(
    proteins: int, peptides: int, psms: int, runs: int, seed: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The proteins, and `psms` right matches to `peptides` of theirs, spread evenly. A tenth as
    many wrong targets and decoys each score lower. One right peptide in ten has an oxidation."""
    rng, wrong = np.random.default_rng(seed), psms // 10
    lengths = rng.integers(8, 22, proteins * PEPTIDES_IN_PROTEIN)
    letters = rng.choice(_RESIDUES, (len(lengths), 22))
    letters[np.arange(22) >= lengths[:, None]] = 0
    letters[np.arange(len(lengths)), lengths] = ord("K")
    pool = pd.Series(letters.view("S22").ravel().astype(str), dtype="str")
    number = pd.Series(range(proteins)).astype("str")
    fasta = pd.DataFrame(
        {
            "id": "sp|Q" + number + "|PR" + number + "_HUMAN",
            "description": "Guanine nucleotide-binding protein subunit " + number
            + " OS=Homo sapiens OX=9606 GN=GNG" + number + " PE=1 SV=1",
            "sequence": pool.groupby(pool.index % proteins).agg("".join),
        }
    )  # fmt: skip
    row = np.concatenate([np.arange(psms) % peptides, rng.integers(peptides, len(pool), 2 * wrong)])
    is_decoy, at = np.arange(len(row)) >= psms + wrong, np.arange(len(row))
    sequence = pool[row].reset_index(drop=True)
    sequence = sequence.mask(is_decoy, sequence[is_decoy].str[::-1])
    peptide = sequence.mask(row % 10 == 9, sequence.str.replace("M", "M[Oxidation]", n=1))
    mass = Chains.parse(peptide, sequence).masses()
    matches = {
        "run": "run_" + pd.Series(rng.integers(runs, size=len(row))).astype("str"),
        "spectrum": at + 1,
        "charge": np.where(row % 3 == 2, 3, 2),
        "peptide": peptide,
        "sequence": sequence,
        "proteins": np.where(is_decoy, "DECOY_", "") + fasta["id"].to_numpy()[row % proteins],
        "is_decoy": is_decoy,
        "score": rng.normal(8.0 * (at < psms), 1),
        "calc_mass": mass,
        "exp_mass": mass * (1 + ERROR_PPM / 1e6),
        "rt_seconds": rng.uniform(0, 7200, len(row)),
    }
    return fasta, pd.DataFrame(matches)


def write_folder(folder: Path, fasta: pd.DataFrame, matches: pd.DataFrame, **more: object) -> Path:
    """Gives the results, whose report lacks the spectra as yet. Only best ones are stored."""
    write_fasta(folder / "proteins.fasta", fasta)
    write_table(folder / "matches.tsv", matches)
    files = {"results": [folder / "matches.tsv"], "fasta": [f"{folder}/proteins.fasta"]}
    out = folder / "out"
    given = {"method": "tdc", "compare": False, "out": out, **files, **more}
    analyse(Settings.model_validate(given))
    summary = read_json(out / "summary.json")
    best = matches.sort_values("score").drop_duplicates("peptide", keep="last")
    for run, own in best.groupby("run"):
        _spectra(own).write(out / "work" / "spectra" / f"{run}.parquet")
        summary["inputs"].append({"path": f"{folder}/{run}.mgf", "run": run, "spectra": len(own)})
    summary["settings"]["search_sets"] = {}
    write_json(out / "summary.json", summary)
    return out


def _spectra(matches: pd.DataFrame) -> Spectra:
    """Every y ion, with an intensity that grows with its m/z, among weak noise far from them."""
    rng, charge = np.random.default_rng(0), matches["charge"].to_numpy()
    chains = Chains.parse(matches["peptide"], matches["sequence"])
    ions = fragment_ions(chains, np.full(len(charge), 2), ("y",))
    owner = np.append(ions.row, np.repeat(np.arange(len(charge)), _NOISE_PEAKS))
    noise = rng.uniform(20, 50, len(charge) * _NOISE_PEAKS)
    mz = np.append(ions.mz * (1 + ERROR_PPM / 1e6), noise)
    order = np.argsort(owner * 1e4 + mz)
    index = {
        "spectrum": matches["spectrum"].astype("str").array,
        "native_id": "",
        "position": matches["spectrum"].to_numpy(),
        "precursor_mz": matches["exp_mass"].to_numpy() / charge + PROTON,
        "charges": charge.astype(str),
        "rt_seconds": matches["rt_seconds"].to_numpy(),
    }
    offsets = offsets_of(np.bincount(owner))
    return Spectra(pd.DataFrame(index), offsets, mz[order], mz[order].astype(np.float32), "mgf")
