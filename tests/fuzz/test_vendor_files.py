"""What we read of vendor files ourselves. The makers' libraries run in a process of their own."""

import io
import shutil
import tarfile
import zipfile

from decoyflow.io.files import TDF_FILES
from decoyflow.io.vendor import vendor_of
from decoyflow.sources import archives, bruker
from tests.fuzz.test_readers import CASES, fuzz


def test_tables_of_a_bruker_folder(data, tmp_path):
    folder = archives.unpack_folder(data / "spectra/hela_timstof/hela_cut.d.tar.gz", tmp_path)
    samples = [(TDF_FILES[0], (folder / TDF_FILES[0]).read_bytes())]
    fuzz("tdf", lambda path: bruker.check(path.parent), samples, folder)


def test_archives(tmp_path):
    zipped, tarred, gzipped = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        for name in TDF_FILES:
            archive.writestr(zipfile.ZipInfo(f"a.d/{name}"), b"peaks 1" * 20, zipfile.ZIP_DEFLATED)
    for sink, mode in (tarred, "w"), (gzipped, "w:gz"):
        with tarfile.open(fileobj=sink, mode=mode) as tar:
            for name in TDF_FILES:
                (entry := tarfile.TarInfo(f"a.d/{name}")).size = 7
                tar.addfile(entry, io.BytesIO(b"peaks 1"))

    def unpack(path):
        shutil.rmtree(tmp_path / "unpacked.d", ignore_errors=True)
        vendor_of(path)
        archives.unpack_folder(path, tmp_path)

    packed = {"a.d.zip": zipped, "a.d.tar": tarred, "a.d.tgz": gzipped}
    samples = [(name, sink.getvalue()) for name, sink in packed.items()]
    fuzz("archive", unpack, samples, tmp_path, 3 * CASES)
