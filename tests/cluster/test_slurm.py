"""The shipped profile on a real Slurm of one node, which each test starts and stops."""

import os
import sys

from benchmarks.simulation.psms import simulate_psms
from decoyflow.bundle import ROOT
from tests.cluster.results import finished, log_of, tables
from tests.helpers import decoyflow, jobs_in, shell
from tests.sources.server import ACCESSION

DECOYFLOW = [sys.executable, "-m", "decoyflow"]


def test_a_failed_job_is_retried_with_more_and_its_cause_is_shown(slurm, tmp_path):
    broken = tmp_path / "Bob's search.pin"
    broken.write_text("SpecId\tLabel\tScanNr\tscore\tPeptide\tProteins\n1\t7\t1\t2\tK.AAK.A\tP\n")
    result, jobs = slurm(*DECOYFLOW, "run", "--results", broken, "--out", "o", "--profile", "slurm")
    assert result.returncode == 1 and "Traceback" not in result.stdout
    assert f"decoyflow: error: {broken}" in result.stdout
    assert result.stdout.count("Trying again with twice the memory and time") == 2
    assert list(jobs["memory"]) == ["600M", "1200M", "2400M"]
    assert list(jobs["time"]) == ["10:00", "20:00", "40:00"]


def test_what_cannot_be_submitted_is_refused_with_the_reason(slurm, words):
    script = """
        "$@" --out 'a $HOME'
        "$@" --out b -- --retries 0 --default-resources slurm_partition=absent
    """
    result, jobs = slurm("bash", "-c", script, "-", *DECOYFLOW, *words, "--profile", "slurm")
    assert "a $HOME: the character '$' in a path cannot be passed" in result.stdout
    assert "decoyflow: error: Slurm refused a job: sbatch: error: invalid part" in result.stdout
    assert jobs.empty


def test_a_run_that_was_cancelled_and_killed_ends_with_the_tables_of_two_cores(
    slurm, words, reference, tmp_path
):
    """Jobs are cancelled with their run, and those of a killed run are judged by their receipts."""
    script = """
        set -m
        submitted() { [ "$(grep -sc 'has been submitted' "$0"/logs/snakemake.log)" = 2 ]; }
        queue() { squeue --noheader --states=PENDING,RUNNING | wc -l; }
        start() {
            rm -f "$0"/logs/snakemake.log
            "$@" &
            until submitted || ! kill -0 $!; do sleep 0.2; done
            sleep 3
        }
        scontrol update PartitionName=site State=DOWN

        start "$@"
        kill -TERM $! && wait $!
        echo "after SIGTERM: $(queue)"

        start "$@"
        kill -KILL -- -$! && wait $!
        "$@"

        scontrol update PartitionName=site State=UP
        until [ "$(queue)" = 0 ]; do sleep 0.5; done
        echo "before the last run:" $(squeue --noheader --states=all --sort=i --format=%T).
        "$@" --dry-run --seed 2 >other.txt
        "$@" --dry-run >same.txt
        "$@"
    """
    out = tmp_path / "Bob's results {1}"
    # With the report and the checkpoint, which are two more steps than the reference has.
    words = [*words[: words.index("--no-report")], "--no-compare", "--out", out]
    result, jobs = slurm("bash", "-c", script, out, *DECOYFLOW, *words, "--profile", "slurm")
    assert "after SIGTERM: 0" in result.stdout
    assert "Slurm still has 2 job(s) of an earlier run" in result.stdout
    assert "before the last run: CANCELLED CANCELLED COMPLETED COMPLETED." in result.stdout
    # The submitter never saw these jobs end, and only their receipts say with what seed.
    other, same = (jobs_in((tmp_path / f"{name}.txt").read_text()) for name in ("other", "same"))
    assert "build_database" in other and "build_database" not in same and "search" in same

    assert result.returncode == 0, result.stdout
    assert set(jobs["state"][2:]) == {"COMPLETED"} and set(jobs["partition"]) == {"site"}
    assert (out / "report.html").exists() and "choose_decoys" in finished(log_of(out))
    assert "Nothing to be done" in shell(*words, "--dry-run").stdout
    assert tables(out) == tables(reference)
    steps = finished(log_of(reference)).total() + 2
    assert len(jobs[2:]) <= steps - 4, "small steps share a submission"


DOWNLOADER = """
import os, subprocess, sys
from pathlib import Path
from tests.sources.server import Archive

archive = Archive()
archive.add("one.mgf", Path(sys.argv[1]).read_bytes())
os.environ.update(DECOYFLOW_PRIDE_URL=f"{archive.url}/pride", DECOYFLOW_CACHE="cache")
os.environ.update(DECOYFLOW_UNIPROT_URL=f"{archive.url}/uniprot", no_proxy="127.0.0.1")
status = subprocess.call(sys.argv[2:])
print("listings:", sum(query.get("page") == "0" for _, query, _ in archive.requests))
archive.stop()
sys.exit(status)
"""


def test_downloads_stay_on_the_submit_host(slurm, words, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    fasta, spectra = words[2], words[4]
    command = [*DECOYFLOW, "run", "--pride", ACCESSION, "--fasta", fasta, "--out", "out"]
    command += ["--profile", "slurm", "--", "--until", "normalize_spectra"]
    result, jobs = slurm(sys.executable, "-c", DOWNLOADER, spectra, *command)
    assert result.returncode == 0, result.stdout
    assert list(jobs["name"]) == ["rule_spectra_normalize_spectra"]
    assert (tmp_path / "out/work/spectra/one.parquet").exists()
    assert "listings: 1" in result.stdout, "a job asked the archive again"


def test_partitions_with_a_kill_in_the_middle_give_the_tables_of_one_process(slurm, tmp_path):
    """The submitter and its jobs die while the winners are being merged."""
    psms, files = simulate_psms(spectra=3000, runs=3, seed=1, proteins=100)[0], []
    for run, rows in psms.frame.groupby("run"):
        files.append(tmp_path / f"{run}.parquet")
        psms.with_frame(rows).write(files[-1])
    options = ["--method", "tdc", "--no-compare", "--no-report", "--fdr", "5%"]
    decoyflow("fdr", *files, *options, "--out", tmp_path / "whole")
    (tmp_path / "config.yaml").write_text("runs_per_partition: 2\n")
    out = tmp_path / "out"
    words = ["run", "--config", tmp_path / "config.yaml", "--results", *files, *options]
    result = shell(*words, "--out", out, "--cores", "2", "--", "--until", "pick_winners")
    assert result.returncode == 0, result.stdout
    script = """
        set -m
        "$@" &
        until compgen -G 'out/logs/merge_winners/*/*.log' || ! kill -0 $!; do sleep 0.05; done
        kill -KILL -- -$! && scancel --full --signal=KILL --me
        until [ -z "$(squeue --noheader)" ]; do sleep 0.5; done
        [ -e out/summary.json ] || echo "cut short"
        "$@"
    """
    command = [*DECOYFLOW, *words, "--out", out, "--profile", "slurm"]
    result, jobs = slurm("bash", "-c", script, "-", *command)
    assert result.returncode == 0 and "cut short" in result.stdout, result.stdout
    assert jobs["state"][0] != "COMPLETED" and "pick_winners" not in finished(log_of(out))
    assert len(list(out.glob("work/partitions/*/*.tables"))) == 2
    assert tables(out) == tables(tmp_path / "whole")
