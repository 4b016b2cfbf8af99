"""Downloads through every fault."""

import gzip
import hashlib
import json
import random
import resource
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from decoyflow.io.errors import DecoyflowError
from decoyflow.io.notes import Notes
from decoyflow.sources.choice import choose_spectra
from decoyflow.sources.pride import project_files
from decoyflow.sources.transfer import download
from tests.sources.server import ACCESSION

CONTENT = random.Random(1).randbytes(600_000)
SHA1 = hashlib.sha1(CONTENT).hexdigest()


@pytest.fixture
def url(archive):
    return archive.add("a.mgf", CONTENT)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "entry" / "a.mgf"


def ranges(archive):
    return [headers.get("Range") for headers in archive.asked("a.mgf")]


def elsewhere(url, path, **options):
    code = (
        "import sys, pathlib; from decoyflow.sources.transfer import download;"
        "download(sys.argv[1], pathlib.Path(sys.argv[2]), size=None, checksum=sys.argv[3])"
    )
    words = [sys.executable, "-c", code, url, path, SHA1]
    return subprocess.Popen(words, stderr=subprocess.PIPE, text=True, **options)


def test_a_cut_download_resumes_as_long_as_it_gains(archive, url, path):
    archive.faults["a.mgf"] = [403, 503, *["cut"] * 8]
    download(url, path, size=len(CONTENT), checksum=SHA1)
    assert path.read_bytes() == CONTENT
    assert ranges(archive)[2:5] == [None, "bytes=300000-", "bytes=450000-"]
    assert archive.asked("a.mgf")[3]["If-Range"] == '"1"'
    assert {file.name for file in path.parent.iterdir()} == {"a.mgf", ".lock"}


def test_a_server_without_ranges_sends_it_all_again(archive, url, path):
    archive.ranges, archive.faults["a.mgf"] = False, ["cut"]
    download(url, path, size=len(CONTENT), checksum="")
    assert path.read_bytes() == CONTENT and len(ranges(archive)) == 2


def test_a_file_that_changed_is_not_joined_to_its_old_half(archive, url, path):
    archive.faults["a.mgf"] = ["cut", *[500] * 5]
    with pytest.raises(DecoyflowError, match=r"answered 500 \(6 tries\)"):
        download(url, path, size=len(CONTENT), checksum="")
    assert not path.exists()
    archive.etag, archive.files["/data/a.mgf"] = '"2"', CONTENT[::-1]
    download(url, path, size=len(CONTENT), checksum="")
    assert path.read_bytes() == CONTENT[::-1]


@pytest.mark.parametrize("algorithm", ["md5", "sha1", "sha256"])
def test_a_wrong_checksum_is_never_kept(archive, url, path, algorithm):
    checksum = hashlib.new(algorithm, CONTENT).hexdigest()
    archive.faults["a.mgf"] = ["corrupt"] * 4
    with pytest.raises(DecoyflowError, match=f"not the listed {checksum}"):
        download(url, path, size=len(CONTENT), checksum=checksum)
    assert [file.name for file in path.parent.iterdir()] == [".lock"]
    download(url, path, size=1, checksum=checksum)
    assert path.read_bytes() == CONTENT


def test_without_a_checksum_the_size_must_agree(url, path):
    with pytest.raises(DecoyflowError, match="600,000 bytes, not the listed 662,000"):
        download(url, path, size=662_000, checksum="")


def test_an_absent_file_is_not_asked_for_again(archive, path):
    with pytest.raises(DecoyflowError, match="answered 404"):
        download(f"{archive.url}/data/a.mgf", path, size=None, checksum="")
    assert len(archive.requests) == 1


def test_concurrent_runs_share_one_download_and_mend_a_damaged_one(archive, url, path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: download(url, path, size=None, checksum=SHA1), range(4)))
    assert len(archive.requests) == 1
    path.write_bytes(CONTENT[::-1])
    download(url, path, size=None, checksum=SHA1)
    assert path.read_bytes() == CONTENT


def test_a_whole_file_that_was_not_yet_renamed_is_kept(archive, url, path):
    path.parent.mkdir()
    path.with_name(".partial").write_bytes(CONTENT)
    download(url, path, size=None, checksum=SHA1)
    assert path.read_bytes() == CONTENT and ranges(archive) == ["bytes=600000-"]


def test_a_killed_download_is_taken_up(archive, url, path):
    archive.faults["a.mgf"], partial = ["stall"], path.with_name(".partial")
    with elsewhere(url, path) as process:
        while process.poll() is None and not (partial.exists() and partial.stat().st_size):
            time.sleep(0.02)
        process.kill()
    held = partial.stat().st_size
    assert not path.exists()
    download(url, path, size=None, checksum=SHA1)
    assert path.read_bytes() == CONTENT and ranges(archive) == [None, f"bytes={held}-"]


def test_a_full_disk_is_named_and_loses_nothing(archive, url, path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    assert "the disk or quota is full" in elsewhere(url, path, preexec_fn=limit).communicate()[1]
    assert not path.exists()
    download(url, path, size=None, checksum=SHA1)
    assert path.read_bytes() == CONTENT and ranges(archive) == [None, "bytes=200000-"]


def test_a_file_too_large_for_the_disk_is_not_begun(archive, url, path, tmp_path):
    with pytest.raises(DecoyflowError, match=r"disk is too full.*DECOYFLOW_CACHE"):
        download(url, path, size=2 * shutil.disk_usage(tmp_path).total, checksum=SHA1)
    assert not archive.requests


@pytest.mark.parametrize("listed", ["packed", "unpacked"])
def test_a_gzip_without_a_checksum_may_be_listed_at_either_size(archive, path, listed):
    packed = gzip.compress(CONTENT[:1000] * 50)
    size = len(packed) if listed == "packed" else 50_000
    download(archive.add("a.mgf.gz", packed), path, size=size, checksum="")
    assert path.read_bytes() == packed


@pytest.mark.parametrize(
    ("kept", "size", "fault"),
    [
        (500, 50_000, "cut off"),
        (500, 500, "cut off"),
        (500, None, "cut off"),
        (None, 7, "listed 7"),
    ],
)
def test_a_cut_gzip_or_another_file_is_rejected(archive, path, kept, size, fault):
    url = archive.add("a.mgf.gz", gzip.compress(CONTENT[:1000] * 50)[:kept])
    with pytest.raises(DecoyflowError, match=fault):
        download(url, path, size=size, checksum="")
    assert not path.exists()


def test_the_generated_peak_list_of_a_real_listing_is_accepted(archive, data, path, tmp_path):
    """The listing is in a client's field names. The content is made up, at the listed size."""
    listing = json.loads((data / "sdrf/pride_api/pride_PXD000001_files_2026.json").read_text())
    for record in listing["files"]:
        name, size = record["file_name"], record["file_size_bytes"]
        content = gzip.compress(b"\n" * size, 1) if name.endswith(".mgf.gz") else b""
        listed = {"fileSizeBytes": size, "checksum": record["checksum"]}
        archive.add(name, content, record["category"], folder="generated", **listed)
    files = project_files(ACCESSION, tmp_path / "listing.json", Notes())
    (file,) = choose_spectra(ACCESSION, files, ["*.mgf.gz"], Notes())
    download(file.url, path, size=file.size, checksum=file.checksum)
    assert not file.checksum and len(gzip.decompress(path.read_bytes())) == 16_448_103
