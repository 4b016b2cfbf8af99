"""Any supported spectrum file, told by its content, to `Spectra`."""

from pathlib import Path

from decoyflow.io.errors import InputError
from decoyflow.io.files import read_head
from decoyflow.io.notes import Notes
from decoyflow.io.vendor import CONVERT, refuse_vendor_format
from decoyflow.spectra import mgf, ms2, mzml, mzxml
from decoyflow.spectra.model import Spectra
from decoyflow.spectra.normalize import normalize

# Each module has `sniff(head) -> bool` and `read(path) -> RawRun`.
FORMATS = {"mzml": mzml, "mzxml": mzxml, "mgf": mgf, "ms2": ms2}


def detect_format(path: Path) -> str:
    """The name in `FORMATS` of the file's format."""
    refuse_vendor_format(path)
    head = read_head(path)
    for name, reader in FORMATS.items():
        if reader.sniff(head):
            return name
    if "\0" in head:
        raise InputError(path, "this is a binary file that decoyflow cannot read", CONVERT)
    start = head.strip().partition("\n")[0][:60]
    raise InputError(
        path,
        f"this is not mzML, mzXML, MGF or ms2: it starts with {start!r}",
        "Give sequences with --fasta and finished searches with --results; "
        "convert other spectrum formats to mzML with msconvert.",
    )


def read_spectra(path: Path, notes: Notes) -> Spectra:
    """The file's MS2 spectra. A blank run gives none, and a warning."""
    name = detect_format(path)
    return normalize(FORMATS[name].read(path), name, path, notes)
