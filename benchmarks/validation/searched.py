"""Real searches, of real and of simulated spectra, and real PIN files."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.product import database_of
from benchmarks.validation.trial import Truth, trial
from decoyflow.config.reading import ReadingSettings
from decoyflow.config.search import SearchSettings
from decoyflow.demo.experiment import simulate_experiment
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.evidence.features import add_evidence
from decoyflow.io.notes import Notes
from decoyflow.readers.load import load_results
from decoyflow.spectra.load import read_spectra

SPECTRA, PROTEINS, ISOFORMS = 3000, 400, 2
PINS = {
    "yeast": (
        "percolator_yeast/percolatorTab.pin.gz",
        {"entrapment_tag": "mimic|", "entrapment_ratio": 9.0},
    ),
    "phospho": ("mokapot_phospho/phospho_rep1.pin.gz", {}),
    "scope2": ("mokapot_scope2/scope2_FP97AA.pin.gz", {}),
}


def _search(runs, fasta, search, *, kind, seed, engine="sage", tag=None, **options):
    """The steps of `decoyflow run`. Entrapment is shuffled, unless `tag` marks it in the FASTA."""
    notes = Notes(quiet=True)
    entrapment = {"entrapment_tag": tag} if tag else {"entrapment": "shuffled"}
    database = database_of(fasta, search, kind=kind, seed=seed, **entrapment)
    with tempfile.TemporaryDirectory() as scratch:
        stored = {name: Path(scratch, f"{name}.parquet") for name in runs}
        for name, spectra in runs.items():
            spectra.write(stored[name])
        found = search_runs(
            get_engine(engine, None),
            stored,
            database,
            search,
            threads=1,
            workdir=Path(scratch),
            notes=notes,
        )
        tables = [add_evidence(table, runs[name], search, seed, notes) for name, table in found]
    table = tables[0].with_frame(pd.concat([table.frame for table in tables]))
    result = trial(
        table, database=database, search=search, seed=seed, entrapment_tag=tag, **options
    )
    return result | {key: database.stats[key] for key in ("decoy_ratio", "entrapment_ratio")}


def _read(folder, pattern):
    paths = sorted(folder.glob(pattern))
    return {path.name.partition(".")[0]: read_spectra(path, Notes(quiet=True)) for path in paths}


def pyrococcus(data, kind, seed=1):
    folder = data / "spectra/pfuriosus_velos"
    fasta = folder / "pyro_crap_target.fasta"
    return _search(_read(folder, "*.mgf.gz"), fasta, SearchSettings(), kind=kind, seed=seed)


def albumin(data, kind, engine):
    folder, search = data / "spectra/openms_bsa", SearchSettings(fragment_tolerance="0.5 Da")
    fasta = folder / "18Protein_SoCe_Tr_detergents_trace.fasta.gz"
    runs = _read(folder, "*.mzML.gz")
    return _search(
        runs, fasta, search, kind=kind, seed=1, engine=engine, tag="_SORC5", thorough=True
    )


def pin(data, name):
    path, settings = PINS[name]
    (table,) = load_results([data / "psms" / path], ReadingSettings(), Notes(quiet=True))
    return trial(table, **settings)


def redundant(kind, seed):
    """Simulated spectra, against their proteome and absent isoforms that each lack one stretch."""
    proteome, runs, known = simulate_experiment(
        seed=seed, runs=1, spectra=SPECTRA, proteins=PROTEINS
    )
    native = known[~known["is_foreign"]]
    truth = Truth.of(known, known["sequence"], native["source"])
    rng, entries = np.random.default_rng([seed, 1]), []
    for name, sequence in zip(proteome["id"], proteome["sequence"], strict=True):
        entries.append(f">{name}\n{sequence}\n")
        for number in range(ISOFORMS):
            start = rng.integers(1, len(sequence) * 3 // 4)
            spliced = sequence[:start] + sequence[start + len(sequence) // 5 :]
            entries.append(f">{name}-{number + 2}\n{spliced}\n")
    with tempfile.TemporaryDirectory() as scratch:
        fasta = Path(scratch, "redundant.fasta")
        fasta.write_text("".join(entries), encoding="ascii")
        return _search(runs, fasta, SearchSettings(), kind=kind, seed=seed, truth=truth)
