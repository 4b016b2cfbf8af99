"""The conversion of raw files, by a stand-in for the converter."""

import pytest

from decoyflow.io.errors import DecoyflowError
from decoyflow.plan.layout import Plan
from decoyflow.sources import conversion, thermo
from tests.helpers import refused
from tests.sources.cases import THERMO, planned


def test_a_local_raw_file_is_told_by_its_content(tmp_path, converter):
    (tmp_path / "a.dat").write_bytes(THERMO)
    (tmp_path / "b.raw").write_text("BEGIN IONS\n")
    inputs, _ = planned(tmp_path, spectra=["a.dat", "b.raw"], thermo={"path": str(converter)})
    assert [run.file for run in inputs.runs] == [
        tmp_path / "out/converted/a.mzML",
        tmp_path / "b.raw",
    ]


def test_a_missing_converter_is_reported_before_any_job(tmp_path, capsys, monkeypatch, converter):
    (tmp_path / "a.raw").write_bytes(THERMO)
    converter.rename(converter.with_name("ThermoRawFileParser.sh"))
    monkeypatch.setenv("PATH", str(converter.parent))
    settings = planned(tmp_path, spectra="a.raw")[0].settings
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(thermo, "find_dotnet", lambda: None)
    words = ("--spectra", tmp_path / "a.raw", "--fasta", tmp_path / "p.fasta")
    message = refused(capsys, "run", *words, "--out", tmp_path / "out")
    assert "set thermo.path" in message and "-c conda-forge dotnet-runtime" in message
    assert not (tmp_path / "out").exists()
    settings = settings.model_copy(update={"engines": ("comet",)})
    (plan := Plan(settings, conda=True)).probe()
    assert plan.inputs.fetches.raw


@pytest.mark.parametrize(
    ("content", "expected"),
    [(b"", r"(?s)exited with code 1.*cannot be processed"), (b"<mzML><run>", "no complete mzML")],
)
def test_a_failed_conversion_leaves_nothing(tmp_path, converter, content, expected):
    raw, mzml = tmp_path / "-a b.raw", tmp_path / "converted" / "a.mzML"
    raw.write_bytes(THERMO + content)
    found = conversion.find_converter("thermo", str(converter))
    with pytest.raises(DecoyflowError, match=expected):
        conversion.convert(found, raw, mzml)
    assert not list(mzml.parent.iterdir())
    raw.write_bytes(THERMO + b"<mzML></mzML>\n")
    conversion.convert(found, raw, mzml)
    assert list(mzml.parent.iterdir()) == [mzml]
