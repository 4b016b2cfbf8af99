"""What every job shares: its log, its record, its receipt, and how it fails."""

import logging
import shutil
import signal
import sys
import tempfile
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from decoyflow.io.errors import MARK, DecoyflowError, describe
from decoyflow.io.files import describe_input, write_json
from decoyflow.io.names import digest
from decoyflow.io.notes import Notes
from decoyflow.plan.links import original
from decoyflow.plan.steps import named_inputs
from decoyflow.results.ledger import Ledger
from decoyflow.results.receipts import Checksums, Receipt, files_at

# Snakemake's object, with `input`, `output`, `params`, `wildcards`, `threads` and `log`.
Job = Any
Facts = Mapping[str, Any]
# Snakemake deletes the old tables next, and the user may have edited one since the run began.
_BEFORE_PUBLISHING = ("estimate_error", "audit_replicate")


def run_job(job: Job) -> None:
    """Do the rule's work. Its notes and the facts that it returns go to the output `record`."""
    logger = logging.getLogger("decoyflow")
    logger.setLevel(logging.INFO)
    logging.raiseExceptions = False  # On a full disk the log fails too.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    notes = Notes()
    try:
        with _on_receipt(job), _scratch(Path(job.log[0])):
            handler = logging.FileHandler(job.log[0], "w", "utf-8", errors="backslashreplace")
            handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
            logger.addHandler(handler)
            logger.info("Started %s", job.rule)
            facts = import_module(f"decoyflow.jobs.{job.params.step['name']}").run(job, notes)
            if record := job.output.get("record"):
                own = {"notes": notes.to_json(), "kind": job.wildcards.get("kind")}
                write_json(Path(record), own | dict(facts or {}))
        if job.params.step["name"] in _BEFORE_PUBLISHING:
            Ledger(folder(job)).keep_edited_headline()
        logger.info("Finished")
    except Exception as error:
        expected = isinstance(error, DecoyflowError | OSError | MemoryError)
        cause = describe(error) if expected else f"This is a bug:\n{traceback.format_exc()}"
        if isinstance(error, MemoryError):
            cause = (
                f"The step {job.rule} ran out of memory. Use fewer --cores, or on a cluster "
                f"ask for more with `-- --set-resources {job.rule}:mem_mb=MB`."
            )
        logger.error("%s%s", MARK, cause)
        sys.stderr.write(f"{MARK}{cause}\n")
        sys.exit(1)


def folder(job: Job) -> Path:
    """The results folder."""
    return Path(job.params.step["out"]).absolute()


@contextmanager
def _on_receipt(job: Job) -> Iterator[None]:
    """Claim the outputs first; record them, and what they were made from, when they are whole."""
    step, out, checksums = job.params.step, folder(job), Checksums()
    outputs = [name.removeprefix(step["out"]) for name in job.output]
    logs = [job.log[0].removeprefix(step["out"]), *step["benchmarks"]]
    earlier = Receipt.read(out, step["key"]).files
    kept = {name: checksum for name, checksum in earlier.items() if files_at(out / name)}
    Receipt(files=kept | dict.fromkeys([*outputs, *logs])).write(out, step["key"])
    inputs = [checksums.of(Path(path), name) for path, name in named_inputs(step)]
    task = None
    try:
        yield
        task = step["task"]
    finally:
        receipt = Receipt.read(out, step["key"])
        receipt.record(out, outputs, checksums)
        receipt.task, receipt.inputs, receipt.known = task, inputs, dict(checksums.used)
        dated = (*outputs, *step["benchmarks"])
        receipt.outputs = {name: checksums.of_output(out, name) for name in dated}
        receipt.had_ticket = bool(job.input.ticket)
        with nullcontext() if task else suppress(DecoyflowError, OSError):
            receipt.write(out, step["key"])


def _stop(number: int, _: Any) -> None:
    """Leave by an exception, so that partial files and scratch folders are removed."""
    sys.exit(128 + number)


@contextmanager
def _scratch(log: Path) -> Iterator[None]:
    """Keep temporary files in one folder, named so that a killed job's repeat can clear it."""
    prefix = f"decoyflow-{digest(str(log.absolute()))}-"
    for stale in Path(tempfile.gettempdir()).glob(f"{prefix}*"):
        shutil.rmtree(stale, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=prefix, ignore_cleanup_errors=True) as folder:
        outer, tempfile.tempdir = tempfile.tempdir, folder
        try:
            yield
        finally:
            tempfile.tempdir = outer


def paths(names: Any) -> list[Path]:
    """An input or output as paths, whether it is one name or several."""
    return [original(Path(n).absolute()) for n in ([names] if isinstance(names, str) else names)]


def fetched(job: Job, source: Facts) -> Facts:
    """The record of a download or a conversion."""
    return {"file": describe_input(Path(job.output.file)) | {"source": source}}
