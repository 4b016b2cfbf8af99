"""`estimate_fdr` does what each setting asks, or says that it does not."""

import pytest

import decoyflow as api
from benchmarks.simulation.psms import simulate_psms
from decoyflow.columnar.writing import write_table
from tests.helpers import decoyflow, refused, summary

QUICK = {"method": "tdc", "fdr": 0.05}


@pytest.fixture
def psms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path / "in.tsv", simulate_psms(spectra=500, seed=1, proteins=100)[0].frame)
    return api.read_psms("in.tsv")


def test_out_and_exports_give_the_folder_of_the_command(psms, tmp_path, capsys):
    ours, theirs = tmp_path / "python", tmp_path / "command"
    found = api.estimate_fdr(psms, out=ours, exports="pin,parquet", report=False, **QUICK)
    words = ("--method", "tdc", "--fdr", "5%", "--exports", "pin,parquet", "--no-report")
    decoyflow("fdr", "in.tsv", *words, "--out", theirs)
    names = [
        path.relative_to(theirs) for path in (*theirs.glob("*.tsv"), *theirs.glob("exports/*"))
    ]
    assert len(names) == 10
    assert [n for n in names if (ours / n).read_bytes() != (theirs / n).read_bytes()] == []
    assert found.summary["accepted"] == summary(ours)["accepted"]
    plain = api.estimate_fdr(psms, **QUICK)
    assert found.summary == plain.summary and found.psms.equals(plain.psms)
    assert "nothing to analyse" in refused(capsys, "reproduce", ours, "--out", tmp_path / "again")


def test_a_folder_takes_the_comparison_and_spares_a_users_file(psms, tmp_path):
    api.estimate_fdr(psms, out="compared", compare=True, report=False, **QUICK)
    assert len({row["method"] for row in summary(tmp_path / "compared")["comparison"]}) > 3
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(api.DecoyflowError, match=r"report\.html"):
        api.estimate_fdr(psms, out=tmp_path, **QUICK)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_nothing_is_written_without_out(psms, tmp_path):
    assert not any("no effect" in w for w in api.estimate_fdr(psms, **QUICK).summary["warnings"])
    with pytest.raises(api.DecoyflowError, match="Name one with out="):
        api.estimate_fdr(psms, exports="mztab")
    assert [path.name for path in tmp_path.iterdir()] == ["in.tsv"]


@pytest.mark.parametrize(
    "setting",
    [
        *({"compare": True}, {"report": True}, {"lower_is_better": True}, {"score": "delta"}),
        *({"entrapment": "shuffled"}, {"engines": "comet"}, {"search": {"enzyme": "lys-c"}}),
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_a_setting_without_effect_is_named(psms, setting):
    warnings = api.estimate_fdr(psms, **QUICK, **setting).summary["warnings"]
    assert [w for w in warnings if "no effect" in w and f": {next(iter(setting))}." in w]


def test_so_it_is_by_reading_and_by_the_command(psms, tmp_path, caplog):
    api.read_psms("in.tsv", fdr=0.05)
    assert "no effect here: fdr." in caplog.text
    words = ("--method", "tdc", "--no-report", "--set", "entrapment=shuffled")
    decoyflow("fdr", "in.tsv", *words, "--out", "results")
    assert "no effect here: entrapment." in summary(tmp_path / "results")["warnings"][-1]
