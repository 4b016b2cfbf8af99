"""What accepted/ and each export cost on a million PSMs: python -m benchmarks.accepted [EXPORT...]

With XlsxWriter installed, it is timed on the first rows of the same list of PSMs.
"""

import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from benchmarks.speed.inputs import large_pin
from decoyflow.cli import main
from decoyflow.columnar.workbook import Sheet, workbook
from decoyflow.results import variants

_ROWS = 20_000


def timed(name, work, *arguments, **options):
    start = time.process_time()
    work(*arguments, **options)
    seconds = time.process_time() - start
    print(f"{name}: {seconds:.2f} CPU s")
    return seconds


def _ours(frame, path):
    sheet = Sheet({})
    sheet.add(frame)
    with workbook(path) as book:
        book.add("psms", sheet)


def _xlsxwriter(frame, path):
    from xlsxwriter import Workbook

    with Workbook(path, {"constant_memory": True, "strings_to_formulas": False}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(frame.astype(object).fillna("").to_numpy().tolist()):
            sheet.write_row(number, 0, row)


def run(out, exports):
    accepted, export = variants.write_accepted, variants.write_exports

    def each(names, *rest, **options):
        for name in names:
            timed(name, export, [name], *rest, **options)

    variants.write_accepted = lambda *given: timed("accepted/", accepted, *given)
    variants.write_exports = each
    words = ["fdr", str(large_pin()), "--out", str(out), "--method", "tdc", "--no-compare"]
    timed("all of fdr", main, [*words, "--no-report", *["--exports", exports] * bool(exports)])
    frame = pd.read_csv(out / "accepted/psms.tsv", sep="\t", nrows=_ROWS, dtype={"spectrum": str})
    for write in [_ours, *[_xlsxwriter] * bool(find_spec("xlsxwriter"))]:
        seconds = timed(write.__name__[1:], write, frame, out / "sheet.xlsx")
        print(f"  {seconds / frame.size * 1e6:.2f} for a million cells")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run(Path(folder), ",".join(sys.argv[1:]))
