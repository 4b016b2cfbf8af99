"""Real Thermo and Bruker files, through the makers' own libraries."""

import gzip
import hashlib
import json
import shutil
import sqlite3
import subprocess
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import psims
import pytest
from lxml import etree

from decoyflow.io.errors import DecoyflowError
from decoyflow.io.files import TDF_FILES, describe_input
from decoyflow.io.notes import Notes
from decoyflow.io.vendor import BRUKER, THERMO, vendor_of
from decoyflow.plan.layout import Plan
from decoyflow.provenance.reproduce import reproduce_run
from decoyflow.results.receipts import Checksums
from decoyflow.sources import conversion, thermo
from decoyflow.spectra.load import read_spectra
from tests.helpers import shell, table
from tests.sources.cases import planned, said
from tests.sources.server import ACCESSION

RAW = "spectra/thermo_raw/SmallCalibratible_Yeast.raw.gz"
TAR = "spectra/hela_timstof/hela_cut.d.tar.gz"


@pytest.fixture(scope="module")
def hela(data, missing, tmp_path_factory):
    try:
        conversion.find_converter(BRUKER), conversion.find_converter(THERMO)
    except DecoyflowError as error:
        missing(str(error))
    folder = tmp_path_factory.mktemp("vendor") / "hela_cut.d"
    folder.mkdir()
    with tarfile.open(data / TAR) as tar:
        for name in TDF_FILES:
            (folder / name).write_bytes(tar.extractfile(f"hela_cut.d/{name}").read())
    return folder


@pytest.fixture
def copy(hela, tmp_path):
    return shutil.copytree(hela, tmp_path / "µ #1?.d")


def converted(source, folder):
    mzml = folder / "converted" / "run.mzML"
    conversion.convert(conversion.find_converter(vendor_of(source)), source, mzml)
    return read_spectra(mzml, Notes(quiet=True))


def alter(folder, sql):
    with closing(sqlite3.connect(folder / TDF_FILES[0])) as tables:
        tables.executescript(sql)


def zipped(folder, path, *places):
    with zipfile.ZipFile(path, "w") as archive:
        for place in places:
            for name in TDF_FILES:
                archive.write(folder / name, place + name)
    return path


def test_a_folder_gives_the_spectra_of_its_mzml(data, copy, tmp_path):
    own = converted(copy, tmp_path)
    whole = read_spectra(data / "spectra/hela_timstof/hela_timstof.mzML.gz", Notes(quiet=True))
    known = whole.take(pd.Index(whole.index["spectrum"]).get_indexer(own.index["spectrum"]))
    assert len(own) == 327
    # The mzML has the mobility of the whole scan below, where ours has that of the apex.
    pd.testing.assert_frame_equal(own.index, known.index, rtol=0, atol=2e-3)
    # The folder was cut short, which took some frames from its last precursors.
    is_whole = np.diff(own.offsets) == np.diff(known.offsets)
    assert is_whole[:300].all()
    np.testing.assert_allclose(own.take(is_whole).mz, known.take(is_whole).mz, rtol=2e-6)
    assert sorted(file.name for file in copy.iterdir()) == list(TDF_FILES)
    schema = etree.XMLSchema(file=Path(psims.__file__).parent / "validation/xsd/mzML1.1.0.xsd")
    schema.assertValid(etree.parse(tmp_path / "converted/run.mzML"))


@pytest.mark.parametrize(
    ("sql", "expected"),
    [
        ("UPDATE Frames SET MsMsType = 9 WHERE MsMsType", "diaPASEF.*DIA-NN"),
        ("UPDATE Frames SET MsMsType = 10 WHERE MsMsType", "not ddaPASEF"),
        ("UPDATE Frames SET Polarity = '-'", "negative ions"),
        ("UPDATE Frames SET TimsId = TimsId + 4000000", "tdf_bin is cut off"),
        ("DROP TABLE Frames", "no such table"),
    ],
)
def test_a_folder_is_refused_before_any_job(copy, tmp_path, sql, expected):
    alter(copy, sql)
    with pytest.raises(DecoyflowError, match=expected):
        Plan(planned(tmp_path, spectra=copy.name)[0].settings).probe()


def test_damage_that_only_the_libraries_see(data, copy, tmp_path):
    with (copy / TDF_FILES[1]).open("r+b") as peaks:
        peaks.seek(720_896 + 8)  # the first MS2 frame
        peaks.write(bytes(500))
    with pytest.raises(DecoyflowError, match=r"1\?\.d: Bruker's library cannot read it"):
        converted(copy, tmp_path)
    cut = tmp_path / "cut.raw"
    cut.write_bytes(gzip.decompress((data / RAW).read_bytes())[:3_000_000])
    with pytest.raises(DecoyflowError, match=r"cut\.raw: Thermo's library cannot read it"):
        converted(cut, tmp_path)
    assert not list((tmp_path / "converted").iterdir())


def test_archives(data, hela, tmp_path):
    assert len(converted(zipped(hela, tmp_path / "a.zip", "D\\a.d\\"), tmp_path)) == 327
    with pytest.raises(DecoyflowError, match="several runs"):
        converted(zipped(hela, tmp_path / "b.zip", "a.d/", "b.d/"), tmp_path)
    for name, whole in ("c.d.zip", tmp_path / "a.zip"), ("c.d.tar.gz", data / TAR):
        (tmp_path / name).write_bytes(whole.read_bytes()[:-30])
        with pytest.raises(DecoyflowError, match="damaged or cut off"):
            converted(tmp_path / name, tmp_path)
    (tmp_path / "peaks.zip").write_text("BEGIN IONS\n")
    assert not vendor_of(zipped(hela, tmp_path / "e.zip")) and not vendor_of(tmp_path / "peaks.zip")


def test_a_folder_is_known_by_what_is_read_of_it(copy):
    listed = subprocess.run(["sha256sum", *TDF_FILES], cwd=copy, capture_output=True).stdout
    before = describe_input(copy), Checksums().of(copy)
    assert before[0]["sha256"] == hashlib.sha256(listed).hexdigest()
    assert before[0]["bytes"] == 360_448 + 8_003_584
    (copy / "another program's.mgf").write_text("BEGIN IONS\n")
    assert (describe_input(copy), Checksums().of(copy)) == before
    alter(copy, "UPDATE Precursors SET Charge = 3 WHERE Id = 1")
    assert describe_input(copy) != before[0] and Checksums().of(copy) != before[1]


def test_folders_in_sheets(copy, tmp_path):
    (tmp_path / "runs.tsv").write_text(f"file\tsample\n{copy.name}/\tliver\n")
    (tmp_path / "a.sdrf.tsv").write_text(
        f"source name\tcomment[data file]\nliver\t{copy.name}.zip\n"
    )
    for sheet in {"runs": "runs.tsv"}, {"sdrf": "a.sdrf.tsv"}:
        inputs, _ = planned(tmp_path, **sheet)
        assert [(run.name, run.sample) for run in inputs.runs] == [("µ #1?", "liver")]
        assert list(inputs.fetches.raw.values()) == [copy]
    with pytest.raises(DecoyflowError, match=r"Bruker \.d folder.*--spectra"):
        planned(tmp_path, runs="runs.tsv", fasta=copy.name)
    with pytest.raises(DecoyflowError, match=r"Give the \.d folder"):
        read_spectra(copy / TDF_FILES[0], Notes(quiet=True))


def test_archives_of_a_project(archive, tmp_path):
    for name in "a.d.zip", "b b.d.tar.gz", "c.zip", "e.raw.gz":
        archive.add(name, name.encode(), "RAW")

    def chosen(out, *files):
        project = {"accession": ACCESSION, "files": files}
        inputs, notes = planned(tmp_path, pride=project, out=out)
        vendors = zip(inputs.runs, inputs.fetches.vendors.values(), strict=False)
        return {run.name: vendor for run, vendor in vendors}, notes

    assert chosen("all")[0] == {"a": BRUKER, "b b": BRUKER, "e": THERMO}
    assert chosen("all", "c.*")[0] == {"c": BRUKER}
    archive.add("a.mgf", b"1", "PEAK")
    assert "'*.d.tar.gz' '*.d.zip' '*.raw.gz'" in said(chosen("peaks")[1], "fewer-peak-lists")


def test_what_is_missing_is_named_with_its_command(tmp_path, monkeypatch):
    for name in "PATH", "HOME", "DOTNET_ROOT", "CONDA_PREFIX":
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setattr("sys.prefix", str(tmp_path))
    monkeypatch.setattr(thermo, "_SYSTEM_DOTNETS", ())
    monkeypatch.setattr(conversion, "_installed", lambda name: ())
    runtimes = tmp_path / "dotnet/lib/dotnet/shared/Microsoft.NETCore.App"
    (runtimes / "6.0.1").mkdir(parents=True)
    with pytest.raises(DecoyflowError, match=r"pip install 'decoyflow\[vendor\]'"):
        conversion.find_converter(BRUKER)
    with pytest.raises(
        DecoyflowError, match=rf"vendor\]'\n  micromamba create -y -p {tmp_path}/dot"
    ):
        conversion.find_converter(THERMO)
    (runtimes / "10.0.1").mkdir()
    assert thermo.find_dotnet() == tmp_path / "dotnet/lib/dotnet"


def test_both_makers_files_through_the_workflow(data, hela, sage, tmp_path):
    home = tmp_path / "home"
    shutil.copytree(hela, home / hela.name)
    (home / "hefe ü.dat").write_bytes(gzip.decompress((data / RAW).read_bytes()))
    words = ["run", "--spectra", f"{hela.name}/", "hefe ü.dat", "--out", "out", "--cores", "1"]
    words += ["--fasta", data / "spectra/thermo_raw/smalldb.fasta", "--fdr", "5%"]
    words += ["--exports", "mzidentml", "--decoys-per-target", "1", "--no-compare", "--no-report"]
    done = shell(*words, cwd=home)
    assert done.returncode == 0, done.stdout
    psms = table(home / "out")
    accepted = psms[(psms["q_value"] <= 0.05) & ~psms["is_decoy"]]
    assert (accepted["run"] == "hefe ü").sum() >= 40 and "hela_cut" in set(psms["run"])

    (export,) = (home / "out/exports").glob("*.mzid*")
    tree = etree.parse(export)
    files = {own.get("id"): own.get("location") for own in tree.iter("{*}SpectraData")}
    ids = {
        key: {own.get("id") for own in etree.parse(file).iter("{*}spectrum")}
        for key, file in files.items()
    }
    results = list(tree.iter("{*}SpectrumIdentificationResult"))
    assert len(results) == len(accepted)
    assert all(own.get("spectrumID") in ids[own.get("spectraData_ref")] for own in results)

    lock = json.loads((home / "out/decoyflow.lock.json").read_text())
    assert {"pyopenms", "opentims-bruker-bridge"} <= set(lock["versions"])
    (entry,) = (own for own in lock["inputs"] if own["path"].endswith(".d"))
    assert (entry["role"], entry["sha256"]) == ("spectra", describe_input(hela)["sha256"])
    moved = home.rename(tmp_path / "moved")
    reproduce_run(moved / "out", tmp_path / "again", lambda settings: False)
    assert str(moved / hela.name) in (tmp_path / "again/work/locked-runs.tsv").read_text()
    alter(moved / hela.name, "UPDATE Precursors SET Charge = 3 WHERE Id = 1")
    with pytest.raises(DecoyflowError, match=r"hela_cut\.d differs"):
        reproduce_run(moved / "out", tmp_path / "again", lambda settings: False)
