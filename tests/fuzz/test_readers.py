"""A damaged file gives a result or our own error: never a traceback, and never a hang.

For a long run, set DECOYFLOW_FUZZ_CASES (the cases for each reader) and DECOYFLOW_FUZZ_SEED.
A failure names the file that caused it.
"""

import errno
import gzip
import os
import random
import signal
import tarfile
import traceback
from collections import defaultdict
from contextlib import contextmanager, suppress
from itertools import chain, groupby, islice
from pathlib import Path

import pytest

from decoyflow import DecoyflowError, read_psms
from decoyflow.bundle import PACKAGE, ROOT
from decoyflow.calibration.stored import Calibration
from decoyflow.config import loading
from decoyflow.config.run_sheet import read_run_sheet
from decoyflow.config.sdrf.search import apply_sdrf
from decoyflow.config.sdrf.table import LABEL, read_sdrf
from decoyflow.config.settings import Settings
from decoyflow.database.fasta import read_fasta
from decoyflow.io.notes import Notes
from decoyflow.provenance.reproduce import reproduce_run
from decoyflow.readers.detection import detect_format
from decoyflow.registry import formats
from decoyflow.spectra import load as spectra
from tests.fuzz.mutations import mutated
from tests.promises import surface
from tests.readers.test_xml_formats import FILES as SMALL_RESULTS
from tests.spectra.test_xml_formats import SAME_SPECTRUM as SMALL_SPECTRA

CASES = int(os.environ.get("DECOYFLOW_FUZZ_CASES", "15"))
SEED = os.environ.get("DECOYFLOW_FUZZ_SEED", "1")
# A sample takes some hundredths of a second.
HANG_CPU_SECONDS = 10
TEXT_BYTES, WHOLE_BYTES, SAMPLES = 12_000, 150_000, 6
COLUMNS = {"spectrum": "id", "peptide": "seq", "proteins": "acc", "score": "s", "charge": "z"}
MAPPED = b"id,seq,acc,s,z,more\n1,PEPM[16]K,P1;P2,3.5,2,1\n2,K.AAAK.R,DECOY_P1,1e-3,3,0\n"
RUN_SHEET = (
    b"# runs\nrun\tfile\tsample\tfraction\tsearch\na\tliver.mgf\tone\t1\twide\n\theart.mgf\n"
)


class Hang(BaseException):
    pass


@contextmanager
def watched():
    def give_up(*_):
        raise Hang

    previous = signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, HANG_CPU_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def fuzz(name, read, samples, folder, cases=CASES):
    """`samples` are (file name, content). Those that are refused as they stand are passed over."""
    usable, faults = [], {}
    for file, content in samples:
        (folder / file).write_bytes(content)
        with suppress(DecoyflowError):
            if len(usable) < SAMPLES:
                read(folder / file)
                usable.append((folder / file, content))
    assert usable, f"there is no sample of {name} that can be read"
    for number in range(cases):
        path, content = usable[number % len(usable)]
        path.write_bytes(mutated(content, random.Random(f"{SEED} {name} {number}")))
        try:
            with watched():
                read(path)
        except DecoyflowError:
            continue
        except (Exception, Hang) as error:
            # The command line words this as it does any refusal by the file system.
            if isinstance(error, OSError) and error.errno == errno.ENAMETOOLONG:
                continue
            frames = traceback.extract_tb(error.__traceback__)
            last = [frame for frame in frames if frame.filename.startswith(str(PACKAGE))][-1]
            kept = path.rename(path.with_name(f"{number}-{path.name}"))
            place = f"{Path(last.filename).relative_to(PACKAGE)}:{last.lineno}"
            faults.setdefault((place, type(error)), f"{place}: {error!r:.150} on {kept}")
    assert not faults, "\n".join(["", *faults.values()])


def excerpt(path):
    """The whole of a small file, or else its first records."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as stream:
        content = stream.read(WHOLE_BYTES)
        if b"MTD\tmzTab-version" in content:  # its matches follow all its proteins
            sections = groupby((content + stream.read()).splitlines(True), lambda line: line[:3])
            kept = (islice(rows, None if name == b"MTD" else 20) for name, rows in sections)
            return path.name.removesuffix(".gz"), b"".join(chain.from_iterable(kept))
    is_whole = content.lstrip().startswith((b"<", b"PAR1", b"MIME"))
    if len(content) > TEXT_BYTES and not is_whole:
        ends = (b"END IONS\n", b"\nS\t", b"\n")
        end = next((end for end in ends if end in content[:TEXT_BYTES]), b"\n")
        content = content[: content.rfind(end, 0, TEXT_BYTES) + end.index(b"\n") + 1]
    return path.name.removesuffix(".gz"), content


def by_format(samples, detect, folder):
    """The samples of each format, the smallest first."""
    found = defaultdict(list)
    for file, content in sorted(samples, key=lambda sample: (len(sample[1]), sample[0])):
        (folder / file).write_bytes(content)
        with suppress(DecoyflowError):
            found[detect(folder / file)].append((file, content))
    return found


def excerpts(data, *patterns):
    return [excerpt(path) for pattern in patterns for path in sorted(data.glob(pattern))]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """What the first release wrote."""
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(min(surface.RELEASES.iterdir()) / surface.SAMPLES) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def results(data, stored, tmp_path_factory):
    samples = excerpts(data, "cases/*", "formats/*/*", "psms/*/*")
    samples += excerpts(stored, "converted.*", "finished/psms.tsv")
    samples += [(name, text.encode()) for name, (text, *_) in SMALL_RESULTS.items()]
    found = by_format(samples, detect_format, tmp_path_factory.mktemp("results"))
    return found | {"mapped": [("table.csv", MAPPED)]}


@pytest.fixture(scope="module")
def peak_lists(data, tmp_path_factory):
    samples = excerpts(data, "cases/*.mgf", "spectra/*/*.m*")
    samples += [(name, t.encode()) for name, t in SMALL_SPECTRA.items() if isinstance(t, str)]
    return by_format(samples, spectra.detect_format, tmp_path_factory.mktemp("spectra"))


@pytest.mark.parametrize("name", formats.FORMATS)
def test_results(name, results, tmp_path):
    settings = {"columns": COLUMNS} if name == "mapped" else {}
    fuzz(name, lambda path: read_psms(path, **settings), results.get(name, []), tmp_path)


@pytest.mark.parametrize("name", spectra.FORMATS)
def test_spectra(name, peak_lists, tmp_path):
    fuzz(
        name,
        lambda path: spectra.read_spectra(path, Notes()),
        peak_lists[name],
        tmp_path,
        3 * CASES,
    )


def test_fasta(data, tmp_path):
    samples = excerpts(data, "fasta/*/*")
    fuzz("FASTA", lambda path: read_fasta(path, Notes()), samples, tmp_path, 3 * CASES)


def test_sdrf(data, tmp_path):
    def read(path):
        entries, notes = read_sdrf(path), Notes()
        kit = sorted({label for entry in entries for label in entry.cells(LABEL)})
        apply_sdrf(Settings(), path, entries, kit, notes)
        return [(entry.sample, entry.fraction(notes)) for entry in entries]

    samples = excerpts(data, "sdrf/*/*.sdrf.tsv*")
    random.Random(SEED).shuffle(samples)
    fuzz("SDRF", read, samples, tmp_path, 3 * CASES)


def test_run_sheet(tmp_path):
    for name in ("liver.mgf", "heart.mgf"):
        (tmp_path / name).touch()
    samples = [("runs.tsv", RUN_SHEET), ("runs.csv", RUN_SHEET.replace(b"\t", b","))]
    fuzz("run sheet", lambda path: read_run_sheet(path, ["wide"]), samples, tmp_path, 10 * CASES)


def test_config(tmp_path):
    own = {"command": ["engine", "{spectra}"], "columns": {"score": "s"}}
    every = Settings(columns=COLUMNS, engine_options={"own": own}, search_sets={"wide": {}})
    samples = [("every.json", every.model_dump_json().encode())] * 2
    samples += excerpts(ROOT, "config/**/*.yaml")
    read = lambda path: loading.resolve([loading.file_layer(path)])  # noqa: E731
    fuzz("config", read, samples, tmp_path, 10 * CASES)


def test_calibration(stored, tmp_path):
    samples = [("calibration.json", (stored / "inputs/calibration.json").read_bytes())]
    fuzz("calibration", Calibration.read, samples, tmp_path, 3 * CASES)


@pytest.mark.parametrize("sample", ["search", "finished"])
def test_lock(stored, sample):
    """The release's own folder stands for the new one, so that the tables are compared too."""
    (beside := stored / f"{sample}-lock").mkdir()
    samples = [("lock.json", (stored / sample / "decoyflow.lock.json").read_bytes())]

    def read(path):
        reproduce_run(path, stored / sample, lambda settings: True, lambda programs: True)

    fuzz(f"{sample} lock", read, samples, beside, 2 * CASES)
