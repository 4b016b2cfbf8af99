"""CPU time and peak memory of reading a large mzIdentML file, against pyteomics.

    python -m benchmarks.read_mzid [FILE] [--no-peer] [--limit SECONDS]

Each reader runs in its own process, and its start-up counts. Ours goes all the way to the PSM
table. pyteomics runs twice: bare, which gives the matches without their peptides or proteins, and
with its defaults, which look those up through an index that is very slow with lxml 6.2.
"""

import argparse
import gzip
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.measuring import data, peak_megabytes

DEFAULT = "spectra/pfuriosus_velos/Velos005137.msgfplus.mzid.gz"


def with_decoyflow(path: Path) -> int:
    from decoyflow.config.reading import ReadingSettings
    from decoyflow.io.notes import Notes
    from decoyflow.readers.load import load_results

    return sum(len(t.frame) for t in load_results([path], ReadingSettings(), Notes(quiet=True)))


def with_pyteomics(path: Path, bare: bool = False) -> int:
    from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache
    from pyteomics import mzid

    obo_cache.use_remote = False
    with mzid.MzIdentML(
        str(path), use_index=not bare, retrieve_refs=not bare, cv=load_psims()
    ) as reader:
        return sum(len(result["SpectrumIdentificationItem"]) for result in reader)


READERS = {
    "decoyflow": with_decoyflow,
    "pyteomics-bare": partial(with_pyteomics, bare=True),
    "pyteomics": with_pyteomics,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path)
    parser.add_argument("--no-peer", action="store_true", help="leave out pyteomics, which is slow")
    parser.add_argument("--limit", type=int, default=500, help="CPU seconds for each reader")
    parser.add_argument("--reader", choices=READERS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    path = options.file or data() / DEFAULT
    if options.reader:

        def give_up(*_: object) -> None:
            print(f"{options.reader}\tstopped unfinished after {options.limit} CPU s", flush=True)
            os._exit(0)

        signal.signal(signal.SIGPROF, give_up)
        signal.setitimer(signal.ITIMER_PROF, options.limit)
        matches = READERS[options.reader](path)
        seconds, megabytes = time.process_time(), peak_megabytes()
        print(f"{options.reader}\t{matches:,} matches\t{seconds:.1f} CPU s\t{megabytes:.0f} MB")
        return
    with tempfile.TemporaryDirectory() as folder:
        # pyteomics seeks, which would make gzip unfairly slow.
        plain = Path(folder) / "plain.mzid"
        with (
            (gzip.open if path.suffix == ".gz" else open)(path, "rb") as source,
            plain.open("wb") as sink,
        ):
            shutil.copyfileobj(source, sink)
        for name in list(READERS)[: 1 if options.no_peer else None]:
            flags = ["--reader", name, "--limit", str(options.limit)]
            subprocess.run([sys.executable, "-m", __spec__.name, plain, *flags], check=True)


if __name__ == "__main__":
    main()
