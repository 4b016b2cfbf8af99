"""A converted table that another program has changed is read rightly, or refused."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from decoyflow import DecoyflowError, read_psms
from tests.helpers import decoyflow, peptide, write_pin


def replacing(name, cells):
    return lambda t: t.set_column(t.column_names.index(name), name, pa.array(cells))


def with_origin(**changes):
    def change(table):
        stamp = json.loads(table.schema.metadata[b"decoyflow"])
        stamp["origin"] |= changes
        return table.replace_schema_metadata({"decoyflow": json.dumps(stamp)})

    return change


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda t: t.append_column("run", t["run"]), "2 columns named 'run'"),
        (replacing("is_decoy", ["false", "true"]), "'is_decoy' cannot be of type string"),
        (replacing("is_decoy", [False, None]), "'is_decoy' has empty cells"),
        (replacing("run", pa.array([b"a", b"\xff"]).view(pa.string())), "data are damaged"),
        (with_origin(separate="no"), "origin is damaged"),
        (with_origin(unknown=1), "origin is damaged"),
        (lambda t: t.replace_schema_metadata({"decoyflow": "[" * 5000}), "nested deeper"),
    ],
)
def test_the_fault_is_named(tmp_path, change, expected):
    pin = write_pin(tmp_path / "a.pin", [(1, peptide(1), "P1", 2), (2, peptide(2), "DECOY_P1", 1)])
    decoyflow("convert", pin, "--out", path := tmp_path / "a.parquet")
    assert read_psms(path)["is_decoy"].tolist() == [False, True]
    pq.write_table(change(pq.read_table(path)), path)
    with pytest.raises(DecoyflowError, match=expected):
        read_psms(path)
