"""The TSV writer's short cuts, against the standard library's reader."""

import csv
import math

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from decoyflow.columnar.writing import write_table

_NUMBER = st.sampled_from([0.0, -0.0, 0.1, math.nan, math.inf, 1e-300]) | st.floats()
_STRETCH = st.tuples(_NUMBER, st.integers(1, 5), st.text('a =-@"\t\né', max_size=3))


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(_STRETCH, min_size=1, max_size=6))
def test_every_cell_reads_back(tmp_path_factory, stretches):
    rows = [(number, number, abs(number), text) for number, n, text in stretches for _ in range(n)]
    path = tmp_path_factory.mktemp("table") / "table.tsv"
    write_table(path, pd.DataFrame(rows, columns=["x", "same", "size", 'a "text"']))
    with path.open(newline="", encoding="utf-8") as stream:
        header, *lines = csv.reader(stream, delimiter="\t")
    assert header == ["x", "same", "size", 'a "text"']
    for (*numbers, text), (*cells, cell) in zip(rows, lines, strict=True):
        assert [repr(float(each or "nan")) for each in cells] == list(map(repr, numbers))
        assert cell == "'" * text.startswith(tuple("=-@\t")) + text
