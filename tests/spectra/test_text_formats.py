import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.io.vendor import is_thermo_raw
from decoyflow.spectra import lines
from decoyflow.spectra.load import read_spectra
from decoyflow.spectra.mgf import write_mgf
from decoyflow.spectra.model import INDEX_TYPES, Spectra, offsets_of


def entry(*fields, mass="PEPMASS=500.25", peaks="100.5 10\n200.25 20"):
    return "\n".join(["BEGIN IONS", *fields, mass, peaks, "END IONS", ""])


MGF = entry("TITLE=a=b", "SCANS=007", "CHARGE=2+", "RTINSECONDS=61.5") + entry(
    "TITLE=second", "SCANS=9", mass="PEPMASS=600.5", peaks="150.75 3"
)
MS2 = (
    "H\tExtractor\tnone\nS\t0007\t0007\t500.3\nI\tRetTime\t1.5\nZ\t2\t999.4927\nZ\t3\t1498.7354\n"
    "100.5 10\n200.25 20\nS\t9\t9\t600.5\n150.75 3\n"
)
SAME_CONTENT = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "no final newline": str.rstrip,
    "blank lines": lambda text: "\n" + text.replace("\n", "\n \n\n"),
    "padding": lambda text: text.replace("\n", " \t\n  "),
    "third column": lambda text: text.replace("100.5 10", "100.5\t10\t1+"),
    "decimal commas": lambda text: text.replace(".", ","),
    "unsorted": lambda text: text.replace("100.5 10\n200.25 20", "200.25 20\n100.5 10"),
    "empty peaks": lambda text: text.replace("100.5 10", "90 0\n95 nan\n1.005e2 10"),
}


def assert_peaks(spectra):
    assert spectra.offsets.tolist() == [0, 2, 3]
    assert spectra.mz.tolist() == [100.5, 200.25, 150.75]
    assert spectra.intensity.tolist() == [10, 20, 3]


@pytest.mark.parametrize("wrap", SAME_CONTENT.values(), ids=SAME_CONTENT)
def test_mgf(read, notes, wrap):
    spectra = read(wrap(MGF))
    assert_peaks(spectra)
    assert spectra.index[list(INDEX_TYPES)].fillna(-1).to_numpy().tolist() == [
        ["7", "a=b", 0, 500.25, "2", 61.5],
        ["9", "second", 1, 600.5, "", -1],
    ]
    assert (spectra.source_format, notes.codes()) == ("mgf", set())


@pytest.mark.parametrize("wrap", SAME_CONTENT.values(), ids=SAME_CONTENT)
def test_ms2(read, wrap):
    spectra = read(wrap(MS2))
    assert_peaks(spectra)
    assert spectra.index["spectrum"].tolist() == ["7", "9"]
    assert spectra.index["charges"].tolist() == ["2,3", ""]
    assert spectra.index["precursor_mz"].tolist() == pytest.approx([500.25, 600.5], abs=1e-4)
    assert spectra.index["rt_seconds"][0] == 90


@pytest.mark.parametrize("size", [1, 7, 50])
def test_blocks_may_end_anywhere(read, monkeypatch, size):
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", size)
    assert_peaks(read(MGF.replace("END IONS", "\n\n\nEND IONS")))
    with pytest.raises(InputError, match=r"line 15: '150\.75 x'"):
        read(MGF.replace("150.75 3", "\n150.75 x"))


@pytest.mark.parametrize(
    ("text", "charges"),
    [
        (entry("CHARGE=2+ and 3+"), "2,3"),
        (entry("CHARGE=3+, 1+ and 2+"), "1,2,3"),
        (entry("CHARGE=2"), "2"),
        (entry("charge = +2"), "2"),
        (entry("CHARGE=2.0+"), "2"),
        (entry("CHARGE=0+"), ""),
        (entry("CHARGE="), ""),
        (entry(), ""),
        ("CHARGE=2+ and 3+\n" + entry(), "2,3"),
        ("CHARGE=2+ and 3+\n" + entry("CHARGE="), "2,3"),
        ("CHARGE=2+ and 3+\n" + entry("CHARGE=4+"), "4"),
        ("CHARGE=2+\n" + entry(mass="PEPMASS=500.25 1200.5 3+"), "3"),
        (entry(mass="PEPMASS=500.25\t3+"), "3"),
        (entry(mass="PEPMASS=500.25 3"), ""),
        (entry(mass="PEPMASS=500.25 1.2e+05"), ""),
    ],
)
def test_charge_spellings(read, text, charges):
    assert read(text).index[["precursor_mz", "charges"]].to_numpy().tolist() == [[500.25, charges]]


@pytest.mark.parametrize("text", ["61.5", "61,5", "61.5-70.2", "61.5,70.2", "6.15e1"])
def test_a_range_of_times_gives_its_start(read, text):
    assert read(entry(f"RTINSECONDS={text}")).index["rt_seconds"][0] == 61.5


@pytest.mark.parametrize(
    ("fields", "ids"),
    [
        (["TITLE=x.00012.00012.2", 'TITLE=x.1.13.13.3 File:"x.raw"', "TITLE=x.14.14."], "12 13 14"),
        (["TITLE=controllerNumber=1 scan=5", "TITLE=Scan 6 (rt=3)", "TITLE=scanId=8"], "5 6 8"),
        (["SCANS=10-12\nTITLE=scan=3", "SCANS=-1\nTITLE=scan=4"], "10 4"),
        (["", "", ""], "1 2 3"),
        (["TITLE=same", "TITLE=same"], "1 2"),
        (["SCANS=5", "SCANS=5", "SCANS=5", "SCANS=6"], "5 5_2 5_3 6"),
        (["SCANS=2", ""], "2 index=1"),
    ],
)
def test_ids(read, fields, ids):
    assert read("".join(map(entry, fields))).index["spectrum"].tolist() == ids.split()


@pytest.mark.parametrize(
    ("cells", "charges"), [("9 3+", "3"), ("3+", "3"), ("9 0", "2"), ("9", "2")]
)
def test_a_charge_in_pepmass_overrides_the_other(read, cells, charges):
    spectra = read(entry("CHARGE=2+", mass=f"PEPMASS=500.25 {cells}"))
    assert spectra.index["charges"].tolist() == [charges]


def test_a_scan_listed_once_per_charge_is_one_spectrum(read, notes):
    spectra = read(
        entry("TITLE=x.5.5.2", "CHARGE=2+")
        + entry("TITLE=x.5.5.3", "CHARGE=3+")
        + entry("TITLE=x.6.6.2", "CHARGE=2+")
        + entry("TITLE=x.6.6.3", "CHARGE=3+", mass="PEPMASS=501.1")
    )
    assert spectra.index["spectrum"].tolist() == ["5", "6", "6_2"]
    assert spectra.index["charges"].tolist() == ["2,3", "2", "3"]
    assert notes.codes() == {"charge-copies"}


def test_unusable_spectra_are_counted_and_ids_do_not_shift(read, notes):
    spectra = read(entry(peaks="") + entry(mass="") + entry())
    assert spectra.index[["spectrum", "position"]].to_numpy().tolist() == [["3", 2]]
    assert ["2 of 3" in note.message for note in notes] == [True]


def test_ms2_with_a_second_precursor(read, notes):
    assert read(MS2.replace("1498.7354", "1501.2")).index["charges"][0] == "2"
    assert notes.codes() == {"several-precursors"}


@pytest.mark.parametrize("text", ["COM=blank\nMASS=Monoisotopic\n", entry(peaks=""), "H\tA\tb\n"])
def test_a_blank_run_warns_and_can_be_stored(read, notes, tmp_path, text):
    read(text).write(tmp_path / "stored")
    assert notes.codes() == {"blank-run"}
    write_mgf(Spectra.read(tmp_path / "stored"), tmp_path / "out")
    assert len(read_spectra(tmp_path / "out", notes)) == 0


THERMO = b"\x01\xa1" + "Finnigan".encode("utf-16-le") + bytes(100)
PROFILE = "\n".join(f"{400 + 0.004 * i:.4f} {1 + i % 9}" for i in range(300))
DIA = "".join(entry(mass=f"PEPMASS={412.5 + 4 * (i % 12)}") for i in range(120))
LONG_MS2 = "S 1 1 500.5\n" + "".join(f"{100 + 7 * i}.5 12.25\n" for i in range(30))
FAULTS = {
    "the file is empty": "",
    "line 10: the file ends inside": MGF[: MGF.rindex("END")],
    "line 1: .* has no END IONS": MGF.replace("END IONS\n", "", 1),
    "line 15: 'END I' is neither": MGF[:-4],
    "line 7: '100.5' is not an m/z and an intensity": MGF.replace("100.5 10", "100.5"),
    "belong to no spectrum": MGF + "5 5\n",
    "END IONS comes without": MGF + "END IONS\n",
    "line 2: PEPMASS 'abc'": entry(mass="PEPMASS=abc"),
    "line 2: 'two' is no charge": entry("CHARGE=two"),
    "only positive ions": entry("CHARGE=2-"),
    "no spectrum states its precursor": entry(mass=""),
    "gzip data are damaged": gzip.compress(MGF.encode(), mtime=0)[:-12],
    "not mzML, mzXML, MGF or ms2: it starts with '>protein'": ">protein\nPEPTIDE\n",
    "not mzML.*SQTGenerator": "H\tSQTGenerator\tComet\nS\t1\t1\t2\t0\nM\t1\t1\n",
    "not mzML.*xml": '<?xml version="1.0"?>\n<MzIdentML><a location="x.mzML"/></MzIdentML>',
    "profile mode.*peakPicking": entry(peaks=PROFILE),
    "DIA.*12 evenly spaced": DIA,
    "Thermo raw file": THERMO,
    "SCIEX.*msconvert": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(50),
    "binary file": bytes(range(200)),
    "line 31: the last spectrum is cut off": LONG_MS2[:-2],
    "line 32: the last spectrum is cut off": LONG_MS2 + "S 2 2 60",
    "line 32: 'Z 2' is no line": LONG_MS2 + "Z 2",
}


@pytest.mark.parametrize(("message", "content"), FAULTS.items(), ids=FAULTS)
def test_faults(read, message, content):
    with pytest.raises(InputError, match=f"my run.DAT.*{message}"):
        read(content)


def test_targeted_runs_are_not_taken_for_dia(read):
    targets = np.random.default_rng(0).uniform(400, 900, 12)
    assert len(read("".join(entry(mass=f"PEPMASS={mz}") for mz in np.tile(targets, 10)))) == 120


def test_an_overlong_line(read, monkeypatch):
    monkeypatch.setattr(lines, "_BLOCK_CHARACTERS", 20)
    monkeypatch.setattr(lines, "MAX_LINE_CHARACTERS", 100)
    assert len(read(entry("TITLE=" + "x" * 94))) == 1
    with pytest.raises(InputError, match="line 2: the line is longer"):
        read(entry("TITLE=" + "x" * 200))


def test_vendor_files_are_told_by_content(tmp_path, notes):
    (tmp_path / "a.bin").write_bytes(THERMO)
    (tmp_path / "b.raw").write_text(MGF)
    (tmp_path / "c.raw").mkdir()
    (tmp_path / "c.raw" / "_HEADER.TXT").touch()
    names = "a.bin", "b.raw", "c.raw", "absent.raw"
    assert [is_thermo_raw(tmp_path / name) for name in names] == [True, False, False, False]
    with pytest.raises(InputError, match=r"Waters.*msconvert"):
        read_spectra(tmp_path / "c.raw", notes)


def test_telling_a_raw_file_needs_no_numpy():
    code = "import sys, decoyflow.io.vendor; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


PEAK_LISTS = st.lists(
    st.dictionaries(st.integers(50_000, 3_000_000), st.floats(2**-20, 2**40, width=32), min_size=1),
    min_size=1,
    max_size=5,
)


@given(PEAK_LISTS, st.sampled_from(["", "2", "2,3"]))
def test_round_trips(tmp_path_factory, peak_lists, charges):
    peaks = np.array([peak for each in peak_lists for peak in sorted(each.items())])
    rows = [[str(i + 1), str(i + 1), i, 400.5 + i, charges, 2.5] for i in range(len(peak_lists))]
    spectra = Spectra(
        pd.DataFrame(rows, columns=list(INDEX_TYPES)).astype(INDEX_TYPES),
        offsets_of(np.array(list(map(len, peak_lists)))),
        peaks[:, 0] / 1000,
        peaks[:, 1].astype(np.float32),
        "mgf",
    )
    folder = tmp_path_factory.mktemp("trip")
    spectra.write(folder / "stored")
    write_mgf(Spectra.read(folder / "stored"), folder / "out")
    again = read_spectra(folder / "out", Notes(quiet=True))
    pd.testing.assert_frame_equal(again.index, Spectra.read_index(folder / "stored"))
    for name in "offsets", "mz", "intensity":
        assert getattr(again, name).tolist() == getattr(spectra, name).tolist()


def test_take(read):
    taken = read(MGF).take(np.array([1, 0, 1]))
    assert taken.index["spectrum"].tolist() == ["9", "7", "9"]
    assert taken.offsets.tolist() == [0, 1, 3, 4]
    assert taken.mz.tolist() == [150.75, 100.5, 200.25, 150.75]


def test_damaged_stored_spectra(tmp_path):
    (tmp_path / "stored").write_text(MGF)
    with pytest.raises(InputError, match="damaged"):
        Spectra.read(tmp_path / "stored")


def test_real_mgf_agrees_with_pyteomics(data, notes):
    from pyteomics import mgf

    path = data / "spectra/pfuriosus_velos/Velos005137.derived.mgf.gz"
    spectra = read_spectra(path, notes)
    assert (len(spectra), notes.codes()) == (13_949, set())
    with gzip.open(path, "rt") as text:
        for row, theirs in zip(range(500), mgf.MGF(text), strict=False):
            ours, params = spectra.index.iloc[row], theirs["params"]
            assert (ours["spectrum"], ours["precursor_mz"]) == (
                params["scans"],
                params["pepmass"][0],
            )
            seen = theirs["intensity array"] > 0
            assert spectra.peaks(row)[0].tolist() == sorted(theirs["m/z array"][seen])


def test_real_ms2(data, notes):
    spectra = read_spectra(data / "spectra/yeast_crux/demo.ms2", notes)
    assert (len(spectra), spectra.index["charges"].str.count(r"\d").sum()) == (150, 166)
