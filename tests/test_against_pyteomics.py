"""What we read or compute ourselves, held against pyteomics.

MGF is compared in spectra/, and pepXML, mzIdentML and X!Tandem's XML in readers/.
"""

import gzip
import io

import numpy as np
import pandas as pd
import pytest
from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache
from pyteomics import fasta, mass, ms2, mzml, mzxml, proforma

from decoyflow.chemistry.elements import PROTON
from decoyflow.chemistry.masses import peptide_masses
from decoyflow.chemistry.proforma import parse_tags, spell
from decoyflow.database.fasta import read_fasta
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra
from tests.spectra import test_xml_formats as made

obo_cache.use_remote = False


def assert_same_peaks(spectra, theirs):
    assert len(spectra) == len(theirs) > 0
    for row, spectrum in enumerate(theirs):
        seen = spectrum["intensity array"] > 0
        order = np.argsort(spectrum["m/z array"][seen], kind="stable")
        for ours, name in zip(spectra.peaks(row), ("m/z array", "intensity array"), strict=True):
            np.testing.assert_allclose(ours, spectrum[name][seen][order], rtol=1e-7)


def test_mzml(data):
    path = data / "spectra/openms_ecoli/Ecoli_MS2_small.mzML.gz"
    with gzip.open(path) as source:
        read = mzml.MzML(source, use_index=False, cv=load_psims())
        theirs = [spectrum for spectrum in read if spectrum["ms level"] == 2]
    spectra = read_spectra(path, Notes(quiet=True))
    assert_same_peaks(spectra, theirs)
    for ours, spectrum in zip(spectra.index.itertuples(), theirs, strict=True):
        ion = spectrum["precursorList"]["precursor"][0]["selectedIonList"]["selectedIon"][0]
        assert (ours.native_id, ours.precursor_mz) == (spectrum["id"], ion["selected ion m/z"])
        assert int(ours.charges) == ion["charge state"]
        time = spectrum["scanList"]["scan"][0]["scan start time"]
        assert ours.rt_seconds == pytest.approx(time * {"second": 1, "minute": 60}[time.unit_info])


def test_mzxml(tmp_path):
    text = made.mzxml(made.scan(1), made.scan(2, kind=">f8", packing="zlib"))
    text = text.replace("<peaks ", '<peaks byteOrder="network" ')
    (path := tmp_path / "a.mzXML").write_text(text)
    theirs = list(mzxml.MzXML(io.BytesIO(text.encode()), use_index=False))
    spectra = read_spectra(path, Notes(quiet=True))
    assert_same_peaks(spectra, theirs)
    assert spectra.index[["spectrum", "precursor_mz", "rt_seconds"]].to_numpy().tolist() == [
        [scan["num"], scan["precursorMz"][0]["precursorMz"], 60 * scan["retentionTime"]]
        for scan in theirs
    ]


def test_ms2(data):
    path = data / "spectra/yeast_crux/demo.ms2"
    with ms2.MS2(str(path)) as reader:
        theirs = list(reader)
    spectra = read_spectra(path, Notes(quiet=True))
    assert_same_peaks(spectra, theirs)
    for ours, spectrum in zip(spectra.index.itertuples(), theirs, strict=True):
        params = spectrum["params"]
        assert int(ours.spectrum) == int(params["scan"][0])
        charge, protonated = params["charge"][0], params["neutral mass"][0]
        assert str(int(charge)) in ours.charges.split(",")
        assert ours.precursor_mz == pytest.approx((protonated - PROTON) / charge + PROTON)


def test_fasta(data):
    path = data / "fasta/crap/cRAP-contaminants-20120229.fasta"
    with fasta.FASTA(str(path)) as reader:
        theirs = [[header.split()[0], sequence] for header, sequence in reader]
    assert read_fasta(path, Notes(quiet=True))[["id", "sequence"]].to_numpy().tolist() == theirs


def test_proforma_and_masses():
    rng = np.random.default_rng(0)
    shifts = {"C": 57.021464, "M": 15.994915, "S": 79.966331, "K": 229.162932, "W": 12.3456}
    for _ in range(50):
        sequence = "".join(rng.choice(list("ACDEGKMPSW"), 9))
        placed = [(at, shifts[r]) for at, r in enumerate(sequence, 1) if r in shifts]
        placed = [pair for pair in [(0, 42.010565), *placed, (10, -0.984016)] if rng.random() < 0.5]
        peptide = spell(sequence, placed)
        weight = mass.fast_mass(sequence) + sum(shift for _, shift in placed)
        assert peptide_masses(pd.Series([peptide]))[0] == pytest.approx(weight, abs=1e-4)
        residues, ends = proforma.parse(peptide)
        sites = [ends["n_term"], *(tags for _, tags in residues), ends["c_term"]]
        theirs = [(at, tag.value) for at, tags in enumerate(sites) for tag in tags or ()]
        ours = [(at, float(t) if t[0] == "+" else t) for at, t in parse_tags(peptide)[1]]
        assert ("".join(residue for residue, _ in residues), theirs) == (sequence, ours)
