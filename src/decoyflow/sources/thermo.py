"""Thermo raw files to centroided mzML, by ThermoRawFileParser."""

import re
import shutil
import subprocess
from pathlib import Path

from decoyflow.bundle import ROOT
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.vendor import CONVERT, is_thermo_raw

NAME = "ThermoRawFileParser"
ENVIRONMENT = ROOT / "envs" / "thermorawfileparser.yaml"
_PROGRAMS = (NAME, f"{NAME}.sh", NAME.lower())
_RUNTIMES = {".exe": "mono", ".dll": "dotnet"}


def find_converter(path: str | None) -> list[str]:
    """The words that start the converter."""
    names = (path,) if path else _PROGRAMS
    if path and Path(path).is_file() and (runtime := _RUNTIMES.get(Path(path).suffix.lower())):
        if found := shutil.which(runtime):
            return [found, path]
        raise InputError(path, f"it needs {runtime}, which is not on the PATH", "Install it.")
    if found := next(filter(None, map(shutil.which, names)), None):
        return [found]
    raise DecoyflowError(
        f"Thermo raw files need {NAME}, which was not found (looked for a program at "
        f"{', '.join(names)}). Put it on the PATH or set thermo.path; or add `-- --sdm conda` to "
        "have Snakemake install it; or give peak lists."
    )


def _call(words: list[str]) -> tuple[int, str]:
    done = subprocess.run(
        words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    return done.returncode, done.stdout.decode(errors="replace")


def version(converter: list[str]) -> str:
    status, said = _call([*converter, "--version"])
    found = re.search(r"\d+(\.\d+)+", said)
    return found[0] if found and not status else "unknown"


def convert(converter: list[str], raw: Path, mzml: Path) -> None:
    """Peak picking is the converter's default. Its exit code alone is not trusted."""
    # The folder's name is fixed, so that the next try clears what a killed one left.
    scratch = mzml.with_name(f".partial-{mzml.name}")
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        written = scratch / mzml.name
        status, said = _call([*converter, f"-i={raw.resolve()}", f"-b={written}", "-f=2"])
        if status or not _is_whole(written):
            cause = f"exited with code {status}" if status else "wrote no complete mzML"
            ending = "".join(f"\n  | {line[-300:]}" for line in said.strip().splitlines()[-12:])
            remedy = "Check the file and the free space." if is_thermo_raw(raw) else CONVERT
            kind = "" if is_thermo_raw(raw) else ", and this is no Thermo raw file"
            raise InputError(raw, f"{NAME} {cause}{kind}", remedy + ending)
        written.replace(mzml)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _is_whole(mzml: Path) -> bool:
    if not mzml.is_file():
        return False
    with mzml.open("rb") as stream:
        stream.seek(max(mzml.stat().st_size - 256, 0))
        return stream.read().rstrip().endswith((b"</indexedmzML>", b"</mzML>"))
