import gzip

import pytest

from decoyflow.database import fasta
from decoyflow.database.fasta import read_fasta
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes

CLEAN = ">sp|P1|ONE first protein\nMDEFGHKWYR\n>=1+1\nBJXZUOK*DEF\n"
RECORDS = [["sp|P1|ONE", "first protein", "MDEFGHKWYR"], ["=1+1", "", "BJXZUOK*DEF"]]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.encode("utf-16"),
        CLEAN.rstrip().encode(),
        CLEAN.replace("\n", " \n\n").encode(),
        CLEAN.replace("MDEFGHKWYR", "mdef\n;note\nGH kw\nyr*").encode(),
        ("; made today\n" + CLEAN.replace(">", "\ufeff> ")).encode(),
        CLEAN.replace("ONE ", "ONE\t").encode(),
    ],
)
def test_wrapping_changes_nothing(tmp_path, content):
    path = tmp_path / "-é $x {y} 'z'.TXT"
    path.write_bytes(content)
    assert read_fasta(path, Notes()).drop(columns="line").to_numpy().tolist() == RECORDS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\n\n", "no protein"),
        (b">a\n>b\n*\n", "no protein"),
        (b"BEGIN IONS\n", "line 1: this is not FASTA"),
        (b"<?xml version='1.0'?>", "not FASTA"),
        (b">a\nMDEK\n>\nMDEK\n", "line 3: the header has no name"),
        (b">a\nMDEK>b\nMDEK\n", "line 2: '>' is not a residue"),
        (b">a\nMD--EK\n", "alignment"),
        (b">a\nMDEK\0\0\0", "not a residue"),
        (">a\nMDEßK\n".encode(), "not a residue"),
        (b">a\n" + b"acgtn" * 20, "nucleotides"),
        (b">a\n" + b"ACGU" * 20, "nucleotides"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-15], "cut off"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    path = tmp_path / "bad.fasta"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        read_fasta(path, Notes())
    assert "bad.fasta" in str(caught.value)


def test_limits(tmp_path):
    path = tmp_path / "long.fasta"
    path.write_text(">a\n" + "MDEFGHKWYR\n" * (fasta.MAX_PROTEIN_RESIDUES // 10))
    assert len(read_fasta(path, Notes()).sequence[0]) == fasta.MAX_PROTEIN_RESIDUES
    path.write_text(path.read_text() + "K\n")
    with pytest.raises(InputError, match=r"line 1: .* limit"):
        read_fasta(path, Notes())
    path.write_text(">" + "a" * (fasta.MAX_HEADER_CHARACTERS + 1) + "\nMDEK\n")
    with pytest.raises(InputError, match=r"header .* limit"):
        read_fasta(path, Notes())


def test_empty_records_are_dropped_with_a_warning(tmp_path):
    path, notes = tmp_path / "in.fasta", Notes()
    path.write_text(">none\n" + CLEAN + ">cut\n")
    assert list(read_fasta(path, notes).id) == ["sp|P1|ONE", "=1+1"]
    assert notes.codes() == {"empty-fasta-records"}
