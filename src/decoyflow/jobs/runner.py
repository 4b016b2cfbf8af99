"""What every job shares: its log, its record, and how it fails."""

import logging
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from decoyflow.errors import DecoyflowError, describe
from decoyflow.files import write_json
from decoyflow.notes import Notes
from decoyflow.workflow.failures import MARK
from decoyflow.workflow.links import original

# Snakemake's object, with `input`, `output`, `params`, `wildcards`, `threads` and `log`.
Job = Any
Facts = Mapping[str, Any]


def run_job(job: Job, work: Callable[[Job, Notes], Facts | None]) -> None:
    """Do `work`. Its notes and the facts that it returns go to the output `record`, if any."""
    handler = logging.FileHandler(job.log[0], "w", encoding="utf-8", errors="backslashreplace")
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    logger = logging.getLogger("decoyflow")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    notes = Notes()
    try:
        logger.info("Started %s", job.rule)
        facts = work(job, notes) or {}
        if record := job.output.get("record"):
            write_json(Path(record), {"notes": notes.to_json(), **facts})
        logger.info("Finished")
    except Exception as error:
        expected = isinstance(error, DecoyflowError | OSError | MemoryError)
        cause = describe(error) if expected else f"This is a bug:\n{traceback.format_exc()}"
        sys.stderr.write(f"{MARK}{cause}\n")
        logger.error("%s%s", MARK, cause)
        sys.exit(1)


def paths(names: Any) -> list[Path]:
    """An input or output as paths, whether it is one name or several."""
    return [original(Path(n).absolute()) for n in ([names] if isinstance(names, str) else names)]
