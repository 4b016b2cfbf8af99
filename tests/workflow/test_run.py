"""Whole runs of the workflow on simulated data."""

import os
import re
import shutil

import pandas as pd
import pytest

from benchmarks.simulation.psms import simulate_psms
from decoyflow.bundle import ROOT
from decoyflow.columnar.writing import write_table
from decoyflow.demo.experiment import write_demo
from tests.helpers import decoyflow, refused, shell, summary, table


def test_snakemake_runs_a_matrix_from_a_run_sheet(small, tmp_path, sage):
    (tmp_path / "blank.mgf").write_text("BEGIN IONS\nPEPMASS=500\nCHARGE=2+\n200 1\nEND IONS\n")
    (tmp_path / "runs.tsv").write_text(
        "run\tfile\tsample\tfraction\tsearch\n"
        f"one\t{small}/simulated_1.mgf\tliver\t1\t\n"
        f"two\t{small}/simulated_2.mgf\tliver\t2\twide\n"
        "blank\tblank.mgf\twater\t1\t\n"
    )
    (tmp_path / "config.yaml").write_text(
        f"runs: runs.tsv\nfasta: {small}/simulated.fasta\nout: out\nmethod: gld\ncompare: false\n"
        "decoys: [peptide-shuffled, reversed]\nseparate_searches: true\nreport: false\n"
        "search_sets: {wide: {fragment_tolerance: 0.1 Da}}\nexports: [mztab, mzidentml, pin]\n"
    )
    (tmp_path / "elsewhere").mkdir()
    words = ("-s", ROOT / "Snakefile", "--configfile", tmp_path / "config.yaml", "--cores", "2")
    result = shell(*words, module="snakemake", cwd=tmp_path / "elsewhere")
    assert result.returncode == 0, result.stdout
    out = tmp_path / "out"
    found = summary(out)
    assert (found["decoys"], found["method"]) == ("peptide-shuffled", "gld")
    assert {row["decoys"] for row in found["comparison"]} == {"peptide-shuffled", "reversed"}
    assert any("blank" in warning for warning in found["warnings"])
    assert '"wide"' in (out / "variants/peptide-shuffled/sage/nulls.json").read_text()
    assert {"1", "2", "1;2"} == set(table(out, "peptides")["fractions"])

    truth = pd.read_csv(small / "truth.tsv", sep="\t", dtype="str")
    truth["run"] = truth["run"].map({"simulated_1": "one", "simulated_2": "two"})
    accepted = table(out).query("q_value <= 0.01 and not is_decoy")
    both = accepted.merge(truth, on=["run", "spectrum"], suffixes=("", "_true"))
    same = both["sequence"].str.replace("I", "L") == both["sequence_true"].str.replace("I", "L")
    assert len(both) == found["accepted"]["psms"] > 500 and same.mean() > 0.97
    exported = (out / "exports/results.mzTab").read_text()
    assert len(
        {line.split("\t")[2] for line in exported.splitlines() if line.startswith("PSM")}
    ) == len(both)
    assert (out / "exports/psms.pin").exists()


def test_the_workflow_and_the_one_process_command_agree(tmp_path):
    """So many files are read in batches."""
    frame = simulate_psms(spectra=4000, seed=1, runs=8, candidates=2)[0].frame
    files = [tmp_path / f"{run}.tsv" for run in frame["run"].unique()]
    for file in files:
        write_table(file, frame[frame["run"] == file.stem])
    decoyflow("fdr", *files, "--out", tmp_path / "fdr", "--no-report")
    words = ("--out", tmp_path / "run", "--no-report", "--no-compare", "--cores", "2")
    decoyflow("run", "--results", *reversed(files), *words)
    for name in ("psms.tsv", "peptides.tsv", "proteins.tsv", "comparison.tsv"):
        assert (tmp_path / "run" / name).read_bytes() == (tmp_path / "fdr" / name).read_bytes()


def test_a_failed_job_shows_its_cause(small, tmp_path, sage):
    text = (small / "simulated_1.mgf").read_text()
    (tmp_path / "cut.mgf").write_text(text[: text.index("END IONS", 5000) - 20])
    words = ("--fasta", small / "simulated.fasta", "--out", tmp_path / "out", "--cores", "1")
    result = shell("run", "--spectra", tmp_path / "cut.mgf", *words)
    assert result.returncode == 1 and "Traceback" not in result.stdout
    assert f"{tmp_path / 'cut.mgf'}, line" in result.stdout
    assert not list((tmp_path / "out").glob("*.tsv"))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--engines", "commet"], "Did you mean 'comet'?"),
        (["--engines", "msgfplus"], "msgfplus"),
        (["--fdr", "5"], "5% or 0.05"),
        (["--fasta", "absent.fasta"], "absent.fasta: there is no such file"),
    ],
)
def test_faults_are_found_before_any_job(small, tmp_path, capsys, words, expected):
    given = ("--spectra", small / "simulated_1.mgf", "--fasta", small / "simulated.fasta")
    assert expected in refused(capsys, "run", *given, "--out", tmp_path / "out", *words)
    assert not (tmp_path / "out").exists()


def test_lists_of_scores_have_all_the_declared_tables(tmp_path):
    for name, top in (("targets", 900), ("decoys", 500)):
        (tmp_path / name).write_text("".join(f"{n / 7}\n" for n in range(top)))
    given = ("--results", tmp_path / "targets", "--decoy-results", tmp_path / "decoys")
    decoyflow("run", *given, "--no-compare", "--out", tmp_path / "out", "--cores", "2")
    assert table(tmp_path / "out", "peptides").empty and table(tmp_path / "out", "proteins").empty
    assert set(summary(tmp_path / "out")["accepted"]) == {"psms"}


WATCHER = """
import atexit, os, sys

if sys.argv[0].endswith(".job.py") or sys.orig_argv[-1].endswith(".job.py"):
    opened = set()
    sys.addaudithook(lambda event, given: event == "open" and opened.add(given[0]))

    @atexit.register
    def tell():
        job = sys.modules["__main__"].snakemake
        declared = [os.path.abspath(name) for name in (*job.input, *job.output, *job.log)]
        paths = {os.path.abspath(name) for name in list(opened) if not isinstance(name, int)}
        with open(os.environ["WATCHED"] + "/opened.txt", "a") as record:
            for path in paths:
                if path.startswith(os.environ["WATCHED"]) and os.path.isfile(path):
                    is_declared = any(f"{path}/".startswith(f"{own}/") for own in declared)
                    print(job.rule, is_declared, path, file=record)
"""


@pytest.fixture(scope="module")
def watched(tmp_path_factory, sage):
    """The folder of a rescored search with two kinds of decoy, whose jobs list what they opened."""
    hook, data = map(tmp_path_factory.mktemp, ("hook", "data"))
    (hook / "sitecustomize.py").write_text(WATCHER)
    write_demo(data, seed=5, runs=1, spectra=2100, proteins=150)
    (data / "runs.tsv").write_text("file\nsimulated_1.mgf\n")
    shutil.copy(ROOT / "resources/residue_frequencies.tsv", table_file := data / "frequencies.tsv")
    words = ("--runs", data / "runs.tsv", "--fasta", data / "simulated.fasta")
    words += ("--decoys", "random,peptide-reversed", "--set", f"database.frequencies={table_file}")
    words += ("--exports", "mztab,pin", "--no-compare", "--out", data / "out", "--cores", "2")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(hook), prepend=os.pathsep)
        patch.setenv("WATCHED", str(data))
        decoyflow("run", *words)
    return data


def test_rescoring_against_random_proteins_is_warned_of(watched):
    found = summary(watched / "out")
    assert "decoys-unlike-targets" in {note["code"] for note in found["notes"]}
    assert "decoys-unlike-targets" not in {note["code"] for note in found["comparison_notes"]}
    about_databases = [note for note in found["notes"] if "Distinct searchable" in note["message"]]
    assert len(about_databases) == 1 and "reversed" not in about_databases[0]["message"]


def test_a_job_reads_only_what_its_rule_declares(watched):
    rows = [line.split() for line in (watched / "opened.txt").read_text().splitlines()]
    assert {"build_database", "search", "publish", "draw_report"} <= {row[0] for row in rows}
    own = re.compile(r"/\.(decoyflow|snakemake|partial-)|/work/batches/")
    # This step also checks whether the user has edited what is about to be replaced.
    rows = [row for row in rows if not (row[0] == "estimate_error" and "/exports/" in row[2])]
    assert not [row for row in rows if row[1] == "False" and not own.search(row[2])]
