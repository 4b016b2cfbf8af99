import pytest

from decoyflow.demo.experiment import write_demo


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """Three short simulated runs and their FASTA."""
    folder = tmp_path_factory.mktemp("simulated")
    write_demo(folder, seed=5, runs=3, spectra=700, proteins=150)
    return folder
