"""Small databases, and ideal spectra of known peptides."""

import stat
import sys

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON, WATER, residue_masses
from decoyflow.config.engines import EngineOptions
from decoyflow.config.search import Digestion, SearchSettings
from decoyflow.database.model import Database
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.io.notes import Notes
from decoyflow.spectra.model import INDEX_TYPES, Spectra, offsets_of
from decoyflow.stats.competition import compete
from decoyflow.stats.fdr import q_values
from decoyflow.stats.hashing import hash_text


def random_proteins(count, length=300, seed=0):
    rng = np.random.default_rng(seed)
    letters = list("ACDEFGHIKLMNPQRSTVWY")
    return {f"R{seed}_{n}": "".join(rng.choice(letters, length)) for n in range(count)}


def make_database(targets, decoys=None):
    """By default each target has a reversed decoy."""
    if decoys is None:
        decoys = {f"DECOY_{name}": sequence[::-1] for name, sequence in targets.items()}
    proteins = pd.DataFrame(
        {
            "id": [*targets, *decoys],
            "description": "",
            "sequence": [*targets.values(), *decoys.values()],
            "source": "made.fasta",
            "is_decoy": [False] * len(targets) + [True] * len(decoys),
            "is_contaminant": False,
            "is_entrapment": False,
            "twin": "",
        }
    )
    return Database(proteins, Digestion(), "reversed" if decoys else "")


def make_spectra(peptides, *, charge=2, stated=None, offset=0.0, ions="by"):
    """All singly charged `ions` of each peptide, under the ids "id 0", "id 1" and so on."""
    rng = np.random.default_rng(0)
    peaks, precursors = [np.empty(0)], []
    for peptide in peptides:
        masses = residue_masses(peptide)
        b, y = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[:-1] + WATER
        series = {"b": b, "y": y, "c": b + 17.02655, "z": y - 16.01872}
        peaks.append(np.sort(np.concatenate([series[kind] for kind in ions])) + PROTON)
        precursors.append((masses.sum() + WATER + offset) / charge + PROTON)
    ids = [f"id {n}" for n in range(len(peptides))]
    index = pd.DataFrame(
        {
            "spectrum": ids,
            "native_id": ids,
            "position": range(len(ids)),
            "precursor_mz": precursors,
            "charges": str(charge) if stated is None else stated,
            "rt_seconds": 60.0 + np.arange(len(ids)),
        }
    ).astype(INDEX_TYPES)
    mz = np.concatenate(peaks)
    counts = np.array([len(each) for each in peaks[1:]], np.int64)
    intensity = rng.uniform(300, 1000, len(mz)).astype(np.float32)
    return Spectra(index, offsets_of(counts), mz, intensity, "mgf")


def search_many(folder, name, runs, database, settings=None, *, options=None, **keywords):
    """Each run's table, and the notes."""
    paths = {run: folder / f"stored{number}.parquet" for number, run in enumerate(runs)}
    for run, spectra in runs.items():
        spectra.write(paths[run])
    notes = Notes(quiet=True)
    engine = get_engine(name, EngineOptions(**options or {}))
    keywords = {"threads": 1, "workdir": folder / "work", "notes": notes} | keywords
    search = SearchSettings(**settings or {})
    return dict(search_runs(engine, paths, database, search, **keywords)), notes


def search(folder, name, spectra, database, settings=None, **keywords):
    tables, notes = search_many(folder, name, {"run": spectra}, database, settings, **keywords)
    return tables["run"], notes


def winners(table):
    frame = table.frame
    score, is_decoy = frame["score"].to_numpy(), frame["is_decoy"].to_numpy()
    rows = compete(hash_text(frame["spectrum"]), score, is_decoy, hash_text(frame["peptide"]), 1)
    return frame.iloc[np.sort(rows)]


def accepted(table, level=0.01):
    best = winners(table)
    q = q_values(best["score"].to_numpy(), best["is_decoy"].to_numpy())
    return best[(q <= level) & ~best["is_decoy"]]


def stand_in(path, source):
    """A program written in Python."""
    path.write_text(f"#!{sys.executable}\n{source}")
    path.chmod(path.stat().st_mode | stat.S_IXUSR)
    return str(path)
