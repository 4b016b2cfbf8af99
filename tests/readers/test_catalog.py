"""A format is one file and one line of the registry."""

import pytest

from decoyflow.engines.shared.choice import get_engine
from decoyflow.plan.code import closure
from decoyflow.readers.scores import engine_name, main_score
from decoyflow.registry.formats import FORMATS
from tests.helpers import decoyflow, peptide, summary, table

TOY = """
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.table import Table
from decoyflow.registry import About

_TABLE = Table("toy", required="shot chain merit", spectrum="shot", peptide="chain", proteins="in")
_ENGINE = Engine("toy", About("Toy"), "merit", mention="toy")
FORMAT = Format("Toy table", _TABLE.sniff, _TABLE.read, _ENGINE)
"""


def test_a_toy_format(tmp_path, monkeypatch):
    (tmp_path / "toy_format.py").write_text(TOY)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(FORMATS, "toy", "toy_format")
    rows = [f"{n},{peptide(n)},{'DECOY_' * (n < 40 and n % 2)}P{n},{n},{-n}" for n in range(300)]
    (tmp_path / "a.csv").write_text("\n".join(["Shot,Chain,In,Merit,Score", *rows]))
    decoyflow("fdr", tmp_path / "a.csv", "--method", "tdc", "--out", tmp_path / "out")
    assert table(tmp_path / "out")["score"].max() == 299
    assert summary(tmp_path / "out")["accepted"]["psms"] == 261  # 2 in 261, but 3 in 262
    # Its scores are known in other formats too.
    assert main_score(engine_name("The TOY, 2.0"), ["score", "Toy:merit"]) == "Toy:merit"


@pytest.mark.parametrize("name", ["comet", "xtandem", "msgfplus", "omssa", "sage-cli"])
def test_a_search_rests_on_no_format_but_its_own(name):
    engine = get_engine(name)
    reached = {module for module, _ in closure("search", engine.modules)}
    assert {module for module in reached if ".formats." in module} == {FORMATS[engine.format]}
