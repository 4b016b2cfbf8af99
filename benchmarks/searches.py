"""Searches of the real sets. They are the cost of a study, so each is made once and kept."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from benchmarks.measuring import data
from benchmarks.product import database_of
from decoyflow.columnar.psms import PsmTable
from decoyflow.config.search import SearchSettings
from decoyflow.database.model import Database
from decoyflow.engines.shared.choice import get_engine
from decoyflow.engines.shared.search import search_runs
from decoyflow.evidence.features import add_evidence
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.model import Spectra

QUIET = Notes(quiet=True)
# Name: spectra, FASTA and search settings.
SETS = {
    "pfuriosus": (
        "spectra/pfuriosus_velos/Velos005137.derived.mgf.gz",
        "spectra/pfuriosus_velos/pyro_crap_target.fasta",
        {"precursor_tolerance": "10 ppm", "fragment_tolerance": "0.02 Da"},
    ),
    "hela": (
        "spectra/hela_timstof/hela_timstof.mzML.gz",
        "fasta/human/human_sp_target.fasta.gz",
        {"precursor_tolerance": "40 ppm", "fragment_tolerance": "40 ppm", "missed_cleavages": 1},
    ),
}


@dataclass(frozen=True)
class Searches:
    """Of one set against one database, which `seed` draws. They are kept in `folder`."""

    folder: Path
    name: str
    kind: str = "peptide-reversed"
    entrapment: str | None = None
    seed: int = 1

    @property
    def search(self):
        # Unclipped, so that counts compare with those of release 0.1.0.
        return SearchSettings(**SETS[self.name][2], clip_methionine=False)

    def stored(self, what):
        return (
            self.folder / f"{self.name}.{self.kind}.{self.entrapment or 'plain'}.{self.seed}.{what}"
        )

    @cached_property
    def database(self):
        if not (path := self.stored("database.parquet")).exists():
            options = {"kind": self.kind, "seed": self.seed, "entrapment": self.entrapment}
            database_of(data() / SETS[self.name][1], self.search, **options).write(path)
        return Database.read(path)

    @property
    def given(self):
        """What an analysis needs to count PSMs and peptides. Mapping to proteins is slow."""
        return {"database": self.database, "search": self.search} if self.entrapment else {}

    @cached_property
    def spectra(self):
        if not (path := self.folder / f"{self.name}.spectra.parquet").exists():
            read_spectra(data() / SETS[self.name][0], QUIET).write(path)
        return path

    def candidates(self, engine):
        if not (path := self.stored(f"{engine}.parquet")).exists():
            options = {"threads": 1, "workdir": self.folder, "notes": QUIET}
            runs = {"run": self.spectra}
            [(_, table)] = search_runs(
                get_engine(engine), runs, self.database, self.search, **options
            )
            table.write(path)
        return PsmTable.read(path)

    def with_evidence(self, engine, seed):
        spectra = Spectra.read(self.spectra)
        return add_evidence(self.candidates(engine), spectra, self.search, seed, QUIET)


def counted(variant):
    """What is accepted besides entrapments, and the combined estimate of the false share."""
    _, outcome, audit = variant
    found = {}
    for level, own in outcome.levels.items():
        trapped = outcome.matches.column("is_entrapment", own.rows[outcome.accepted(own)])
        found[level] = int((~trapped).sum())
        if tested := audit.get("entrapment"):
            found[f"false {level} %"] = round(100 * tested[level]["combined"], 2)
    return found
