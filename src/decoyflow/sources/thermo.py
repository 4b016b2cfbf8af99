"""What reads Thermo raw files: ThermoRawFileParser, or pyOpenMS on a .NET runtime."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

from decoyflow.bundle import ROOT
from decoyflow.io.errors import DecoyflowError, InputError

NAME = "ThermoRawFileParser"
ENVIRONMENT = ROOT / "envs" / "thermorawfileparser.yaml"
OTHERWISE = (
    f"Or put {NAME} on the PATH or set thermo.path; or add `-- --sdm conda` to have Snakemake "
    "install it."
)
_PROGRAMS = (NAME, f"{NAME}.sh", NAME.lower())
_RUNTIMES = {".exe": "mono", ".dll": "dotnet"}
_OLDEST_DOTNET = 8
_SYSTEM_DOTNETS = ("/usr/lib/dotnet", "/usr/lib64/dotnet", "/usr/share/dotnet")


def find_parser(path: str | None) -> list[str] | None:
    """The words that start ThermoRawFileParser. One that is named must be there."""
    if path and Path(path).is_file() and (runtime := _RUNTIMES.get(Path(path).suffix.lower())):
        if found := shutil.which(runtime):
            return [found, path]
        raise InputError(path, f"it needs {runtime}, which is not on the PATH", "Install it.")
    if found := next(filter(None, map(shutil.which, (path,) if path else _PROGRAMS)), None):
        return [found]
    if path:
        raise DecoyflowError(
            f"Thermo raw files need {NAME} at {path}, where there is no program. Correct "
            "thermo.path, or leave it out."
        )
    return None


def _own_prefix() -> Path:
    return Path(sys.prefix, "dotnet")


def dotnet_command() -> str:
    """It installs the runtime where `find_dotnet` looks."""
    tool = next(filter(shutil.which, ("micromamba", "mamba", "conda")), "micromamba")
    return f"{tool} create -y -p {shlex.quote(str(_own_prefix()))} -c conda-forge dotnet-runtime"


def find_dotnet() -> Path | None:
    """The root of a runtime that is new enough. Conda's is found without being activated."""
    program = shutil.which("dotnet")
    prefixes = (_own_prefix(), sys.prefix, os.environ.get("CONDA_PREFIX"))
    roots = (
        os.environ.get("DOTNET_ROOT"),
        *(Path(prefix, "lib", "dotnet") for prefix in prefixes if prefix),
        *(
            (Path(program).resolve().parent, Path(program).parent / "../lib/dotnet")
            if program
            else ()
        ),
        *_SYSTEM_DOTNETS,
        os.path.expanduser("~/.dotnet"),  # noqa: PTH111 (Path.home fails where there is none)
    )
    for root in map(Path, filter(None, roots)):
        majors = (re.match(r"\d+", own.name) for own in root.glob("shared/Microsoft.NETCore.App/*"))
        if any(major and int(major[0]) >= _OLDEST_DOTNET for major in majors):
            return root
    return None


def write_mzml(raw: Path, mzml: Path) -> None:
    """All scans, with Thermo's own centroids. The whole run is held in memory."""
    import pyopenms

    reader, run = pyopenms.ThermoRawFile(), pyopenms.MSExperiment()
    options = reader.getOptions()
    options.centroid = True
    options.checksum = options.instrument_methods = options.preserve_trailers = False
    reader.setOptions(options)
    try:
        reader.load(str(raw), run)
    except RuntimeError as error:
        cause = f"Thermo's library cannot read it ({str(error)[:300]})"
        raise InputError(raw, cause, "It may be damaged or cut off: copy it again.") from None
    pyopenms.MzMLFile().store(str(mzml), run)
