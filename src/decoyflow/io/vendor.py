"""Instrument makers' own files, told by content. Light enough to import while planning."""

from pathlib import Path

from decoyflow.io.errors import InputError
from decoyflow.io.files import open_binary

CONVERT = 'Convert it to centroided mzML: `msconvert FILE --filter "peakPicking vendor"`.'

_THERMO = b"\x01\xa1" + "Finnigan".encode("utf-16-le")
_SIGNATURES = {
    b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1": "a SCIEX wiff, Shimadzu lcd or other compound file",
    b"SQLite format 3": "a Bruker tdf, mzDB or other SQLite file",
    b"\x89HDF": "an mz5 or mzMLb file",
}
_FOLDER_MARKS = {
    "analysis.tdf": "a Bruker .d folder",
    "analysis.baf": "a Bruker .d folder",
    "AcqData": "an Agilent .d folder",
    "_HEADER.TXT": "a Waters .raw folder",
}


def is_thermo_raw(path: Path) -> bool:
    """Whether `path` is a Thermo raw file, whatever its name. False if it cannot be read."""
    try:
        with path.open("rb") as stream:
            return stream.read(len(_THERMO)) == _THERMO
    except OSError:
        return False


def refuse_vendor_format(path: Path) -> None:
    """Raise if `path` is a folder or a binary file that must be converted first."""
    if path.is_dir():
        for mark, kind in _FOLDER_MARKS.items():
            if (path / mark).exists():
                raise InputError(path, f"this is {kind}, which decoyflow cannot read", CONVERT)
        raise InputError(path, "this is a folder", "Name the spectrum files in it.")
    with open_binary(path) as stream:
        start = stream.read(32)
    if start.startswith(_THERMO):
        raise InputError(
            path,
            "this is a Thermo raw file",
            "Give it to `decoyflow run`, not gzipped, which converts it with ThermoRawFileParser; "
            "or convert it to centroided mzML yourself.",
        )
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            raise InputError(path, f"this is {kind}, which decoyflow cannot read", CONVERT)
