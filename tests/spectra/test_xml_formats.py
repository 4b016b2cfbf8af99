import base64
import gzip
import zlib

import numpy as np
import pytest

from decoyflow.io.errors import InputError
from decoyflow.spectra import arrays
from decoyflow.spectra.load import read_spectra

MZ = [100.5, 200.25, 210.125, 900.0, 900.5]
INTENSITY = [1, 20, 300, 0, 50000]
# The arrays above, as the MS-Numpress library encodes them.
LINEAR = bytes.fromhex("408f400000000000948801003a0e0300bde0ae30406ab12b75")
INTEGER = bytes.fromhex("716415c2184053c0")
LOGGED = bytes.fromhex("40b38800000000008a0d773b786f000053d3")


def cv(accession, value="", more=""):
    return f'<cvParam accession="MS:{accession}" value="{value}" {more}/>'


def array(kind, data, *accessions):
    terms = "".join(map(cv, [kind, *accessions]))
    text = base64.b64encode(data).decode()
    return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"


def floats(values, kind):
    return np.array(values, kind).tobytes()


PLAIN = array(1000514, floats(MZ, "<f8"), 1000523, 1000576) + array(
    1000515, floats(INTENSITY, "<f4"), 1000521, 1000576
)
MS1 = f'<spectrum id="scan=1" defaultArrayLength="0">{cv(1000511, 1)}{cv(1000128)}</spectrum>'


def spectrum(name="scan=2", terms=None, ion=None, width=2, peaks=PLAIN):
    terms = cv(1000511, 2) + cv(1000127) if terms is None else terms
    ion = cv(1000744, 500.25) + cv(1000041, 2) if ion is None else ion
    minutes = cv(1000016, 1.5, 'unitAccession="UO:0000031"')
    window = cv(1000827, 500.75) + cv(1000828, width / 2) + cv(1000829, width / 2)
    return (
        f'<spectrum id="{name}" defaultArrayLength="5">{terms}'
        f"<scanList><scan>{minutes}</scan></scanList><precursorList><precursor>"
        f"<isolationWindow>{window}</isolationWindow>"
        f"<selectedIonList><selectedIon>{ion}</selectedIon></selectedIonList>"
        f"</precursor></precursorList><binaryDataArrayList>{peaks}</binaryDataArrayList></spectrum>"
    )


def mzml(*spectra, groups=""):
    return (
        '<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">'
        f"<referenceableParamGroupList>{groups}</referenceableParamGroupList>"
        f"<run><spectrumList>{''.join(spectra)}</spectrumList></run></mzML>"
    )


def scan(number, level=2, more="", inner="", kind=">f4", packing="none", count=5):
    data = floats(list(zip(MZ, INTENSITY, strict=True)), kind)
    text = base64.b64encode(zlib.compress(data) if packing == "zlib" else data).decode()
    precursor = '<precursorMz precursorCharge="2" windowWideness="2">500.25</precursorMz>'
    return (
        f'<scan num="{number}" msLevel="{level}" peaksCount="{count}" retentionTime="PT1M30.0S" '
        f'{more}>{precursor * (level > 1)}<peaks precision="{8 * int(kind[-1])}" '
        f'compressionType="{packing}">{text}</peaks>{inner}</scan>'
    )


def mzxml(*scans):
    return f'<mzXML xmlns="http://example.org/mzXML_3.2"><msRun>{"".join(scans)}</msRun></mzXML>'


GROUPS = (
    f'<referenceableParamGroup id="ms2">{cv(1000511, 2)}</referenceableParamGroup>'
    f'<referenceableParamGroup id="mz">{cv(1000514)}{cv(1000523)}</referenceableParamGroup>'
)
GROUPED = spectrum(terms='<referenceableParamGroupRef ref="ms2"/>').replace(
    cv(1000514) + cv(1000523), '<referenceableParamGroupRef ref="mz"/>'
)
PACKINGS = {
    "zlib": array(1000515, zlib.compress(floats(INTENSITY, "<i4")), 1000519, 1000574)
    + array(1000514, zlib.compress(floats(MZ, "<f4")), 1000521, 1000574),
    "numpress": array(1000514, LINEAR, 1000523, 1002312) + array(1000515, INTEGER, 1002313),
    "numpress and zlib": array(1000514, zlib.compress(LINEAR), 1002312, 1000574)
    + array(1000515, zlib.compress(LOGGED), 1002748),
    "a third array": PLAIN + array(1000516, floats([1], "<i4"), 1000519),
}
SAME_SPECTRUM = {
    "mzML": mzml(MS1, spectrum()),
    "gzip": gzip.compress(mzml(MS1, spectrum()).encode(), mtime=0),
    "wrong index": mzml(MS1, spectrum()).replace("<mzML", "<indexedmzML><mzML")
    + "<indexListOffset>3</indexListOffset></indexedmzML>",
    "groups": mzml(MS1, GROUPED, groups=GROUPS),
    "MS3": mzml(MS1, spectrum(), spectrum("scan=3", terms=cv(1000511, 3))),
    **{name: mzml(MS1, spectrum(peaks=peaks)) for name, peaks in PACKINGS.items()},
    "mzXML": mzxml(scan(1, 1), scan(2)),
    "nested": mzxml(scan(1, 1, 'centroided="0"', inner=scan(2, inner=scan(3, 3)))),
    "64-bit zlib": mzxml(scan(1, 1), scan(2, kind=">f8", packing="zlib")),
}


@pytest.mark.parametrize("content", SAME_SPECTRUM.values(), ids=SAME_SPECTRUM)
def test_one_spectrum_in_many_wrappings(read, notes, content):
    spectra = read(content)
    assert spectra.index.iloc[:, :6].to_numpy().tolist() == [["2", "scan=2", 1, 500.25, "2", 90.0]]
    assert spectra.mz.tolist() == [100.5, 200.25, 210.125, 900.5]
    assert spectra.intensity.tolist() == pytest.approx([1, 20, 300, 50000], rel=2e-4)
    assert not notes.codes()


def test_a_long_mzxml_keeps_peaks_with_their_scans(read):
    cycles = (scan(3 * i, 1, inner=scan(3 * i + 1) + scan(3 * i + 2)) for i in range(600))
    spectra = read(mzxml(*cycles))
    assert spectra.index["position"].tolist() == [i for i in range(1800) if i % 3]
    assert set(np.diff(spectra.offsets)) == {4}


def test_possible_charges_and_the_window_as_precursor(read):
    index = read(mzml(spectrum(ion=cv(1000633, 3) + cv(1000633, 2)))).index
    assert (index["charges"][0], index["precursor_mz"][0]) == ("2,3", 500.75)


@pytest.mark.parametrize(
    ("names", "ids"),
    [
        (["controllerType=0 controllerNumber=1 scan=012", "spectrum=13"], ["12", "13"]),
        (["function=2 scan=1", "function=3 scan=1"], None),
        (["sample=1 period=1 cycle=5 experiment=2", "index=4"], None),
        (["a", "a", "a_2"], ["a", "a_3", "a_2"]),
    ],
)
def test_ids(read, names, ids):
    assert read(mzml(*map(spectrum, names))).index["spectrum"].tolist() == (ids or names)


@pytest.mark.parametrize("content", [mzml(MS1), mzml(), mzxml(scan(1, 1))])
def test_no_ms2_is_a_blank_run(read, notes, content):
    assert len(read(content)) == 0
    assert notes.codes() == {"blank-run"}


ZSTD = PLAIN.replace(cv(1000576), cv(1003780, more='name="zstd compression"'))
FAULTS = {
    "cut off before": mzml(spectrum(), spectrum("scan=3"))[:-60],
    "cut off": mzxml(scan(1), scan(2))[:-30],
    "spectrum 'scan=2'.*profile mode": mzml(spectrum(terms=cv(1000511, 2) + cv(1000128))),
    "scan 2.*profile mode": mzxml(scan(2, more='centroided="0"')),
    "DIA.*25 m/z wide": mzml(spectrum(width=25)),
    "DIA.*20 m/z wide": mzxml(scan(2).replace('Wideness="2"', 'Wideness="20"')),
    "negative ions": mzml(spectrum(terms=cv(1000511, 2) + cv(1000129))),
    "cannot read zstd compression.*msconvert": mzml(spectrum(peaks=ZSTD)),
    "zlib data are damaged": mzml(spectrum(peaks=PLAIN.replace("1000576", "1000574"))),
    "Numpress data are cut off": mzml(spectrum(peaks=array(1000514, LINEAR[:-1], 1002312))),
    "5 m/z values and 0 intensities": mzml(spectrum(peaks=array(1000514, LINEAR, 1002312))),
    "5 peaks, but declares 6": mzxml(scan(2, count=6)),
    "'ms2', that the file lacks": mzml(GROUPED),
    "entities": mzml(spectrum("&a;")).replace("<mzML", '<!DOCTYPE mzML [<!ENTITY a "b">]><mzML'),
}


@pytest.mark.parametrize(("message", "content"), FAULTS.items(), ids=FAULTS)
def test_faults(read, message, content):
    with pytest.raises(InputError, match=f"my run.DAT.*{message}"):
        read(content)


def test_an_array_cannot_unpack_without_bound(read, monkeypatch):
    monkeypatch.setattr(arrays, "MAX_ARRAY_BYTES", 2**20)
    peaks = array(1000514, zlib.compress(bytes(2**21)), 1000523, 1000574)
    with pytest.raises(InputError, match="over the limit"):
        read(mzml(spectrum(peaks=peaks)))


@pytest.mark.parametrize(("name", "count"), [("BSA1", 1120), ("BSA2", 1166)])
def test_real_indexed_mzml(data, notes, name, count):
    spectra = read_spectra(data / f"spectra/openms_bsa/{name}.mzML.gz", notes)
    assert (spectra.index["spectrum"].nunique(), notes.codes()) == (count, set())


def test_real_zlib_mzml_agrees_with_its_own_summary(data, notes):
    spectra = read_spectra(data / "spectra/sage_single/LQSRPAAPPAPGPGQLTLR.mzML", notes)
    assert spectra.index[["spectrum", "charges"]].to_numpy().tolist() == [["30069", "3"]]
    assert spectra.index["rt_seconds"][0] == pytest.approx(108.2854 * 60)
    assert spectra.mz[spectra.intensity.argmax()] == pytest.approx(938.54167, abs=1e-3)
