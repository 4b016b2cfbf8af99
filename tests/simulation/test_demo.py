import numpy as np
import pandas as pd
import pytest
from pyteomics import mass, parser

from decoyflow.demo.experiment import write_demo
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder, seed=5, spectra=1000)
    records = (
        text.split("\n", 1) for text in (folder / "simulated.fasta").read_text().split(">")[1:]
    )
    proteins = {header: lines.replace("\n", "") for header, lines in records}
    truth = pd.read_csv(folder / "truth.tsv", sep="\t", keep_default_na=False)
    return folder, proteins, truth


def test_the_seed_fixes_every_byte(tmp_path):
    def files(name, seed):
        write_demo(tmp_path / name, seed=seed, runs=3, spectra=30)
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    first = files("a", 1)
    assert set(first) == {"simulated.fasta", "truth.tsv", *(f"simulated_{n}.mgf" for n in "123")}
    assert first == files("b", 1) != files("c", 2)


def test_the_truth_names_every_protein_that_gives_the_peptide(demo):
    _, proteins, truth = demo
    assert all("simulated" in header for header in proteins)
    owners = {}
    for header, sequence in proteins.items():
        for peptide in parser.cleave(sequence.replace("I", "L"), "[KR](?!P)", 1, regex=True):
            owners.setdefault(peptide, []).append(header.split()[0])
    expected = [";".join(owners.get(s.replace("I", "L"), [])) for s in truth["sequence"]]
    assert truth["proteins"].tolist() == expected
    assert truth["is_foreign"].tolist() == [not each for each in expected]


def test_the_experiment_has_the_awkward_cases(demo):
    _, proteins, truth = demo
    assert set(truth["charge"]) == {2, 3, 4}
    assert truth["is_foreign"].mean() == pytest.approx(0.25, abs=0.04)
    assert truth["source"].nunique() < 0.7 * len(proteins)
    for case in (
        truth["peptide"].str.contains("M[Oxidation]", regex=False),
        truth["sequence"].str.contains("[KR][^P]"),
        truth["proteins"].str.contains(";"),
        truth.duplicated(["run", "peptide", "charge"]),
    ):
        assert 0.02 < case.mean() < 0.5


def test_each_spectrum_is_of_its_true_peptide(demo):
    folder, _, truth = demo
    notes = Notes(quiet=True)
    spectra = read_spectra(folder / "simulated_2.mgf", notes)
    truth = truth[truth["run"] == "simulated_2"].reset_index()
    assert spectra.index["spectrum"].tolist() == truth["spectrum"].astype(str).tolist()
    assert spectra.index["rt_seconds"].is_monotonic_increasing
    assert not notes.codes()

    y_ion_shares = []
    for row in truth.itertuples():
        added = 57.02146 * row.sequence.count("C") + 15.99491 * row.peptide.count("Oxidation")
        expected = mass.fast_mass(row.sequence) + added
        excess = (spectra.index["precursor_mz"][row.Index] - 1.007276) * row.charge - expected
        assert min(abs(excess), abs(excess - 1.003355)) < 12e-6 * expected
        if not added:
            ladder = [mass.fast_mass(row.sequence[-n:], "y", 1) for n in range(2, 7)]
            gaps = np.abs(spectra.peaks(row.Index)[0][:, None] - ladder).min(axis=0)
            y_ion_shares.append((row.quality, np.mean(gaps < 0.02)))
    quality, share = np.transpose(y_ion_shares)
    assert share[quality > 1].mean() > 0.8
    assert share[quality < -2].mean() < 0.3
