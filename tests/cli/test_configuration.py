"""Config files, flags and run sheets as people write them."""

import pytest

from decoyflow.cli import templates
from decoyflow.config.loading import assignment_layers, file_layer, resolve
from decoyflow.config.run_sheet import read_run_sheet, runs_of_files
from decoyflow.io.errors import DecoyflowError
from tests.helpers import decoyflow, refused


def settings(tmp_path, text, *assignments):
    (tmp_path / "c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return resolve([file_layer(tmp_path / "c.yaml"), *assignment_layers(assignments)])


def test_spellings_mean_the_same(tmp_path):
    plain = settings(tmp_path, "fdr: 0.01\nmethod: tdc\nsearch: {precursor_tolerance: 10 ppm}")
    typed = b"\xef\xbb\xbfFDR: 1 %\r\nMethod: TDC\r\nsearch:\r\n  Precursor-Tolerance: 10PPM\r\n"
    assert settings(tmp_path, typed) == plain
    assert settings(tmp_path, "engines: Comet, X!Tandem").engines == ("comet", "xtandem")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("seed: 2\nmetod: tdc", "line 2: unknown setting 'metod'. Did you mean 'method'?"),
        (
            "search:\n  enzym: Lys-C",
            "line 2, search: unknown setting 'enzym'. Did you mean 'enzyme'?",
        ),
        ("method: rescor", "Did you mean 'rescore'?"),
        ("engines: [comett]", "Did you mean 'comet'?"),
        ("fdr: 5", "Write 5% or 0.05"),
        ("search: {fragment_tolerance: 0.5}", "Write a number and a unit"),
        ("search_sets: {a: {enzyme: tripsin}}", "Did you mean 'trypsin'?"),
        ("search_sets: {a: {enzime: trypsin}}", "Did you mean 'enzyme'?"),
        ("fdr: 1%\nfdr: 5%", "'fdr' is set twice"),
        ("fdr: [1%", "not valid YAML"),
        ("- a\n- b", "not a list of settings"),
        ("seed: many", "seed: 'many' is not allowed"),
        ("format_version: 99", "format_version"),
        ("a: &a [*a]", "too large"),
    ],
)
def test_faults_name_the_file_and_the_remedy(tmp_path, text, expected):
    with pytest.raises(DecoyflowError) as caught:
        settings(tmp_path, text)
    assert "c.yaml" in str(caught.value) and expected in str(caught.value)


def test_paths_start_at_what_names_them(tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")
    found = settings(
        tmp_path, "fasta: db.fasta\nsearch: {enzyme: lys-c}", "spectra=a.mgf", "search.min_length=6"
    )
    assert found.fasta == (str(tmp_path / "db.fasta"),)
    assert found.spectra == (tmp_path / "elsewhere" / "a.mgf",)
    assert (found.search.enzyme, found.search.min_length) == ("Lys-C", 6)


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / name for name in ("a/qc.mgf", "b/qc.mgf.gz", "a/Other.MZML")]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        path.touch()
    return paths


def test_equal_names_are_kept_apart_and_a_repeat_is_refused(files):
    assert [run.name for run in runs_of_files(files)] == ["a/qc", "b/qc", "Other"]
    with pytest.raises(DecoyflowError, match="given twice"):
        runs_of_files([files[0], files[1].parent / ".." / "a" / "qc.mgf"])


@pytest.mark.parametrize(
    "text",
    [
        "run\tfile\tsample\tfraction\n007\ta/qc.mgf\tNA\t2\n",
        'My runs;;;\r\n;;;\r\nRun;File;Sample;Fraction;Note\r\n"007";a/qc.mgf; NA ;2,0;fine\r\n;;;',
        "sep=,\nfraction,sample,file,run\n2,NA,a/qc.mgf,007",
    ],
)
def test_sheets_as_spreadsheets_save_them(tmp_path, files, text):
    (tmp_path / "runs.tsv").write_text(text, newline="")
    (run,) = read_run_sheet(tmp_path / "runs.tsv", ())
    assert (run.name, run.file, run.sample, run.fraction) == ("007", files[0], "NA", "2")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("file\tsampel\na/qc.mgf\tx", "line 1: unknown column 'sampel'. Did you mean 'sample'?"),
        ("file\na/qc.mgf\nnone.mgf", "line 3: there is no file"),
        ("run\tfile\nx\ta/qc.mgf\nx\tb/qc.mgf.gz", "line 3: the run 'x' is also on line 2"),
        ("file\tsearch\na/qc.mgf\ttrp", "Did you mean 'trap'?"),
        ("file\n", "lists no run"),
    ],
)
def test_faults_in_a_sheet(tmp_path, files, text, expected):
    (tmp_path / "runs.tsv").write_text(text)
    with pytest.raises(DecoyflowError) as caught:
        read_run_sheet(tmp_path / "runs.tsv", ["trap"])
    assert expected in str(caught.value)


def test_init_writes_a_config_whose_comments_are_the_defaults(tmp_path, capsys):
    decoyflow("init", tmp_path)
    text = (tmp_path / "config.yaml").read_text()
    lines = [line for line in text.splitlines()[1:] if "## " not in line]
    uncommented = "\n".join(line.replace("# ", "", 1) for line in lines)
    assert settings(tmp_path, uncommented).model_dump() == settings(tmp_path, text).model_dump()
    assert "exists already" in refused(capsys, "init", tmp_path)


def test_the_schema_and_the_reference_follow_the_settings():
    stale = [path for path, text in templates.generated_files().items() if path.read_text() != text]
    assert not stale, "run: python -m decoyflow.cli.templates"


def test_accents_match_however_they_are_composed(tmp_path):
    (tmp_path / "\xe9.mgf").touch()
    (tmp_path / "runs.tsv").write_text("file\tsample\ne\u0301.mgf\te\u0301\n", encoding="utf-8")
    (run,) = read_run_sheet(tmp_path / "runs.tsv", ())
    assert (run.file.exists(), run.sample) == (True, "\xe9")
