"""Isolation window, mobility, activation and analyzer, wherever a format states them."""

import json

import numpy as np
import pyarrow.parquet as pq
import pytest

from decoyflow.spectra.acquisition import apply_filter
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.model import UNSTATED, Spectra
from decoyflow.spectra.records import Record
from tests.spectra.test_xml_formats import cv, mzml, mzxml, scan, spectrum


def stated(spectra):
    return spectra.index[list(UNSTATED)].fillna(0).to_numpy().tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ITMS + c NSI d w Full ms2 495.74@cid35.00 [125.00-1005.00]", ("CID", "ion_trap")),
        ("ITMS + c NSI d sa Full ms2 495.74@etd100.00 [50.00-1005.00]", ("ETciD", "ion_trap")),
        ("FTMS + p NSI d sa Full ms2 643.37@etd25.00@hcd20.00 [", ("EThcD", "high_resolution")),
        ("ASTMS + c NSI d Full ms2 643.37@hcd25.00 [", ("HCD", "high_resolution")),
        ("FTMS_liver.12.12.2", ("", "")),
    ],
)
def test_filter_strings(text, expected):
    apply_filter(record := Record(0), text)
    assert (record.activation, record.analyzer) == expected


def test_mzml_of_a_hybrid_instrument(read):
    def activated(name, *steps, **more):
        terms = f"<activation>{''.join(map(cv, steps))}</activation></precursor>"
        return spectrum(name, **more).replace("</precursor>", terms)

    instruments = "".join(
        f'<instrumentConfiguration id="{name}"><analyzer>{cv(1000081)}</analyzer>'
        f"<analyzer>{cv(kind)}</analyzer></instrumentConfiguration>"
        for name, kind in (("FT", 1000484), ("IT", 1000083))
    )
    own = f'<scan instrumentConfigurationRef="IT">{cv(1002815, 0.9)}'
    content = mzml(
        activated("scan=1", 1000598, 1002678),
        activated("scan=2", 1000598, width=0).replace("<scan>", own),
    ).replace("<run>", f'{instruments}<run defaultInstrumentConfigurationRef="FT">')
    assert stated(read(content)) == [
        [499.75, 501.75, 0, "EThcD", "high_resolution"],
        [0, 0, 0.9, "ETD", "ion_trap"],
    ]


def test_mzxml(read):
    trap = '<msInstrument><msMassAnalyzer value="radial ejection linear ion trap"/></msInstrument>'
    content = mzxml(trap, scan(1), scan(2, more='filterLine="FTMS + p d Full ms2 500.25@hcd25.00"'))
    assert stated(read(content.replace("<precursorMz", '<precursorMz activationMethod="ETD"'))) == [
        [499.25, 501.25, 0, "ETD", "ion_trap"],
        [499.25, 501.25, 0, "HCD", "high_resolution"],
    ]


def test_mgf(read):
    heads = "ION_MOBILITY=500.2 1.25", "TITLE=Cmpd 1, 1/K0=0.875, #4", "ION_MOBILITY=n/a"
    content = "".join(f"BEGIN IONS\n{head}\nPEPMASS=500.2\n100 1\nEND IONS\n" for head in heads)
    assert stated(read(content)) == [[0, 0, mobility, "", ""] for mobility in (1.25, 0.875, 0)]


def test_the_filter_string_overrides_the_instrument(data, notes):
    """The file names the Orbitrap alone, though the ion trap measured its fragments."""
    index = read_spectra(data / "spectra/openms_ecoli/Ecoli_MS2_small.mzML.gz", notes).index
    assert set(zip(index["activation"], index["analyzer"], strict=True)) == {("CID", "ion_trap")}
    assert np.allclose(index["isolation_upper"] - index["isolation_lower"], 2)


def test_stored_spectra_of_both_versions(read, tmp_path):
    path = tmp_path / "stored"
    read(mzml(spectrum())).write(path)
    assert stated(Spectra.read(path)) == [[499.75, 501.75, 0, "", ""]]
    stamp = {"decoyflow": json.dumps({"format_version": 1, "source_format": "mzml"})}
    first = pq.read_table(path).drop_columns(list(UNSTATED)).replace_schema_metadata(stamp)
    pq.write_table(first, path)
    assert stated(Spectra.read(path)) == [[0, 0, 0, "", ""]]
    assert Spectra.read_index(path).equals(Spectra.read(path).index)
