"""Proteomes and contaminants."""

import gzip
import re

import pytest

from decoyflow.bundle import RESOURCES
from decoyflow.config.search import Digestion
from decoyflow.database.build import load_database
from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.sources import contaminants, uniprot
from tests.sources.cases import said
from tests.sources.server import PROTEOME

QUERY = uniprot.Query.proteome(PROTEOME, reviewed=False, isoforms=False)


@pytest.fixture(autouse=True)
def proteome(archive):
    archive.proteins = [f">sp|Q{number:05}|P{number} x\nPEPTIDEK\nMK\n" for number in range(1100)]
    return "".join(archive.proteins)


@pytest.mark.parametrize(
    ("faults", "lacks", "pages"),
    [
        ({}, set(), 0),
        ({"/stream": ["junk"]}, set(), 0),
        ({"/stream": [429, "cut"], "/search": [None, None, 502]}, set(), 4),
        ({}, {"/stream"}, 3),
        ({"/stream": [503, "cut", "junk"]}, {"/search"}, 0),
    ],
)
def test_a_proteome_arrives_whole_with_its_release(archive, proteome, faults, lacks, pages):
    archive.faults, archive.lacks = faults, lacks
    path, source = uniprot.fetch(QUERY, Notes())
    assert path.read_text() == proteome
    assert (source["release"], source["entries"]) == ("2031_02", 1100)
    assert sum(query.get("size") == "500" for _, query, _ in archive.requests) == pages


def test_the_release_decides_whether_to_download_again(archive, proteome):
    first, _ = uniprot.fetch(QUERY, Notes())
    assert uniprot.fetch(QUERY, Notes())[0] == first and len(archive.asked("/stream")) == 1
    archive.release, archive.proteins = "2031_03", archive.proteins[:5]
    assert uniprot.fetch(QUERY, Notes())[1]["entries"] == 5
    assert uniprot.fetch(QUERY, Notes(), release="2031_02")[0].read_text() == proteome
    notes = Notes()
    uniprot.fetch(QUERY, notes, release="2020_01")
    archive.faults["/search"] = [503] * 9
    assert uniprot.fetch(QUERY, notes)[1]["release"] == "2031_03"
    assert notes.codes() == {"other-release", "stored-release"}


@pytest.mark.parametrize("lacks", [set(), {"/search"}])
def test_an_unknown_proteome_is_named(archive, lacks):
    archive.lacks = lacks
    with pytest.raises(DecoyflowError, match="UP000000001 was not found"):
        uniprot.fetch(uniprot.Query.proteome("UP000000001", reviewed=True, isoforms=True), Notes())
    query = archive.requests[0][1]
    assert query["query"].endswith(" AND reviewed:true") and query["includeIsoform"] == "true"


@pytest.mark.parametrize("lacks", [set(), {"/stream"}])
def test_isoforms_count_in_the_total(archive, proteome, lacks):
    archive.isoforms, archive.lacks = [">sp|Q00001-2|P1 x\nMR\n"], lacks
    query = uniprot.Query.proteome(PROTEOME, reviewed=False, isoforms=True)
    assert uniprot.fetch(query, Notes())[0].read_text() == proteome + archive.isoforms[0]


@pytest.fixture
def moved(archive):
    """A proteome that is no reference, of which UniProtKB keeps three entries."""
    archive.proteins = archive.proteins[:3]
    archive.uniparc = [f">UPI{number:010X} x OX=1 PC={PROTEOME}\nMK\n" for number in range(700)]
    return "".join(archive.uniparc)


@pytest.mark.parametrize("kept", [0, 3])
@pytest.mark.parametrize("lacks", [set(), {"/stream"}, {"/proteomes/"}, {"/uniprotkb/search"}])
def test_a_proteome_that_has_moved_comes_whole_from_uniparc(archive, moved, kept, lacks):
    archive.proteins, archive.lacks = archive.proteins[:kept], lacks
    path, source = uniprot.fetch(QUERY, notes := Notes())
    assert path.read_text() == moved and "/uniparc/proteome/" in source["url"]
    assert notes.codes() == {"uniparc-proteome"}
    archive.stop()
    for release in "2031_02", None:
        assert uniprot.fetch(QUERY, notes := Notes(), release=release)[0] == path
        assert "uniparc-proteome" in notes.codes()


def test_a_part_of_a_proteome_is_never_taken_for_all_of_it(archive, moved):
    archive.lacks = {"/uniparc/"}
    with pytest.raises(DecoyflowError, match="only a part of UP000999001: 3 entries"):
        uniprot.fetch(QUERY, Notes())
    archive.lacks = {"/uniparc/", "/proteomes/"}
    part, _ = uniprot.fetch(QUERY, notes := Notes())
    assert "3 entries in UniProtKB may be only a part" in said(notes, "proteome-unchecked")
    archive.lacks = set()
    assert uniprot.fetch(QUERY, Notes())[0].read_text() == moved
    assert part.read_text() == "".join(archive.proteins)


def test_the_reviewed_entries_of_any_proteome_stay_in_uniprotkb(archive, moved):
    query = uniprot.Query.proteome(PROTEOME, reviewed=True, isoforms=False)
    assert uniprot.fetch(query, Notes())[1]["entries"] == 3


def test_contaminants_that_the_targets_hold_are_not_added_twice(archive, tmp_path):
    out, targets, notes = tmp_path / "c.fasta", tmp_path / "t.fasta", Notes()
    targets.write_text(">sp|P04264|K2C1_HUMAN an older sequence\nMSR\n")
    assert contaminants.write_usual(out, [targets], lone := Notes())["entries"] == 0
    assert "missing-contaminants" in lone.codes() and not out.read_text()
    archive.by_accession = {name: f">sp|{name}|X\nMK\n" for name in ("P00761", "P04264")}
    contaminants.write_usual(out, [targets], notes)
    assert out.read_text() == ">sp|P00761|X\nMK\n"
    assert "P00760" in said(notes, "missing-contaminants")


def test_the_listed_accessions_are_those_of_real_databases(data):
    rows = (RESOURCES / "contaminants.tsv").read_text().splitlines()[2:]
    listed = dict(row.split("\t")[:2] for row in rows)
    names = {}
    for file in ("spectra/openms_bsa/18Protein*.gz", "fasta/human/*.gz"):
        text = gzip.decompress(next(data.glob(file)).read_bytes()).decode()
        names |= dict(re.findall(r"^>(?:sp\|)?(\w+)\|(\w+)", text, re.MULTILINE))
    known = listed.keys() & names.keys()
    assert len(known) > 40 and all(listed[name] == names[name] for name in known)
    assert list(listed) == contaminants.usual_accessions() and len(listed) == len(rows)


@pytest.mark.parametrize(
    ("text", "warns"),
    [
        (">a\nPEPTIDEK\n", True),
        (">sp|P04264|K2C1_HUMAN\nPEPTIDEK\n>sp|Q1|SCRAP1_HUMAN\nPEPTIDER\n", True),
        (">sp|P00760|TRY1_BOVIN\nPEPTIDEK\n", True),
        (">sp|P00760|TRY1_BOVIN\nPEPTIDEK\n>sp|K2C1_HUMAN|\nPEPTIDER\n", False),
        (">sp|TRYP_PIG|\nPEPTIDEK\n", False),
        (">renamed\nIQVRLGEHNIDVLEG\nNEQFINAAKIITHPNFNGN\n", False),
        (">CON__P1\nPEPTIDEK\n", False),
    ],
)
def test_a_database_without_contaminants_is_warned_of(tmp_path, text, warns):
    (tmp_path / "p.fasta").write_text(text)
    database = load_database(tmp_path / "p.fasta", digestion=Digestion(), notes=Notes())
    contaminants.warn_if_none(database.proteins, notes := Notes())
    assert ("no-contaminants" in notes.codes()) == warns
