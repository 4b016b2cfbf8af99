"""Replacing what we wrote earlier, only once the new files are whole, and nothing else."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from decoyflow.io.errors import InputError
from decoyflow.results.exclusive import alone, sweep
from decoyflow.results.ledger import TABLES, Ledger, State, is_headline, is_report
from decoyflow.results.receipts import OWN, Receipt, files_at


@contextmanager
def replacing(
    out: Path,
    key: str,
    is_outdated: Callable[[str], bool],
    inputs: Iterable[Path] = (),
    *,
    report_follows: bool = False,
) -> Iterator[Path]:
    """A folder whose content goes into `out` if the block succeeds, on the receipt `key`.

    Our earlier files for which `is_outdated` holds are removed then.
    """
    stage = out / f".partial-{os.getpid()}-{key}"
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir()
    try:
        yield stage
        _install(stage, Ledger(out, inputs), key, is_outdated, report_follows)
    finally:
        shutil.rmtree(stage)


def _install(
    stage: Path, ledger: Ledger, key: str, is_outdated: Callable[[str], bool], report_follows: bool
) -> None:
    out, names = ledger.out, [file.relative_to(stage).as_posix() for file in files_at(stage)]
    new = {name: ledger.checksums.of_output(stage, name) for name in names}
    outdated = {name for name in ledger.names() if is_outdated(name)} - new.keys()
    # What the user has edited is theirs, unless it is a table or will be written again.
    needed = {name for name in outdated if name in TABLES or (report_follows and is_report(name))}
    theirs = {name for name in outdated - needed if ledger.state(name) is not State.OURS}
    removed = [*new, *(outdated - theirs)]
    ledger.keep(ledger.guard(removed))
    ledger.save()
    ledger.remove(removed, disowned=theirs)
    receipt = Receipt.read(out, key)
    receipt.files |= new
    receipt.write(out, key)
    for name in sorted(new, key=lambda name: name == "summary.json"):
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(out / name)


@contextmanager
def staged(out: Path, inputs: Iterable[Path], expected: Iterable[str] = ()) -> Iterator[Path]:
    """A folder for a whole analysis in one process, which replaces the last one in `out`.

    A file in the way of the names `expected` is refused before the work starts, any other after.
    """
    inputs, made = list(inputs), [folder for folder in (out, out / OWN) if not folder.exists()]
    try:
        (out / OWN).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"no results folder can be made here ({error.strerror})"
        raise InputError(out, cause, "Choose another --out.") from error

    def is_outdated(name: str) -> bool:
        return is_headline(name) or name.startswith("variants/")

    with alone(out) as lock:
        try:
            Ledger(out, inputs).guard(["psms.tsv", "summary.json", *expected])
            if lock is not None:
                sweep(out)
            with replacing(out, "fdr", is_outdated, inputs) as stage:
                yield stage
        finally:
            if made and not any((out / OWN).glob("jobs")):
                shutil.rmtree(out / OWN)
                if out in made and not any(out.iterdir()):
                    out.rmdir()
