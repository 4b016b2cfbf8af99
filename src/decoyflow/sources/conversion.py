"""Instrument makers' files to centroided mzML: which program converts them, and running it."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from decoyflow.bundle import PACKAGE
from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.vendor import BRUKER, CONVERT, THERMO, vendor_of
from decoyflow.sources import archives, thermo
from decoyflow.sources.vendor_program import REFUSED

_OWN_PROGRAM = "decoyflow.sources.vendor_program"
_LIBRARIES = {THERMO: ("pyopenms", (3, 6)), BRUKER: ("opentims-bruker-bridge", (1, 2))}
_INSTALL = "pip install 'decoyflow[vendor]'"


@dataclass(frozen=True)
class Converter:
    vendor: str
    name: str
    words: list[str]
    environment: dict[str, str] = field(default_factory=dict)

    def call(self, *words: str) -> tuple[int, str]:
        done = subprocess.run(
            [*self.words, *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | self.environment,
        )
        return done.returncode, done.stdout.decode(errors="replace")

    def version(self) -> str:
        if self.name != thermo.NAME:
            return metadata.version(self.name)
        status, said = self.call("--version")
        found = re.search(r"\d+(\.\d+)+", said)
        return found[0] if found and not status else "unknown"


def find_converter(vendor: str, thermo_path: str | None = None) -> Converter:
    """ThermoRawFileParser where it is installed; else the libraries of the extra `vendor`."""
    if vendor == THERMO and (words := thermo.find_parser(thermo_path)):
        return Converter(vendor, thermo.NAME, words)
    name, oldest = _LIBRARIES[vendor]
    needs = {} if _installed(name) >= oldest else {"the extra vendor": _INSTALL}
    # Snakemake may have told this process alone where the package lies.
    paths = filter(None, (str(PACKAGE.parent), os.environ.get("PYTHONPATH")))
    environment = {"PYTHONPATH": os.pathsep.join(paths)}
    if vendor == BRUKER and needs:
        raise DecoyflowError(
            f"Bruker .d folders need the extra vendor, on Linux x86_64 or Windows. Run:\n"
            f"  {_INSTALL}\nOr convert them to mzML with msconvert."
        )
    if vendor == THERMO:
        if not (root := thermo.find_dotnet()):
            needs["a .NET runtime, 8 or later (DOTNET_ROOT names one)"] = thermo.dotnet_command()
        if needs:
            said = f"Thermo raw files need {' and '.join(needs)}. Run:"
            raise DecoyflowError("\n  ".join([said, *needs.values()]) + f"\n{thermo.OTHERWISE}")
        environment |= {
            "DOTNET_ROOT": str(root),
            "DOTNET_EnableDiagnostics": "0",
            "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT": "1",  # needs no ICU, and no decimal commas
        }
    return Converter(vendor, name, [sys.executable, "-P", "-m", _OWN_PROGRAM], environment)


def _installed(name: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, re.findall(r"\d+", metadata.version(name))))
    except metadata.PackageNotFoundError:
        return ()


def convert(converter: Converter, raw: Path, mzml: Path) -> None:
    """Peak picking is the converter's default. Its exit code alone is not trusted."""
    # The folder's name is fixed, so that the next try clears what a killed one left.
    scratch = mzml.with_name(f".partial-{mzml.name}")
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        unpack = archives.unpack_folder if converter.vendor == BRUKER else archives.unpack_raw
        source, written = raw if raw.is_dir() else unpack(raw, scratch), scratch / mzml.name
        status, said = converter.call(f"-i={source.resolve()}", f"-b={written}", "-f=2")
        lines = said.strip().splitlines()
        if status == REFUSED and converter.name != thermo.NAME:
            raise InputError(raw, lines[-2], lines[-1])
        if status or not _is_whole(written):
            cause = f"exited with code {status}" if status else "wrote no complete mzML"
            ending = "".join(f"\n  | {line[-300:]}" for line in lines[-12:])
            remedy = "Check the file, the free space and the memory."
            if not vendor_of(source):
                cause, remedy = f"{cause}, and this is no Thermo raw file", CONVERT
            raise InputError(raw, f"{converter.name} {cause}", remedy + ending)
        written.replace(mzml)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _is_whole(mzml: Path) -> bool:
    if not mzml.is_file():
        return False
    with mzml.open("rb") as stream:
        stream.seek(max(mzml.stat().st_size - 256, 0))
        return stream.read().rstrip().endswith((b"</indexedmzML>", b"</mzML>"))
