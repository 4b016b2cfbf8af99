import time
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from decoyflow.columnar import workbook, writing
from decoyflow.results.accepted import writing as accepted_writing
from decoyflow.results.exports.headline import Headline
from tests import helpers

LEVELS = ("proteins", "peptides", "psms")
QUICK = ("--method", "tdc", "--no-report", "--no-compare", "--score", "score", "--fdr", "10%")
SEPTIN, FORMULA = "sp|Q15019|SEPT2_HUMAN", "=1+1"
PEPTIDES = [helpers.peptide(n) for n in range(70)]
# By protein, its header's rest and its peptides. Septin and NP_1.1 share peptide 2.
FASTA = {
    SEPTIN: ("Septin-2 <a&b> OS=Homo sapiens OX=9606 GN=SEPT2 PE=1", [0, 1, 2, 69]),
    "NP_1.1": ("neighbour [Mus musculus]", [2, 3]),
    FORMULA: ("=SUM(A1) OS=Homo sapiens GN=MARCH1", [4]),
    "TRAP_1": ("", [5]),
    "TRAP_2": ("not this one", [6]),
    "sp|Z1|Z_HUMAN": ("Zed GN=ZED", [6, 68]),
    "sp|B1|TWO": ("Twin GN=TW2", [7]),
    "sp|B0|ONE": ("Twin GN=TW1", [7]),
    **{f"P{n}": ("", [n]) for n in range(9, 50)},
}


def read(folder, level):
    return pd.read_csv(folder / f"accepted/{level}.tsv", sep="\t", dtype="str", na_filter=False)


def sheets(path):
    book = openpyxl.load_workbook(path)
    return {sheet.title: list(sheet.iter_rows()) for sheet in book}


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    """Two runs of two samples. Peptide 8 is a contaminant's, and those from 47 on are rejected."""
    folder = tmp_path_factory.mktemp("given")
    entries = (
        f">{name} {rest}\n{''.join(PEPTIDES[n] for n in own)}\n"
        for name, (rest, own) in FASTA.items()
    )
    (folder / "db.fasta").write_text("".join(entries))
    (folder / "dirt.fasta").write_text(f">KERATIN\n{PEPTIDES[8]}\n")
    (folder / "config.yaml").write_text(f"contaminants: [{folder}/dirt.fasta]\n")
    holders = [";".join(p for p, (_, own) in FASTA.items() if n in own) for n in range(50)]
    holders[8] = "KERATIN"
    rows = [(n, PEPTIDES[n], holders[n], 100 - n - 50 * (n >= 47)) for n in range(50)]
    decoys = [(100 + n, f"WW{PEPTIDES[n]}", f"DECOY_X{n}", 30 - n) for n in range(20)]
    (folder / "runs.tsv").write_text("run\tsample\na\tliver\nb\tDEC1\n")
    return (
        *("fdr", helpers.write_pin(folder / "a.pin", rows + decoys)),
        helpers.write_pin(folder / "b.pin", rows[:3] + decoys[:1]),
        *("--fasta", folder / "db.fasta", "--config", folder / "config.yaml"),
        *("--runs", folder / "runs.tsv", "--entrapment-tag", "TRAP_", *QUICK),
    )


@pytest.fixture(scope="module")
def out(words, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    helpers.decoyflow(*words, "--out", folder)
    return folder


def test_the_lists_hold_what_the_summary_counts(out):
    counts = helpers.summary(out)["accepted"]
    assert counts == {level: len(read(out, level)) for level in LEVELS}
    assert list(read(out, "peptides")["peptide"]) == PEPTIDES[:5] + PEPTIDES[6:47]
    assert counts["psms"] == 46 + 3
    for level in LEVELS:
        text = (out / f"accepted/{level}.tsv").read_text()
        assert "TRAP_" not in text and "DECOY_" not in text
        frame = read(out, level)
        assert list(frame["proteins"][frame["is_contaminant"] == "true"]) == ["KERATIN"]


def test_proteins_are_named_and_counted_by_sample(out):
    proteins = read(out, "proteins").set_index("protein_group")
    columns = ["accession", "gene", "description", "organism", "coverage", "psms"]
    columns += ["psms_liver", "psms_DEC1"]
    septin = ["Q15019", "SEPT2", "Septin-2 <a&b>", "Homo sapiens", "0.75", "6", "3", "3"]
    assert list(proteins.loc[SEPTIN, columns]) == septin
    assert list(proteins.loc["NP_1.1", columns[3:]]) == ["Mus musculus", "1", "3", "2", "1"]
    assert list(proteins.loc["sp|B0|ONE", columns[:2]]) == ["B0;B1", "TW1;TW2"]
    # An entrapment came first in this group, and its description and coverage do not carry over.
    assert list(proteins.loc["sp|Z1|Z_HUMAN", ["description", "coverage"]]) == ["Zed", ""]
    assert proteins.loc[f"'{FORMULA}", "description"] == "'=SUM(A1)"


def test_the_key_joins_psms_and_peptides_to_their_groups(out):
    proteins, psms = read(out, "proteins"), read(out, "psms")
    assert proteins["protein_group"].is_unique
    joined = psms["protein_group"].str.split(";").explode().value_counts().astype("str")
    assert joined.to_dict() == dict(zip(proteins["protein_group"], proteins["psms"], strict=True))
    peptides = read(out, "peptides").set_index("peptide")
    assert peptides.loc[PEPTIDES[2], "protein_group"] == f"NP_1.1;{SEPTIN}"
    assert list(peptides.loc[PEPTIDES[7], ["protein_group", "gene"]]) == ["sp|B0|ONE", "TW1;TW2"]
    assert set(zip(psms["run"], psms["sample"], strict=True)) == {("a", "liver"), ("b", "DEC1")}


def test_the_workbook_has_the_same_lists_with_text_as_text(out):
    book = sheets(out / "accepted/results.xlsx")
    assert list(book) == [*LEVELS, "about"]
    for level in LEVELS:
        frame = read(out, level)
        for cells, texts in zip(book[level], [frame.columns, *frame.to_numpy()], strict=True):
            for cell, text in zip(cells, texts, strict=True):
                if cell.data_type == "s":
                    assert (cell.value, cell.number_format) == (text.removeprefix("'"), "@")
                else:
                    number = {"": None, "true": True, "false": False}.get(text, text)
                    assert cell.value == (float(text) if number == text else number)
    kinds = {cell.value: cell.data_type for row in book["proteins"] for cell in row}
    assert (kinds["SEPT2"], kinds[FORMULA], kinds[0.75]) == ("s", "s", "n")
    about = {item.value: meaning.value for item, meaning in book["about"]}
    assert (about["Accepted PSMs"], about["Method"]) == ("49", "tdc")
    assert "at most 10%" in about["Rule"] and about["FASTA"] == "db.fasta and dirt.fasta"


def test_neither_chunks_nor_the_clock_change_a_byte(out, words, tmp_path, monkeypatch):
    read_rows, frames = [], Headline.frames

    def counted(self, level):
        for frame in frames(self, level):
            read_rows.extend([level] * len(frame))
            yield frame

    monkeypatch.setattr(Headline, "frames", counted)
    monkeypatch.setattr(writing, "CHUNK_ROWS", 7)
    monkeypatch.setattr(time, "time", lambda: 2e9)
    helpers.decoyflow(*words, "--out", tmp_path)
    assert helpers.listing(tmp_path / "accepted") == helpers.listing(out / "accepted")
    assert read_rows.count("psms") == 56 < len(helpers.table(out))


def test_rows_that_pass_after_rejected_ones_are_listed(tmp_path, monkeypatch):
    """Each group has its own threshold, so the q-values do not rise down the table."""
    monkeypatch.setattr(writing, "CHUNK_ROWS", 8)
    pins = [
        helpers.write_pin(
            tmp_path / f"{run}.pin",
            [(n, PEPTIDES[n], f"P{n}", top - n) for n in range(20)]
            + [(n, f"W{PEPTIDES[n]}", f"DECOY_P{n}", top - n) for n in range(20, 50)],
        )
        for run, top in (("a", 500), ("b", 100))
    ]
    helpers.decoyflow("fdr", *pins, "--out", tmp_path, "--groups", "run", *QUICK)
    assert read(tmp_path, "psms")["group"].value_counts().tolist() == [20, 20]


def test_a_list_too_long_for_a_sheet_is_said_to_be_missing(out, words, tmp_path, monkeypatch):
    monkeypatch.setattr(accepted_writing, "SHEET_ROWS", 46)
    helpers.decoyflow(*words, "--out", tmp_path)
    book = sheets(tmp_path / "accepted/results.xlsx")
    ((remark,),) = book["psms"]
    assert "49 accepted PSMs" in remark.value and "accepted/psms.tsv" in remark.value
    assert len(book["peptides"]) == 47
    assert any(remark.value in str(row[1].value) for row in book["about"])
    assert remark.value in [note["message"] for note in helpers.summary(tmp_path)["notes"]]
    assert read(tmp_path, "psms").equals(read(out, "psms"))


def test_a_sheet_that_grows_too_large_or_wide_keeps_nothing(monkeypatch):
    wide, large = workbook.Sheet({}), workbook.Sheet({})
    wide.add(pd.DataFrame(np.zeros((1, 2**14 + 1))))
    monkeypatch.setattr(workbook, "_MOST_BYTES", 1000)
    large.add(pd.DataFrame({"a": ["x"]}))
    assert large.fits
    large.add(pd.DataFrame({"a": ["x" * 1000]}))
    large.add(pd.DataFrame({"a": ["x"]}))
    assert not wide.fits and not large.fits


def test_awkward_cells(tmp_path):
    texts = ["a\x01b\ufffe", " x\r\n\ty ", "_x0041_", "]]>&amp;", "007", "😀" * 16_383, ""]
    frame = pd.DataFrame({"<text>": [*texts, "😀" * 16_384, "x" * 40_000], "number": 1e-300})
    frame.loc[:2, "number"] = [np.inf, np.nan, -0.1]
    sheet = workbook.Sheet({})
    sheet.add(frame)
    with workbook.workbook(tmp_path / "a.xlsx") as book:
        book.add("a", sheet)
    assert zipfile.ZipFile(tmp_path / "a.xlsx").testzip() is None
    found, numbers = zip(*sheets(tmp_path / "a.xlsx")["a"], strict=True)
    found = [unescape(cell.value or "") for cell in found]
    assert found[:-2] == ["<text>", *texts]
    assert sheet.cut == 2 and all(text.endswith("(cut)") for text in found[-2:])
    assert [len(text.encode("utf-16-le")) // 2 for text in found[-2:]] == [32_767] * 2
    assert [cell.value for cell in numbers[1:5]] == [None, None, -0.1, 1e-300]


def test_nothing_accepted_leaves_the_headings(words, out, tmp_path):
    helpers.decoyflow(*words, "--out", tmp_path, "--fdr", "0.1%")
    book = sheets(tmp_path / "accepted/results.xlsx")
    for level in LEVELS:
        assert read(tmp_path, level).empty and len(book[level]) == 1
        assert list(read(tmp_path, level)) == list(read(out, level))


def test_plain_lists_of_scores_list_their_psms(tmp_path):
    for name, scores in (("t", range(50, 100)), ("d", range(55))):
        (tmp_path / f"{name}.txt").write_text("".join(f"{score}.5\n" for score in scores))
    files = tmp_path / "t.txt", "--decoy-results", tmp_path / "d.txt"
    helpers.decoyflow("fdr", *files, "--out", tmp_path, "--no-report", "--fdr", "10%")
    assert len(read(tmp_path, "psms")) == helpers.summary(tmp_path)["accepted"]["psms"] > 0
    assert read(tmp_path, "peptides").empty and read(tmp_path, "proteins").empty


def test_the_lists_are_owned_like_the_tables(words, tmp_path, capsys):
    mine = tmp_path / "accepted/results.xlsx"
    mine.parent.mkdir()
    mine.write_text("mine")
    assert "did not write this" in helpers.refused(capsys, *words, "--out", tmp_path)
    mine.rename(mine.with_name("notes.xlsx"))
    helpers.decoyflow(*words, "--out", tmp_path)
    mine.write_text("edited")
    helpers.decoyflow(*words, "--out", tmp_path)
    assert [path.read_text() for path in tmp_path.glob("edited/*/accepted/*")] == ["edited"]
    assert zipfile.is_zipfile(mine) and mine.with_name("notes.xlsx").read_text() == "mine"
