"""A job loads only the stages that it runs, as thousands of jobs may start."""

import subprocess
import sys

import pytest

LATER = ("estimation", "proteins", "audit", "pipeline", "report", "calibration")


@pytest.mark.parametrize(
    ("jobs", "unused"),
    [
        (("read_results", "fit_models", "pick_winners", "export_pin"), LATER),
        (("estimate_error",), ("readers", "engines", "spectra", "report", "calibration")),
    ],
    ids=["candidates", "winners"],
)
def test_a_job_imports_no_other_stage(jobs, unused):
    imports = "".join(f"import decoyflow.jobs.{job};" for job in jobs)
    command = [sys.executable, "-c", f"{imports}import sys; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "decoyflow.scoring" in loaded
    assert [stage for stage in unused if f"decoyflow.{stage}" in loaded] == []
