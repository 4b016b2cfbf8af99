"""CPU time of our own readers and of pyteomics', on the same real files.

    python -m benchmarks.reading [ROW...] [--repeats N]

Each reader runs in its own process, with its libraries imported beforehand; the least time counts.
Ours go all the way to checked spectra or to the PSM table. pyteomics only parses, and without its
index, which is very slow with lxml 6.2: in mzIdentML it thus looks up no peptide or protein.
"""

import argparse
import base64
import gzip
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache
from pyteomics import fasta, mass, mgf, ms2, mzid, mzml, mzxml, pepxml, proforma, tandem

from benchmarks.measuring import data
from decoyflow.chemistry.masses import peptide_masses
from decoyflow.chemistry.proforma import normalize
from decoyflow.config.reading import ReadingSettings
from decoyflow.database.fasta import read_fasta
from decoyflow.io.notes import Notes
from decoyflow.readers.catalog import engines
from decoyflow.readers.load import load_results
from decoyflow.spectra.load import read_spectra

VELOS = "spectra/pfuriosus_velos/Velos005137"
QUIET = Notes(quiet=True)


def spectra(path):
    return read_spectra(path, QUIET)


def results(path):
    return load_results([path], ReadingSettings(), QUIET, need_decoys=False)


def peptides(path):
    return pd.Series(path.read_text().split())


def as_mzxml(source, path):
    """No real mzXML is at hand, so this holds the spectra of `source`."""
    run = spectra(source)
    with path.open("w") as out:
        out.write('<mzXML xmlns="http://sashimi.sourceforge.net/schema_revision/mzXML_3.2"><msRun>')
        for row, mz in enumerate(run.index["precursor_mz"]):
            pairs = np.column_stack(run.peaks(row)).astype(">f4")
            out.write(
                f'<scan num="{row + 1}" msLevel="2" peaksCount="{len(pairs)}">'
                f'<precursorMz>{mz}</precursorMz><peaks precision="32" byteOrder="network" '
                f'compressionType="none">{base64.b64encode(pairs).decode()}</peaks></scan>\n'
            )
        out.write("</msRun></mzXML>")


def as_peptides(column):
    def write(source, path):
        path.write_text("\n".join(results(source)[0].frame[column].unique()))

    return write


def unpacked(source, path):
    """pyteomics seeks, which would make gzip unfairly slow."""
    content = source.read_bytes()
    path.write_bytes(gzip.decompress(content) if source.suffix == ".gz" else content)


# The real file, how the input is made of it, our reader, and pyteomics'.
ROWS = {
    "mzML": (
        "spectra/openms_bsa/BSA1.mzML.gz",
        unpacked,
        spectra,
        lambda path, cv: mzml.MzML(path, use_index=False, cv=cv),
    ),
    "mzXML": (
        f"{VELOS}.derived.mgf.gz",
        as_mzxml,
        spectra,
        lambda path, _: mzxml.MzXML(path, use_index=False),
    ),
    "MGF": (f"{VELOS}.derived.mgf.gz", unpacked, spectra, lambda path, _: mgf.MGF(path)),
    "ms2": ("spectra/yeast_crux/demo.ms2", unpacked, spectra, lambda path, _: ms2.MS2(path)),
    "FASTA": (
        "fasta/human/human_sp_target.fasta.gz",
        unpacked,
        lambda path: read_fasta(path, QUIET),
        lambda path, _: fasta.FASTA(path),
    ),
    "pepXML": (
        "psms/mokapot_msfragger/msfragger.pepXML.gz",
        unpacked,
        results,
        lambda path, _: pepxml.PepXML(path, use_index=False, read_schema=False),
    ),
    "mzIdentML": (
        f"{VELOS}.msgfplus.mzid.gz",
        unpacked,
        results,
        lambda path, cv: mzid.MzIdentML(path, use_index=False, retrieve_refs=False, cv=cv),
    ),
    "X!Tandem": (f"{VELOS}.xtandem.t.xml.gz", unpacked, results, lambda path, _: tandem.read(path)),
    "masses": (
        "psms/mokapot_scope2/scope2_FP97AA.pin.gz",
        as_peptides("sequence"),
        lambda path: peptide_masses(peptides(path)),
        lambda path, _: map(mass.fast_mass, Path(path).read_text().split()),
    ),
    "ProForma": (
        "psms/mokapot_phospho/phospho_rep1.pin.gz",
        as_peptides("peptide"),
        lambda path: normalize(peptides(path)),
        lambda path, _: map(proforma.parse, Path(path).read_text().split()),
    ),
}


def seconds(row, reader, path):
    obo_cache.use_remote = False
    vocabulary = load_psims() if row in ("mzML", "mzIdentML") and reader == "theirs" else None
    engines()  # imports every format
    *_, ours, theirs = ROWS[row]
    start = time.process_time()
    if reader == "ours":
        ours(Path(path))
    else:
        sum(1 for _ in theirs(path, vocabulary))
    return time.process_time() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--one", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        print(seconds(*options.one))
        return
    print("row\tdecoyflow, CPU s\tpyteomics, CPU s")
    for row in options.rows or ROWS:
        name, make, *_ = ROWS[row]
        with tempfile.TemporaryDirectory() as folder:
            make(data() / name, path := Path(folder) / "input")
            commands = (
                [sys.executable, "-m", __spec__.name, "--one", row, reader, path]
                for reader in ("ours", "theirs")
            )
            times = (
                min(float(subprocess.check_output(command)) for _ in range(options.repeats))
                for command in commands
            )
            print(row, *(f"{least:.2f}" for least in times), sep="\t", flush=True)


if __name__ == "__main__":
    main()
