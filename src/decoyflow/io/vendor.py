"""Instrument makers' own files, told by content. Light enough to import while planning."""

import re
import zlib
from pathlib import Path

from decoyflow.io.errors import InputError
from decoyflow.io.files import TDF_FILES, is_tdf_folder, open_binary

CONVERT = 'Convert it to centroided mzML: `msconvert FILE --filter "peakPicking vendor"`.'
DIA_REMEDY = (
    "decoyflow searches data-dependent runs. Use a DIA tool such as DIA-NN or OpenSWATH, "
    "or make pseudo-spectra with DIA-Umpire first."
)
THERMO, BRUKER = "thermo", "bruker"
ARCHIVE = r"zip|tar|tar\.gz|tgz"

_AS_SPECTRA = "Give it to `decoyflow run --spectra`, which converts it."
_THERMO = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
_SIGNATURES = {
    b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "a SCIEX wiff, Shimadzu lcd or other compound file",
    b"SQLite format 3": "a Bruker tdf, mzDB or other SQLite file",
    b"\x89HDF": "an mz5 or mzMLb file",
}
_FOLDER_MARKS = {
    "analysis.baf": "a Bruker .d folder of the baf kind",
    "analysis.tsf": "a Bruker .d folder without ion mobility",
    "AcqData": "an Agilent .d folder",
    "_HEADER.TXT": "a Waters .raw folder",
}


def is_thermo_raw(path: Path) -> bool:
    """Whether `path` is a Thermo raw file, gzipped or not, whatever its name."""
    try:
        with open_binary(path) as stream:
            return stream.read(len(_THERMO)) == _THERMO
    except (InputError, OSError):
        return False


def vendor_by_name(name: str) -> str | None:
    """The maker of a file that is not at hand. An archive is taken to hold a Bruker folder."""
    if re.search(r"\.raw(\.gz)?\Z", name, re.IGNORECASE):
        return THERMO
    return BRUKER if re.search(rf"\.(d|{ARCHIVE})\Z", name, re.IGNORECASE) else None


def vendor_of(path: Path) -> str | None:
    """The maker of a file or folder that can be converted. A tar is not looked through."""
    if path.is_dir():
        return BRUKER if is_tdf_folder(path) else None
    if is_thermo_raw(path):
        return THERMO
    if vendor_by_name(path.name) != BRUKER or path.suffix.lower() == ".d":
        return None
    import tarfile
    import zipfile

    try:
        with path.open("rb") as stream:
            if stream.read(2) != b"PK":
                return BRUKER if tarfile.is_tarfile(path) else None
        with zipfile.ZipFile(path) as archive:
            return BRUKER if any(n.endswith(TDF_FILES[0]) for n in archive.namelist()) else None
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile):
        return BRUKER  # unpacking it will name the damage


def refuse_vendor_format(path: Path) -> None:
    """Raise if `path` is a folder or a binary file that must be converted first."""
    if is_tdf_folder(path):
        raise InputError(path, "this is a Bruker .d folder", _AS_SPECTRA)
    if path.name in TDF_FILES:
        raise InputError(
            path, "this is a part of a Bruker run", "Give the .d folder that holds it."
        )
    if path.is_dir():
        if (path / TDF_FILES[1]).exists():
            raise InputError(path, f"it lacks {TDF_FILES[0]}", "Copy the whole folder again.")
        for mark, kind in _FOLDER_MARKS.items():
            if (path / mark).exists():
                raise InputError(path, f"this is {kind}, which decoyflow cannot read", CONVERT)
        raise InputError(path, "this is a folder", "Name the spectrum files in it.")
    with open_binary(path) as stream:
        start = stream.read(32)
    if start.startswith(_THERMO):
        raise InputError(path, "this is a Thermo raw file", _AS_SPECTRA)
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            raise InputError(path, f"this is {kind}, which decoyflow cannot read", CONVERT)
