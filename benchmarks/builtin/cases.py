"""Real runs, and the product's own stages on them, in one process."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.measuring import data
from benchmarks.product import database_of
from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.estimation.experiment import Experiment
from decoyflow.estimation.levels import estimate_error
from decoyflow.estimation.matches import gather
from decoyflow.estimation.nulls import Nulls
from decoyflow.evidence.features import add_evidence
from decoyflow.io.notes import Notes
from decoyflow.proteins.outcome import with_proteins
from decoyflow.scoring.learning import fit_models
from decoyflow.scoring.parts import Part
from decoyflow.scoring.winners import winners_of
from decoyflow.spectra.load import read_spectra

HUMAN = "fasta/human/human_sp_target.fasta.gz"
PYROCOCCUS = "spectra/pfuriosus_velos/pyro_crap_target.fasta"


@dataclass(frozen=True)
class Case:
    file: str
    fasta: str
    search: SearchSettings

    def spectra(self):
        return read_spectra(data() / "spectra" / self.file, Notes(quiet=True))

    def database(self, kind):
        return database_of(data() / self.fasta, self.search, kind=kind)


CASES = {
    "HeLa": Case(
        "hela_timstof/hela_timstof.mzML.gz",
        HUMAN,
        SearchSettings(
            precursor_tolerance="40 ppm", fragment_tolerance="40 ppm", missed_cleavages=1
        ),
    ),
    "P. furiosus": Case("pfuriosus_velos/Velos005137.derived.mgf.gz", PYROCOCCUS, SearchSettings()),
}


def searched(engine, runs, database, search, decoys=1, seed=1, threads=1):
    """The candidates of each of `runs`, which are stored spectra by name."""
    with tempfile.TemporaryDirectory() as scratch:
        given = {"workdir": Path(scratch), "notes": Notes(quiet=True), "threads": threads}
        own = get_engine(engine)
        return dict(search_runs(own, runs, database, search, decoys=decoys, seed=seed, **given))


def concluded(table, spectra, database, search, seed=1, levels=(0.01,), **more):
    """The headline outcome of a run's candidates, at each of `levels`, less its audit."""
    notes, engines = Notes(quiet=True), [table.origin.engine]
    part = Part({engines[0]: add_evidence(table, spectra, search, seed, notes)})
    settings = AnalysisSettings(compare=False, seed=seed, **more)
    models = fit_models([part], engines, settings)
    winners = winners_of(part, engines, models, settings, notes)
    experiment = Experiment(settings, engines, databases={DEFAULT_SET: database}, search=search)
    matches = next(gather([winners[engines[0]]], experiment))
    method = matches.methods[0]
    found = estimate_error(method, models.get(engines[0], {}).get(method), Nulls(matches))
    for level in levels:  # which only the proteins depend on
        own = found.experiment.settings.model_copy(update={"fdr": level})
        yield with_proteins(replace(found, experiment=replace(found.experiment, settings=own)))
