"""Peak lists in text. Peak lines are parsed in bulk; only the other lines reach Python."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.io.errors import InputError
from decoyflow.io.files import MAX_LINE_CHARACTERS, open_text
from decoyflow.stats.arrays import Floats, Ints

DAMAGED = "The file may be damaged or cut off: copy or convert it again."
_BLOCK_CHARACTERS = 2**21
_STARTS_NUMBER = np.isin(np.arange(256), list(b"0123456789."))


class PeakLines:
    """Iterates over (line number, text, peaks so far) for each line that is no peak or blank.

    A peak line starts with a digit. Columns after its second are ignored. The peaks gather in
    `mz` and `intensity`, one array per block.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.mz: list[Floats] = []
        self.intensity: list[Floats] = []
        self.peak_count = 0
        self.line_count = 0
        self.tail = ""  # the last characters read

    def __iter__(self) -> Iterator[tuple[int, str, int]]:
        for block in self._blocks():
            self.tail = block[-2000:]
            whole = pa.array([block.removesuffix("\n")], pa.large_string())
            lines = pc.ascii_trim_whitespace(pc.split_pattern(whole, "\n").flatten())
            filled = np.flatnonzero(pc.binary_length(lines).to_numpy())
            numbers = filled + self.line_count + 1
            self.line_count += len(lines)
            if not len(filled):
                continue
            _, starts, characters = lines.buffers()
            first = np.frombuffer(characters, np.uint8)[np.frombuffer(starts, np.int64)[filled]]
            is_peak = _STARTS_NUMBER[first]
            before = (np.cumsum(is_peak) + self.peak_count)[~is_peak]
            self._add_peaks(lines.take(filled[is_peak]), numbers[is_peak])
            others = lines.take(filled[~is_peak]).to_pylist()
            yield from zip(numbers[~is_peak].tolist(), others, before.tolist(), strict=True)

    def _blocks(self) -> Iterator[str]:
        lines_before = 0
        with open_text(self.path) as text:
            while block := text.read(_BLOCK_CHARACTERS):
                lines_before += block.count("\n")
                rest = text.readline(MAX_LINE_CHARACTERS + 1)
                if len(rest) + len(block) - block.rfind("\n") - 2 > MAX_LINE_CHARACTERS:
                    raise InputError(
                        self.path,
                        f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters",
                        "Check that this is the right file.",
                        f"line {lines_before + 1}",
                    )
                lines_before += 1
                yield block + rest

    def _add_peaks(self, lines: pa.Array, numbers: Ints) -> None:
        try:
            mz, intensity = _parse_peaks(lines)
        except pa.ArrowException:
            low, high = 0, len(lines)
            while high - low > 1:
                middle = (low + high) // 2
                try:
                    _parse_peaks(lines[low:middle])
                    low = middle
                except pa.ArrowException:
                    high = middle
            cause = f"{lines[low].as_py()[:40]!r} is not an m/z and an intensity"
            raise InputError(self.path, cause, DAMAGED, f"line {numbers[low]}") from None
        self.mz.append(mz)
        self.intensity.append(intensity)
        self.peak_count += len(mz)


def _parse_peaks(lines: pa.Array) -> tuple[Floats, Floats]:
    cells = pc.ascii_split_whitespace(lines, max_splits=2)

    def column(number: int) -> Floats:
        text = pc.list_element(cells, number)
        try:
            return text.cast(pa.float64()).to_numpy()
        except pa.ArrowInvalid:  # converters follow the computer's language: decimal commas
            return pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy()

    return column(0), column(1).astype(np.float32)


def number_in(text: str, what: str, path: Path, place: str) -> float:
    """`text` as a number, or an error that names it as `what`."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(path, f"{what} {text[:40]!r} is not a number", DAMAGED, place) from None
