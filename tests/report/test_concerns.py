"""The order of warnings, and names in place of paths, in the page and the terminal."""

import json
import re
import shutil
from dataclasses import asdict

import pytest

from decoyflow import bundle
from decoyflow.io.notes import Note
from decoyflow.presentation import concerns
from decoyflow.report import page as drawing
from decoyflow.report.names import Names
from decoyflow.results.closing import show_summary
from tests.helpers import summary
from tests.report.cases import page, text

RUNS = ["liver a", "kidney", *(f"plasma_{number}" for number in range(300))]
NOTES = [
    Note("info", "score", "Matches are ranked by 'score'."),
    Note("fallback", "isotonic-pep", "PEPs are coarse."),
    Note("warning", "constant-features", "/home/ann lee/raw/x.pin has constant features.", "Hm."),
    *(
        Note("warning", "unusable-spectra", f"{run}: {at} spectra have no peaks.", "Convert again.")
        for at, run in enumerate(RUNS)
    ),
    Note("warning", "too-few-proteins", "No protein is accepted.", "Add runs."),
    Note("fallback", "full-separation", "The score parts all targets from all decoys."),
    Note("warning", "fdr-exceeded", "The FDR of PSMs did NOT hold: 4%.", "Withhold it."),
    Note("warning", "fdr-exceeded", "The FDR of peptides did NOT hold: 5%.", "Withhold it."),
]
IN_ORDER = (
    *("PSMs did NOT", "peptides did NOT", "Withhold it", "parts all", "No protein is"),
    *("liver a: 0 spectra", "301 more like this", "Convert again", "constant features"),
    *("PEPs are coarse", "ranked by"),
)


@pytest.fixture
def noted(rigged, tmp_path):
    out, told = shutil.copytree(rigged, tmp_path / "out"), summary(rigged)
    told["runs"] = [told["runs"][0] | {"run": run} for run in RUNS]
    told["inputs"].append({"path": "/home/ann lee/raw/x.pin"})
    told["notes"] = [asdict(note) for note in NOTES]
    (out / "summary.json").write_text(json.dumps(told), encoding="utf-8")
    return out


def assert_each_once_in_order(said):
    assert [said.count(words) for words in IN_ORDER] == [1] * len(IN_ORDER)
    assert sorted(IN_ORDER, key=said.index) == list(IN_ORDER)


def test_the_terminal_says_the_gravest_first_and_each_once(noted, capsys):
    show_summary(noted)
    said = capsys.readouterr().err
    assert_each_once_in_order(said)
    assert len(said.splitlines()) == 8


def test_so_does_the_page_which_names_no_folder(noted, rigged, monkeypatch):
    monkeypatch.setattr(drawing, "draw_figures", lambda _: {})
    drawing.write_report(noted, noted)
    assert_each_once_in_order(text(noted, "result"))
    assert "x.pin has constant" in text(noted, "result")
    assert page(noted).findtext(".//h1") == "in"
    whole = (noted / "report.html").read_text(encoding="utf-8")
    assert "ann lee" not in whole and rigged.parent.name not in whole


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("/data/a/x.pin and /data/b/x.pin differ.", "a/x.pin and b/x.pin differ."),
        ("See '/opt/engines/sage' (/var/log/sage.log).", "See 'sage' (sage.log)."),
        ("1.5 m/z, (D + 1) / T, 1/K0, doi:10.1016/j.x/y, https://example.org/a/b", None),
    ],
)
def test_folders_are_dropped_unless_they_tell_files_apart(given, shown):
    inputs = [{"path": f"/data/{folder}/x.pin"} for folder in "ab"]
    assert Names({"inputs": inputs, "settings": {}}).without_folders(given) == (shown or given)


def test_every_ranked_code_is_one_that_is_raised():
    files = (file for file in bundle.PACKAGE.rglob("*.py") if file.name != "concerns.py")
    known = {code for file in files for code in re.findall(r'"([\w-]+)"', file.read_text("utf-8"))}
    assert {*concerns._PLACES, *concerns._HARMLESS} <= known
