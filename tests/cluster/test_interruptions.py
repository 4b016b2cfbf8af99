"""However a run ends, the same command finishes it, with the tables of an undisturbed run."""

import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager, suppress
from dataclasses import replace

import psutil
import pytest

from decoyflow.io.errors import InputError
from decoyflow.results.ledger import Ledger
from decoyflow.results.receipts import Receipt
from tests.cluster.results import finished, log_of, tables
from tests.helpers import jobs_in, refused, shell

PATIENCE_SECONDS = 600


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@contextmanager
def running(words, out):
    """A run in a process group of its own."""
    (out / "logs/snakemake.log").unlink(missing_ok=True)
    command = [sys.executable, "-m", "decoyflow", *words, "--cores", "2", "--out", str(out)]
    with subprocess.Popen(
        command, start_new_session=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


def freeze_a_job(process):
    """Make a job endless, as a long search is. Gives every process of the run."""

    def frozen():
        assert process.poll() is None, process.stdout.read()
        family = psutil.Process(process.pid).children(recursive=True)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                if member.cmdline()[-1:] and member.cmdline()[-1].endswith(".py"):
                    member.suspend()
                    return family
        return None

    return until(frozen)


def assert_finishes(words, out, reference, earlier, scratch):
    result = shell(*words, "--cores", "2", "--out", out)
    assert result.returncode == 0, result.stdout
    assert tables(out) == tables(reference)
    assert earlier + finished(log_of(out)) <= finished(log_of(reference)), "a step was redone"
    assert not list(out.rglob(".partial-*")) and not list(scratch.glob("decoyflow-*"))


def kill_the_parent_then_ctrl_c_then_sigterm(words, out, capsys):
    """Each ends all the run's processes. Gives the steps that were finished."""
    with running(words, out) as process:
        family = freeze_a_job(process)
        assert "another decoyflow is working" in refused(capsys, *words, "--out", out)
        process.kill()
        until(lambda: not any(map(is_alive, family)))
    done = finished(log_of(out))
    for interrupt in (lambda p: os.killpg(p.pid, signal.SIGINT), lambda p: p.terminate()):
        with running(words, out) as process:
            family = freeze_a_job(process)
            interrupt(process)
            said = process.communicate(timeout=PATIENCE_SECONDS)[0]
            assert process.returncode == 130 and not any(map(is_alive, family))
        assert "interrupted. The same command" in said and "Traceback" not in said
        done += finished(log_of(out))
    return done


def test_signals_and_then_ten_kills_at_random_moments(words, reference, tmp_path, scratch, capsys):
    """A moment is some time after the start of the first, second or third job of an attempt.
    Where a run gets to its end, the remaining kills go to a new one.
    """
    chance, out, kills = random.Random(8), tmp_path / "out", 0
    done = kill_the_parent_then_ctrl_c_then_sigterm(words, out, capsys)

    def has_started(process, jobs):
        started = re.findall(r"^localrule \w+:", log_of(out), re.MULTILINE)
        return len(started) >= jobs or process.poll() is not None

    while kills < 10:
        jobs, delay = chance.randint(1, 3), chance.uniform(0, 1.5)
        with running(words, out) as process:
            until(lambda: has_started(process, jobs))  # noqa: B023
            with suppress(subprocess.TimeoutExpired):
                assert process.wait(delay) == 0, process.stdout.read()
        done += finished(log_of(out))
        if process.returncode == -signal.SIGKILL:
            kills += 1
        if process.returncode == 0 or kills == 10:
            assert_finishes(words, out, reference, done, scratch)
            shutil.rmtree(out)
            done = Counter()


def test_a_full_disk(words, reference, tmp_path, namespaces):
    """The disk fills before the first job, among the early ones, and among the last."""
    pages = {f.stat().st_ino: -(-f.stat().st_size // 4096) for f in reference.rglob("*.*")}
    sizes = [int(share * sum(pages.values())) * 4096 for share in (0.05, 0.45, 0.8, 10)]
    script = """
        mkdir disk && mount -t tmpfs tmpfs disk
        for size in $0; do
            mount -o remount,size=$size disk
            "$@" --cores 2 --out disk/out &>$size.txt
            echo $?
        done
        cp -r disk/out out
    """
    command = ["unshare", "--mount", "bash", "-c", script, " ".join(map(str, sizes))]
    command += [sys.executable, "-m", "decoyflow", *words]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    said = [(tmp_path / f"{size}.txt").read_text() for size in sizes]
    assert result.stdout.split() == ["1", "1", "1", "0"], said
    for text in said[:-1]:
        assert "the disk or quota is full" in text and "Traceback" not in text, text
    assert tables(tmp_path / "out") == tables(reference)
    steps = re.findall(r"^\[\d+/\d+\] (?!all)", "".join(said), re.MULTILINE)
    assert len(steps) <= finished(log_of(reference)).total()
    assert not list((tmp_path / "out").rglob(".partial-*"))


def test_a_step_that_was_killed_while_being_repeated_is_not_forgotten(words, reference, tmp_path):
    out = shutil.copytree(reference, tmp_path / "out")
    shutil.rmtree(out / "work/models")
    assert "fit_models" not in jobs_in(shell(*words, "--out", out, "--dry-run").stdout)
    begun = replace(Receipt.read(out, "fit_models/peptide-reversed"), task=None)
    begun.write(out, "fit_models/peptide-reversed")
    assert "fit_models" in jobs_in(shell(*words, "--out", out, "--dry-run").stdout)


def test_the_empty_log_of_a_job_killed_as_it_started_is_not_in_the_way(tmp_path):
    log = tmp_path / "logs/survey_results.log"
    log.parent.mkdir()
    log.touch()
    assert Ledger(tmp_path).guard(["logs/survey_results.log"]) == []
    log.write_text("a user's own")
    with pytest.raises(InputError, match="did not write this"):
        Ledger(tmp_path).guard(["logs/survey_results.log"])
