"""Small inputs, and planning without Snakemake."""

import base64
import struct
from pathlib import Path

from decoyflow.config import loading
from decoyflow.io.notes import Notes
from decoyflow.plan.inputs import resolve_inputs

THERMO = b"\x01\xa1" + "Finnigan".encode("utf-16-le")


def planned(folder, **values):
    """The inputs and notes of these settings, with a FASTA unless they name one."""
    (folder / "p.fasta").write_text(">p\nPEPTIDEK\n")
    layer = loading.Layer({"fasta": "p.fasta", "out": "out"} | values, "test", folder)
    notes = Notes(quiet=True)
    return resolve_inputs(loading.resolve([layer]), notes), notes


def said(notes, code):
    return " ".join(str(note) for note in notes if note.code == code)


def mzml_of(mgf: Path) -> bytes:
    """The spectra of an MGF file as mzML, with Thermo's ids."""
    from decoyflow.spectra.load import read_spectra

    def term(accession, value=""):
        return f'<cvParam cvRef="MS" accession="MS:{accession}" name="" value="{value}"/>'

    def array(accession, values):
        packed = base64.b64encode(struct.pack(f"<{len(values)}d", *values)).decode()
        terms = term(1000523) + term(1000576) + term(accession)
        return f"<binaryDataArray>{terms}<binary>{packed}</binary></binaryDataArray>"

    spectra, parts = read_spectra(mgf, Notes(quiet=True)), []
    for row, own in enumerate(spectra.index.itertuples()):
        mz, intensity = spectra.peaks(row)
        ion = term(1000744, own.precursor_mz)
        ion += term(1000041, own.charges) if own.charges.isdecimal() else ""
        parts.append(
            f'<spectrum index="{row}" id="controllerType=0 controllerNumber=1 scan={row + 1}" '
            f'defaultArrayLength="{len(mz)}">{term(1000511, 2)}{term(1000127)}<precursorList>'
            f"<precursor><selectedIonList><selectedIon>{ion}</selectedIon></selectedIonList>"
            f"</precursor></precursorList><binaryDataArrayList>{array(1000514, mz)}"
            f"{array(1000515, intensity)}</binaryDataArrayList></spectrum>"
        )
    return (
        '<?xml version="1.0"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">'
        f'<run id="r"><spectrumList count="{len(parts)}">{"".join(parts)}'
        "</spectrumList></run></mzML>"
    ).encode()
