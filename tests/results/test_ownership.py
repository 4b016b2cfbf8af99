"""`fdr` and the commands that write one file touch nothing that they did not write."""

import os
import shutil

import pytest

from decoyflow.results.exclusive import alone
from decoyflow.results.receipts import Checksums
from tests.helpers import decoyflow, listing, pin_of, refused, summary

QUICK = ("--method", "tdc", "--no-report")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a.pin and b.pin."""
    monkeypatch.chdir(tmp_path)
    pin_of(tmp_path / "a.pin", 300)
    pin_of(tmp_path / "b.pin", 400)
    return tmp_path


@pytest.mark.parametrize(
    "name",
    [
        *("psms.tsv", "peptides.tsv", "summary.json", "decoyflow.lock.json", "comparison.tsv"),
        *("exports/psms.pin", "exports", "variants/given/pin/tdc/psms.tsv"),
    ],
)
def test_a_file_in_the_way_is_refused_and_nothing_is_written(folder, capsys, name):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text('{"format_version": 1}')
    before = listing(folder)
    message = refused(capsys, "fdr", "a.pin", *QUICK, "--exports", "pin", "--out", ".")
    assert f"{folder / name}: decoyflow did not write this" in message
    assert listing(folder) == before


def test_an_analysis_is_replaced_whole_among_the_users_files(folder):
    decoyflow("fdr", "a.pin", "--method", "tdc", "--exports", "parquet", "--out", ".")
    mine = ["plots/figure1.png", "exports/results.mzid", "variants/given/notes", ".partial-notes"]
    for name in mine:
        (folder / name).write_text(name)
    decoyflow("fdr", "b.pin", *QUICK, "--out", ".")
    decoyflow("fdr", "b.pin", *QUICK, "--out", "new")
    fresh = set(listing(folder / "new"))
    shutil.rmtree(folder / "new")
    assert set(listing(folder)) == {*fresh, *mine, "a.pin", "b.pin"}
    assert [(folder / name).read_text() for name in mine] == mine
    assert summary(folder)["accepted"]["psms"] == 400


def test_a_name_that_we_gave_up_is_the_users(folder, capsys):
    decoyflow("fdr", "a.pin", *QUICK, "--exports", "pin", "--out", ".")
    decoyflow("fdr", "a.pin", *QUICK, "--out", ".")
    (folder / "exports").mkdir()
    (folder / "exports/psms.pin").write_text("mine")
    decoyflow("fdr", "b.pin", *QUICK, "--out", ".")
    assert "in the way" in refused(capsys, "fdr", "a.pin", *QUICK, "--exports", "pin", "--out", ".")
    assert (folder / "exports/psms.pin").read_text() == "mine"


def test_an_edited_table_is_kept_and_leaves_its_variant_alone(folder, capsys):
    decoyflow("fdr", "a.pin", *QUICK, "--out", "out")
    table, right = folder / "out/psms.tsv", (folder / "out/psms.tsv").read_text()
    with table.open("a") as stream:
        stream.write("my remark\n")
    assert (folder / "out" / summary(folder / "out")["variant"] / "psms.tsv").read_text() == right
    decoyflow("fdr", "a.pin", *QUICK, "--out", "out")
    (kept,) = folder.glob("out/edited/*/psms.tsv")
    assert kept.read_text() == right + "my remark\n" and table.read_text() == right
    assert str(kept) in capsys.readouterr().err


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
@pytest.mark.parametrize("name", ["psms.tsv", "exports/psms.pin"])
def test_our_own_table_is_not_replaced_while_it_is_the_input(folder, capsys, name, link):
    decoyflow("fdr", "a.pin", *QUICK, "--exports", "pin", "--out", ".")
    if link:
        link(folder / name, folder / "other.tsv")
    before = listing(folder)
    message = refused(capsys, "fdr", "other.tsv" if link else name, *QUICK, "--out", ".")
    assert "is an input" in message and listing(folder) == before


@pytest.mark.parametrize(
    "words",
    [
        "decoys x.fasta --entrapment e.fasta",
        "decoys x.fasta --contaminants e.fasta",
        "decoys x.fasta --kind random --set database.frequencies=e.fasta",
        "decoys hard.fasta",
        "random-db --residues 1e4 --exclude e.fasta",
        "random-db --residues 1e4 --frequencies e.fasta",
        "convert a.pin --decoy-results e.fasta",
    ],
)
def test_a_single_output_is_never_an_input(folder, capsys, words):
    for name in ("x.fasta", "e.fasta"):
        (folder / name).write_text(f">{name}\nMPEPTIDEKAAAAAAAR\n")
    os.link(folder / "e.fasta", folder / "hard.fasta")
    before = listing(folder)
    assert "is an input" in refused(capsys, *words.split(), "--out", "e.fasta")
    assert listing(folder) == before


def test_what_a_killed_command_left_is_cleared(folder):
    dead = 2**22 + 1  # above any process id
    left = [
        f".partial-{dead}-fdr/psms.tsv",
        ".partial-k3_x9a1b/variants/x",
        f".partial-{dead}-t.tsv",
    ]
    kept = [".partial-notebook/mine.txt", ".partial-2024_draft-x"]
    for name in left + kept:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    decoyflow("convert", "a.pin", "--out", "t.tsv")
    assert [name for name in left if (folder / name).exists()] == left[:2]
    decoyflow("fdr", "a.pin", *QUICK, "--out", ".")
    assert [name for name in left + kept if (folder / name).exists()] == kept


def test_fdr_does_not_write_into_a_running_workflow(folder, capsys):
    with alone(folder / "out"):
        assert "another decoyflow" in refused(capsys, "fdr", "a.pin", *QUICK, "--out", "out")


def test_a_checksum_is_not_trusted_after_a_change_that_keeps_size_and_time(tmp_path, monkeypatch):
    monkeypatch.setattr("decoyflow.results.receipts.SETTLED_NS", -(10**9))
    file, checksums = tmp_path / "input", Checksums()
    file.write_bytes(b"A" * 10**6)
    first, found = checksums.of(file), file.stat()
    assert checksums.used
    while file.stat().st_ctime_ns == found.st_ctime_ns:
        file.write_bytes(b"A" * 500_000 + b"B" + b"A" * 499_999)
        os.utime(file, ns=(found.st_atime_ns, found.st_mtime_ns))
    assert checksums.of(file) != first
