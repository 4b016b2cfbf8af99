"""Failures that a cluster of one node, with no limits, is too slow or too lenient to show."""

import pytest

from decoyflow.launch.failures import MARK, Failures


def explained(tmp_path, slurm_log, *lines):
    log = tmp_path / "slurm_logs/rule_search/7.log"
    log.parent.mkdir(parents=True)
    log.write_text(slurm_log)
    failures = Failures()
    failures.read(f"Job 3 has been submitted with SLURM jobid 7 (log: {log}).\n")
    for line in lines:
        failures.read(line.format(log=log) + "\n")
    return failures.explain(tmp_path / "logs", 0, with_tail=False)


ALONE = "    message: SLURM-job '7' failed, SLURM status is: '%s'. Reason: None."
GROUPED = "    log: {log} (check log file(s) for error details)"


@pytest.mark.parametrize(
    ("line", "slurm_log", "expected"),
    [
        (ALONE % "TIMEOUT", "", "job 7 (search) ended as TIMEOUT. Give it more time"),
        (ALONE % "OUT_OF_MEMORY", "", "Give it more memory"),
        (GROUPED, "*** JOB 7 ON n1 CANCELLED AT 10:00 DUE TO TIME LIMIT ***", "more time"),
        (GROUPED, "Detected 1 oom_kill event in StepId=7.0.", "more memory"),
        (GROUPED, "comet is not installed on this node", "comet is not installed on this node"),
    ],
)
def test_a_job_that_could_not_log_its_end(tmp_path, line, slurm_log, expected):
    assert expected in explained(tmp_path, slurm_log, line)


def test_an_attempt_that_was_retried_is_not_blamed(tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/later.log").write_text(f"{MARK}the true cause\n")
    said = explained(tmp_path, "", ALONE % "TIMEOUT", GROUPED, "Trying to restart job 3.")
    assert said.startswith("the true cause") and "TIMEOUT" not in said
