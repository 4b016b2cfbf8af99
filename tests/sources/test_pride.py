"""Listing a project and choosing its files."""

import hashlib
import json

import pytest

from decoyflow.bundle import ROOT
from decoyflow.config.loading import file_layer, resolve
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.plan.inputs import resolve_inputs
from decoyflow.plan.layout import Plan
from decoyflow.sources import choice, pride
from tests.helpers import refused
from tests.sources import server
from tests.sources.cases import planned, said
from tests.sources.server import ACCESSION, PROTEOME


def chosen(folder, *patterns, **values):
    inputs, notes = planned(folder, pride={"accession": ACCESSION, "files": patterns}, **values)
    return [file.name for file in inputs.fetches.pride.values()], inputs, notes


def test_every_page_is_read_and_a_busy_server_is_asked_again(archive, tmp_path):
    for number in range(230):
        archive.add(f"run_{number:03}.mgf", str(number).encode())
    archive.faults = {"/files": [None, 503, "cut", "junk"], ACCESSION: [429]}
    assert chosen(tmp_path)[0] == [f"run_{number:03}.mgf" for number in range(230)]


@pytest.mark.parametrize(
    ("fault", "expected"), [("ignores_page", "page 1 repeats"), ("total", "150 of 151 files")]
)
def test_an_incomplete_listing_is_an_error(archive, tmp_path, fault, expected):
    for number in range(150):
        archive.add(f"{number}.mgf")
    setattr(archive, fault, 151)
    with pytest.raises(DecoyflowError, match=expected):
        chosen(tmp_path)


@pytest.mark.parametrize(
    ("accession", "expected"),
    [("pxd123456", "PXD123456 was not found"), ("../x", "no project accession")],
)
def test_an_unknown_accession_is_named(tmp_path, capsys, accession, expected):
    assert expected in refused(capsys, "run", "--pride", accession, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_listing_is_stored_and_outlasts_the_server(archive, tmp_path):
    archive.add("a.mgf")
    chosen(tmp_path)
    asked = len(archive.requests)
    assert chosen(tmp_path)[0] == ["a.mgf"] and len(archive.requests) == asked
    archive.faults = {ACCESSION: [503] * 9}
    names, _, notes = chosen(tmp_path, out="other")
    assert names == ["a.mgf"] and "stored-listing" in notes.codes()


def test_a_doubted_listing_is_fetched_again(archive, tmp_path):
    archive.add("a.mgf")
    fetches = chosen(tmp_path)[1].fetches
    archive.add("b.mgf", b"b")
    pride.doubt_listing(tmp_path / "out" / fetches.listing)
    assert chosen(tmp_path)[0] == ["a.mgf", "b.mgf"]


def test_md5_sums_fill_in_and_their_listing_is_optional(archive, tmp_path):
    archive.add("a.mgf", checksum="")
    archive.md5 = {"a.mgf": hashlib.md5(b"x").hexdigest(), "stray.mgf": "0" * 32}
    assert chosen(tmp_path)[1].fetches.pride["a.mgf"].checksum == archive.md5["a.mgf"]
    archive.lacks = {"/checksum/"}
    assert chosen(tmp_path, out="other")[1].fetches.pride["a.mgf"].checksum == ""


def test_peak_lists_come_first_and_each_run_once(archive, tmp_path):
    for name, category in [("a.mgf", "PEAK"), ("a.mzML.gz", "PEAK"), ("b.MGF", "PEAK")]:
        archive.add(name, name.encode(), category)
    archive.add("a.raw", category="RAW")
    archive.add("a.mzid", category="RESULT")
    archive.add("all.pride.mgf.gz", folder="generated")
    assert chosen(tmp_path)[0] == ["a.mzML.gz", "b.MGF"]
    names, _, notes = chosen(tmp_path, "A.*")
    assert names == ["a.mzML.gz"] and "a.mzid" in said(notes, "files-left-out")
    assert "generated-peak-lists" in chosen(tmp_path, "*")[2].codes()
    with pytest.raises(DecoyflowError, match=r"matches 'c\*'. It has: a.mgf"):
        chosen(tmp_path, "a.mgf", "c*")
    with pytest.raises(DecoyflowError, match="has no mzML"):
        chosen(tmp_path, "*.mzid")


def test_raw_files_serve_otherwise_and_need_their_converter(archive, tmp_path, converter):
    archive.add("a.RAW", category="RAW")
    archive.add("a.pkl", category="PEAK")
    _, inputs, _ = chosen(tmp_path, thermo={"path": str(converter)})
    assert inputs.runs[0].file == tmp_path / "out/converted/a.mzML"
    assert inputs.fetches.raw == {"a": tmp_path / "out/downloads/pride/a.RAW"}
    with pytest.raises(DecoyflowError, match="need ThermoRawFileParser"):
        Plan(chosen(tmp_path, thermo={"path": "./absent"})[1].settings).probe()


def test_namesakes_in_two_folders_stay_apart(archive, tmp_path):
    archive.add("a.mgf", b"1", folder="day1")
    archive.add("a.mgf", b"2", folder="day2")
    archive.add("a.mgf", b"2", folder="copy")
    runs = chosen(tmp_path)[1].runs
    assert len(runs) == len({run.name for run in runs}) == len({run.file for run in runs}) == 2


@pytest.mark.parametrize("name", ["../up.mgf", "/abs.mgf", "a\\b.mgf", "a\nb.mgf"])
def test_a_name_with_a_path_is_refused_unless_left_out(archive, tmp_path, name):
    archive.add("good.mgf")
    archive.add("other.mgf", b"y", fileName=name)
    with pytest.raises(DecoyflowError, match="is refused"):
        chosen(tmp_path)
    assert chosen(tmp_path, "good*")[0] == ["good.mgf"]


@pytest.mark.parametrize("name", ["..mgf", ".partial.mgf", "-r {x} $é.mgf.gz", "n" * 300 + ".mgf"])
def test_any_other_name_becomes_a_plain_one(archive, tmp_path, name):
    archive.add(name)
    (run,) = chosen(tmp_path)[1].runs
    assert run.file.parent == tmp_path / "out/downloads/pride"
    assert run.file.name[0] not in ".-" and ".mgf" in run.file.name and len(run.file.name) < 100


def test_only_prides_own_ftp_host_is_taken_for_https():
    assert pride._address("ftp://ftp.pride.ebi.ac.uk/a #1.raw") == (
        "https://ftp.pride.ebi.ac.uk/a%20%231.raw"
    )
    for other in ("ftp://ftp.pride.ebi.ac.uk.invalid/a", "ftp://127.0.0.1/a", "file:///a"):
        assert pride._address(other) == ""


def test_a_real_listing_gives_the_submitted_peak_list_and_fasta(data):
    records = json.loads((data / "sdrf/pride_api/pride_files_response.json").read_text())
    files = [pride._file(record) for record in records]
    (file,) = choice.choose_spectra("PXD000001", files, (), Notes())
    assert file.url.startswith("https://") and file.url.endswith("60min_01.mzXML")
    assert (file.size, len(file.checksum)) == (243031280, 40)
    assert choice.choose_fasta("PXD000001", files, Notes()).name == "erwinia_carotovora.fasta"


def test_a_proteome_brings_contaminants_unless_told_otherwise(archive, tmp_path):
    archive.add("a.mgf")
    assert len(chosen(tmp_path, fasta=PROTEOME)[1].contaminants) == 1
    assert chosen(tmp_path, fasta=PROTEOME, contaminants="none")[1].contaminants == []
    with pytest.raises(DecoyflowError, match="has no FASTA file"):
        chosen(tmp_path, fasta=[])


@pytest.mark.parametrize(("accession", "runs"), [("PXD001077", 1), ("PXD002137", 6)])
def test_the_examples_plan(archive, tmp_path, monkeypatch, data, converter, accession, runs):
    from decoyflow.config.sdrf.table import read_sdrf

    monkeypatch.setattr(server, "ACCESSION", accession)
    entries = read_sdrf(data / "sdrf/fractionated/PXD002137.sdrf.tsv")
    for name in ("Velos005137.raw", *(entry.file for entry in entries)):
        archive.add(name, name.encode(), "RAW")
    settings = resolve([file_layer(ROOT / "config/examples" / f"{accession}.yaml")])
    settings = settings.model_copy(update={"out": tmp_path / "out"})
    inputs = resolve_inputs(settings, Notes())
    assert len(inputs.fetches.raw) == len({run.fraction for run in inputs.runs}) == runs
