"""One run of the workflow with --co-isolated, on an MGF."""

import json

import pandas as pd
import pytest
from lxml import etree
from pyteomics import mztab

from benchmarks.simulation.mixtures import simulate_mixtures
from decoyflow.registry.exports import EXPORTS
from decoyflow.report.methods_text import write_methods
from decoyflow.report.results import Results
from decoyflow.spectra.mgf import write_mgf
from tests.helpers import decoyflow, refused, summary, table


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixtures")
    mixtures = simulate_mixtures(2, spectra=1000, proteins=150, variants=0)
    mixtures.write_fasta(folder / "all.fasta")
    write_mgf(mixtures.spectra, folder / "a.mgf")
    decoyflow(
        *("run", "--spectra", folder / "a.mgf", "--fasta", folder / "all.fasta"),
        *("--co-isolated", "--isolation-window", "3", "--engines", "builtin"),
        *("--decoys-per-target", "1", "--entrapment", "shuffled", "--fdr", "5%"),
        *("--exports", ",".join(EXPORTS), "--out", folder / "out"),
        *("--no-compare", "--no-report", "--cores", "1"),
    )
    return folder / "out"


@pytest.fixture(scope="module")
def accepted(out):
    return table(out).query("q_value <= 0.05 and not is_decoy and not is_entrapment")


def test_second_matches_are_listed_counted_and_described(out, accepted):
    assert not table(out).duplicated(["spectrum", "precursor"]).any()
    assert not table(out).duplicated(["spectrum", "sequence"]).any()
    found, second = summary(out), accepted.query("precursor == 2")
    assert found["accepted"]["psms"] == len(accepted)
    assert found["audit"]["co_isolated"]["psms"] == len(second) > 200
    assert found["audit"]["co_isolated"]["entrapment"]["originals"] == len(second)
    paragraph, _ = write_methods(Results.read(out))
    assert "3 m/z wide" in paragraph and f"({len(second)} were accepted)" in paragraph
    assert json.loads((out / "decoyflow.lock.json").read_text())["settings"]["co_isolated"]


def test_mzidentml_has_one_result_for_each_spectrum(out, accepted, data):
    tree = etree.parse(out / "exports/results.mzid")
    etree.XMLSchema(etree.parse(data / "schemas/mzIdentML1.2.0.xsd")).assertValid(tree)
    results = tree.findall(".//{*}SpectrumIdentificationResult")
    assert len({r.get("spectrumID") for r in results}) == len(results) < len(accepted)
    items = tree.findall(".//{*}SpectrumIdentificationItem")
    assert len(items) == len(accepted)
    for item in items:
        found, expected = (item.get(f"{own}MassToCharge") for own in ("experimental", "calculated"))
        assert abs(float(found) - float(expected)) < 2.1


def test_the_other_exports_tell_the_two_precursors_apart(out, accepted):
    expected = accepted["precursor"].value_counts().to_dict()
    with (out / "exports/results.mzTab").open() as stream:
        psms = mztab.MzTab(stream).spectrum_match_table.drop_duplicates("PSM_ID")
    assert psms["opt_global_precursor"].value_counts().to_dict() == expected
    stored = pd.read_parquet(out / "exports/psms.parquet")
    assert stored["precursor"].tolist() == table(out)["precursor"].tolist()
    assert pd.read_csv(out / "exports/percolator.target.psms.txt", sep="\t")["PSMId"].is_unique


def test_a_second_peptide_is_listed_and_quantified_but_gets_no_library_spectrum(out, accepted):
    listed = table(out / "accepted")
    assert listed["precursor"].tolist() == accepted["precursor"].tolist()
    assert ((listed["precursor_mz"] == "") == (listed["precursor"] == 2)).all()
    assert len(pd.read_csv(out / "exports/flashlfq.tsv", sep="\t")) == len(accepted)
    first = accepted[accepted["precursor"] == 1]
    assert len(pd.read_csv(out / "exports/results.ssl", sep="\t")) == len(first)
    first = first[first["peptide"].isin(table(out / "accepted", "peptides")["peptide"])]
    library = (out / "exports/library.mzSpecLib.txt").read_text()
    assert library.count("<Spectrum=") == len(first.groupby(["peptide", "charge"])) > 0
    assert library.count("\ty") > 3 * library.count("<Spectrum=")


def test_the_pin_has_both_searches_as_precursors_of_one_scan(out, accepted, tmp_path):
    pin = out / "exports/psms.pin"
    decoyflow("fdr", pin, "--split-precursors", "--fdr", "5%", "--out", tmp_path, "--no-report")
    assert summary(tmp_path)["accepted"]["psms"] > 1.2 * (accepted["precursor"] == 1).sum()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--results", "{pin}", "--co-isolated"), "give their spectra"),
        (("--demo", "--co-isolated", "--method", "mixmax"), "did not compete"),
        (("--demo", "--isolation-window", "2"), "serves only co_isolated"),
    ],
)
def test_what_cannot_work_is_refused_at_once(out, tmp_path, capsys, words, cause):
    words = [word.format(pin=out / "exports/psms.pin") for word in words]
    assert cause in refused(capsys, "run", *words, "--out", tmp_path / "out")
