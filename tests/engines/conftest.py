import numpy as np
import pytest

from decoyflow.config.database import DatabaseSettings
from decoyflow.config.search import Digestion
from decoyflow.database.build import build_database
from decoyflow.engines.shared.choice import get_engine
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra


@pytest.fixture(scope="session")
def installed(missing):
    """Call with an engine's name to require it."""
    versions = {}

    def require(name):
        try:
            versions[name] = versions.get(name) or get_engine(name).version()
        except DecoyflowError as error:
            missing(str(error))
        return name

    return require


@pytest.fixture(params=["sage", "builtin", "comet", "xtandem"])
def engine(request, installed):
    return installed(request.param)


@pytest.fixture(scope="session")
def real(data):
    """Call with a folder of data/spectra and two of its files, for the spectra and database."""

    def load(folder, spectra, fasta):
        notes = Notes(quiet=True)
        database = build_database(
            [data / "spectra" / folder / fasta],
            kind="peptide-reversed",
            digestion=Digestion(),
            settings=DatabaseSettings(),
            entrapment=None,
            seed=1,
            notes=notes,
        )
        return read_spectra(data / "spectra" / folder / spectra, notes), database

    return load


@pytest.fixture(scope="session")
def pfu(real):
    return real("pfuriosus_velos", "Velos005137.derived.mgf.gz", "pyro_crap_target.fasta")


@pytest.fixture(scope="session")
def pfu_sample(pfu):
    """Every 40th spectrum, and every 6th protein."""
    spectra, database = pfu
    proteins = database.proteins.iloc[::6].reset_index(drop=True)
    sample = type(database)(proteins, database.digestion, database.kind)
    return spectra.take(np.arange(0, len(spectra), 40)), sample
