"""Input past a limit gets a short, clear error, from every reader."""

import gzip
import io
import json
import os

import pandas as pd
import pytest

from decoyflow.config.run_sheet import read_run_sheet
from decoyflow.config.sdrf.table import read_sdrf
from decoyflow.io import files
from decoyflow.io.errors import InputError, describe
from decoyflow.io.notes import Notes
from decoyflow.spectra.load import read_spectra
from decoyflow.stats.hashing import hash_text
from tests.helpers import decoyflow, peptide, refused, write_pin

ROWS = [(n, peptide(n), f"{'DECOY_' * (n < 20)}P{n}", n) for n in range(200)]
LATIN_1 = os.fsdecode(b"caf\xe9")


@pytest.fixture
def pin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_pin(tmp_path / "a.pin", ROWS)


@pytest.mark.parametrize(
    "words",
    [
        "fdr BAD/a.pin --out out",
        "fdr a.pin --out BAD/out",
        "fdr a.pin --out out --fasta BAD/a.fasta",
        "fdr a.pin --out out --runs BAD/runs.tsv",
        "fdr a.pin --out out --decoy-tag BAD",
        "run --config BAD/config.yaml",
        "run --results a.pin --set engine_options.comet.path=BAD/comet",
        "convert BAD/a.pin --out out/a.tsv",
        "decoys BAD/a.fasta --out out/a.fasta",
        "calibrate --spectra a.mgf --exclude BAD/a.fasta",
    ],
)
def test_a_path_that_is_not_utf8_is_named(pin, tmp_path, capsys, words):
    write_pin(tmp_path / LATIN_1 / "a.pin", ROWS)
    (tmp_path / LATIN_1 / "config.yaml").write_text("results: a.pin\n")
    before = set(tmp_path.rglob("*"))
    message = refused(capsys, *words.replace("BAD", LATIN_1).split())
    assert r"caf\xe9" in message and "is not UTF-8" in message
    assert set(tmp_path.rglob("*")) == before


def test_so_is_the_working_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(write_pin(tmp_path / LATIN_1 / "a.pin", ROWS).parent)
    assert r"caf\xe9" in refused(capsys, "fdr", "a.pin", "--out", "out")


def test_a_link_gives_such_a_folder_a_name_that_works(pin, tmp_path):
    write_pin(tmp_path / LATIN_1 / "a.pin", ROWS)
    (tmp_path / "link").symlink_to(LATIN_1)
    decoyflow("fdr", "link/a.pin", "--out", "link/out", "--no-report", "--method", "tdc")
    files.write_json(tmp_path / "a.json", {"path": LATIN_1})
    assert files.read_json(tmp_path / "a.json")["path"] == LATIN_1


@pytest.mark.parametrize("depth", [files.MAX_JSON_DEPTH + 2, 600, 100_000])
@pytest.mark.parametrize("words", ["reproduce deep.json", "fdr a.pin --calibration deep.json"])
def test_deep_json_is_refused(pin, capsys, depth, words):
    nested = "[" * depth + "]" * depth
    pin.with_name("deep.json").write_text(f'{{"format_version": 1, "settings": {nested}}}')
    message = refused(capsys, *words.split(), "--out", "out")
    assert "deep.json: it is nested deeper than the limit" in message


def test_json_at_the_limit_is_read():
    text = "[" * files.MAX_JSON_DEPTH + "1" + "]" * files.MAX_JSON_DEPTH
    assert files.parse_json(text, "a") == json.loads(text)


@pytest.mark.parametrize("line", [b"\n", b"\r", b" \r\n", b"\t\t\t\n"])
def test_a_gzip_of_endless_blank_lines_is_left_early(tmp_path, line):
    path, lines = tmp_path / "a.gz", []
    path.write_bytes(gzip.compress(line * 4_000_000))
    with pytest.raises(InputError, match="lines for each of its bytes"):
        lines.extend(files.numbered_lines(path))
    assert len(lines) < 400_000


@pytest.mark.parametrize(
    ("start", "read"),
    [
        ("SpecId\tLabel\tScanNr\tscore\tPeptide\tProteins", "convert a.gz --out a.tsv"),
        ("<mzIdentML>", "convert a.gz --out a.tsv"),
        (">P1\nPEPTIDEK", "decoys a.gz --out a.fasta"),
        ("BEGIN IONS", lambda path: read_spectra(path, Notes())),
        ("", read_sdrf),
        ("", lambda path: read_run_sheet(path, ())),
    ],
)
def test_every_reader_leaves_it(pin, capsys, start, read):
    path = pin.with_name("a.gz")
    path.write_bytes(gzip.compress(start.encode() + b"\n" * 4_000_000))
    if isinstance(read, str):
        assert "lines for each of its bytes" in refused(capsys, *read.split())
    else:
        with pytest.raises(InputError, match="lines for each of its bytes"):
            read(path)


def test_a_long_gzip_of_real_lines_is_read(tmp_path):
    numbers = io.BytesIO()
    numbers.writelines(b"%d\n\n" % number for number in range(200_000))
    (tmp_path / "a.gz").write_bytes(gzip.compress(numbers.getvalue(), 1))
    assert sum(1 for _ in files.numbered_lines(tmp_path / "a.gz")) == 400_000


@pytest.mark.parametrize("column", range(4))
@pytest.mark.parametrize("row", [0, 150, 199])
def test_a_huge_cell_is_refused_with_its_line(pin, capsys, row, column):
    rows = [list(cells) for cells in ROWS]
    rows[row][column] = "1" * 1_500_000
    message = refused(capsys, "convert", write_pin(pin, rows), "--out", "a.tsv")
    assert f"a.pin, line {row + 2}: a cell is longer than the limit" in message


def test_a_long_row_of_short_cells_is_read(pin):
    many = "\t".join(f"P{number}" for number in range(200_000))
    decoyflow("convert", write_pin(pin, [*ROWS, (200, "PEPTIDEK", many, 1)]), "--out", "a.parquet")
    assert pd.read_parquet("a.parquet")["proteins"].str.count(";").max() == 199_999


def test_a_huge_cell_of_a_run_sheet_is_refused(tmp_path):
    (tmp_path / "runs.tsv").write_text("run\tsample\na\t" + "x" * 1_500_000)
    with pytest.raises(InputError, match="line 2: the line is longer"):
        read_run_sheet(tmp_path / "runs.tsv", (), need_files=False)


def test_a_message_keeps_the_ends_of_a_huge_value():
    message = describe(InputError("a.tsv", f"'{'x' * 10**6}' is wrong", "Mend it.", "line 2"))
    assert message.startswith("a.tsv, line 2: 'xx") and message.endswith("is wrong. Mend it.")
    assert len(message) < 2000


def test_a_text_has_one_hash_among_few_or_many():
    texts = ["é" * length + "K" * (length % 3) for length in range(60)]
    alone = [hash_text(pd.Series([text], dtype="str"))[0] for text in texts]
    assert hash_text(pd.Series(texts * 20, dtype="str")).tolist() == alone * 20


@pytest.mark.parametrize(
    "text", ["[" * 400 + "]" * 400, "[" * 2000, "[&a [*a]]", "[2025-13-45]", "[!!bool x]"], ids=len
)
def test_yaml_that_cannot_be_built_is_refused(pin, capsys, text):
    pin.with_name("a.yaml").write_text(f"seed: {text}")
    assert "a.yaml" in refused(capsys, "fdr", pin, "--out", "out", "--config", "a.yaml")
    assert "--set seed" in refused(capsys, "fdr", pin, "--out", "out", "--set", f"seed={text}")


def test_an_endless_key_is_refused(pin, capsys):
    assert "too large" in refused(capsys, "fdr", pin, "--out", "out", "--set", "a." * 2000 + "a=1")
