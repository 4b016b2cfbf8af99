import csv
import gzip
import io

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoyflow.columnar import delimited
from decoyflow.columnar.delimited import read_table
from decoyflow.columnar.marks import Marks
from decoyflow.columnar.numerals import decimal_mark, parse_numbers
from decoyflow.io.errors import InputError

CLEAN = "id\tscore\tnote\n007\t1.5\ta b\n008\t-2e-3\té\n"


def table(tmp_path, content, **options):
    path = tmp_path / "table"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(
        path, is_header=lambda cells: "score" in cells, text_columns=["ID", "note"], **options
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip("\n"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("\n", "\t\n"),
        CLEAN.replace("\t", ", "),
        CLEAN.replace("\t", "|"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        "sep=;\nMy results;;\n;;\nid;score;note\n007;1,5;a b\n;;\n008;-2,00E-03;é\n;;\n",
        '"id","score","note"\n"007","1,5","a b"\n"008","-0,002","é"\n',
        '  id   score note\n 007 1.5 "a b"\n008  -0.002  é \n',
        ",id,score,note\n0,007,1.5,a b\n# a remark\n1,008,−0.002,é\n",
    ],
)
def test_every_form_gives_the_same_table(tmp_path, content):
    assert table(tmp_path, content).to_dict("list") == {
        "id": ["007", "008"],
        "score": [1.5, -0.002],
        "note": ["a b", "é"],
    }


def test_cells_past_the_header_spill_or_are_an_error(tmp_path):
    content = "id\tscore\tnote\n1\t2\ta\tb\tc\n2\t3\td\n"
    assert table(tmp_path, content, spill=True)["note"].tolist() == ["a\tb\tc", "d"]
    with pytest.raises(InputError, match="line 2: the row has 5 cells, but the header has 3"):
        table(tmp_path, content)


def test_a_row_that_is_cut_off_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r"line 4: .*cut off"):
        table(tmp_path, CLEAN + "009\t1.", complete=1)


def test_a_word_among_numbers_is_named_with_its_line(tmp_path):
    content = "title\n" + CLEAN + "\n009\thigh\tx\n"
    with pytest.raises(InputError, match="line 6: 'high' in the column 'score'"):
        table(tmp_path, content, strict=True)
    assert table(tmp_path, content)["score"].tolist() == ["1.5", "-2e-3", "high"]


def test_columns_may_differ_in_their_decimal_mark(tmp_path):
    found = table(tmp_path, "score\tmass\tx\n0,5\t968.485\t1,250\n1,25\t1139.57\t0,1\n")
    assert found.to_numpy().tolist() == [[0.5, 968.485, 1.25], [1.25, 1139.57, 0.1]]


def test_many_blocks_and_a_column_that_turns_to_text_late(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 1)
    rows = "".join(f"{n}\t{n}\t{'+' * (n > 100)}\n" for n in range(200))
    found = table(tmp_path, "id\tscore\tlate\n" + rows, numbered=True)
    assert found["id"].astype(int).tolist() == found["score"].tolist() == list(range(200))
    assert found.index[found["late"] == "+"].tolist() == list(range(103, 202))


def test_a_stray_quote_swallows_no_row(tmp_path):
    content = 'id\tscore\tnote\n1\t2\t"5 prime\n2\t3\tend\n'
    assert table(tmp_path, content)["note"].tolist() == ['"5 prime', "end"]


def test_an_overlong_line_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_LINE_CHARACTERS", 100)
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 10)
    with pytest.raises(InputError, match="longer than the limit"):
        table(tmp_path, CLEAN + "x" * 500)


def test_numbers_in_all_spellings():
    cells = ["1,234.5", "1 234", " 2 ", "#N/A", "-inf", "TRUE", "1,2", ""]
    values, is_word = parse_numbers(pa.array(cells))
    np.testing.assert_equal(values, [1234.5, 1234, 2, np.nan, -np.inf, 1, np.nan, np.nan])
    assert is_word.tolist() == [cell == "1,2" for cell in cells]
    assert parse_numbers(pa.array(["1.234,5", "1.234"]), ",")[0].tolist() == [1234.5, 1234]
    assert (decimal_mark(["1,234", "0,5"]), decimal_mark(["1,234", "0.5"], ",")) == (",", ".")


@given(st.lists(st.booleans(), min_size=1, max_size=300))
def test_marks_agree_with_a_plain_list(mask):
    marks, places = Marks(np.array(mask)), np.flatnonzero(mask)
    every = np.arange(len(mask))
    assert marks.before(every).tolist() == np.searchsorted(places, every).tolist()
    assert marks.places(np.arange(len(places))).tolist() == places.tolist()


@given(
    rows=st.lists(
        st.tuples(st.text('ab,;\t"é', max_size=5).map(str.strip), st.floats(-1e9, 1e9)), min_size=1
    ),
    delimiter=st.sampled_from("\t,;"),
    block=st.sampled_from([7, 50, 10_000]),
)
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, rows, delimiter, block):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("note", "score"), *rows])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_BLOCK_CHARACTERS", block)
        found = table(tmp_path_factory.mktemp("csv"), text.getvalue())
    assert list(found.itertuples(index=False, name=None)) == rows


def test_an_empty_row_of_quoted_cells_is_no_row(tmp_path):
    path = tmp_path / "quoted.txt"
    path.write_text('"name"\t"score"\n"first"\t"1.5"\n""\t""\n"second"\t"2.5"\n')
    table = read_table(path, is_header=lambda cells: "score" in cells, text_columns=["name"])
    assert table.to_dict("list") == {"name": ["first", "second"], "score": [1.5, 2.5]}
