"""Runs, spectra and proteins under the names on which all engines agree."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from decoyflow.columnar.text import arrow_text
from decoyflow.readers.spectrum_names import kept_distinct
from decoyflow.spectra.records import WITHOUT_SCAN
from decoyflow.stats.arrays import Ints

_SPECTRUM_ENDINGS = r"mzml|mzxml|mzdata|mgf|c?ms2|raw|d|wiff2?|dta|pkl|apl|srf|mz5|gz|pep\.?xml"
_RESULT_ENDINGS = (
    r"pin|pout|tsv|csv|txt|tab|xml|pep|t|mzid|idxml|sqt|dat|omx|out|parquet|psms|target|comet"
    r"|x?tandem|sage|msfragger|msgf(?:plus)?|omssa|mascot|sequest|tide(?:-search)?|percolator"
)
# FragPipe's marks: MSBooster's edited copy, and one file for each rank.
RANK_MARK = r"[._-]rank\d{1,2}"
_COPY_MARKS = rf"(?:_edited|{RANK_MARK})*"
_SCAN_PATTERNS = (
    r"^(?P<stem>)(?P<scan>\d+)$",
    r"^(?P<stem>[^\s\"]+?)\.\s*(?P<scan>\d+)\.\s*\d+\.\s*\d*(?:\.dta)?(?:[\s,]|$)",
    r"(?i)^(?P<stem>.*?)\bscan(?:id|s|number)?\s*[=:]\s*(?P<scan>\d+)",
)


def _chunked(text: pd.Series) -> pa.ChunkedArray:
    cells = pa.array(text.astype("str"), pa.large_string())
    cells = cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])
    return cells.fill_null("") if cells.null_count else cells


def text_series(cells: pa.Array | Sequence[str], like: pd.Series | pd.DataFrame) -> pd.Series:
    """`cells` as a text column on the index of `like`."""
    return pd.Series(pd.array(cells, dtype="str"), index=like.index, copy=False)


def decoded(codes: Ints, names: Sequence[str], like: pd.Series | pd.DataFrame) -> pd.Series:
    """The text column `names[codes]`."""
    return text_series(pa.array(names, pa.large_string()).take(codes), like)


def extract(text: pd.Series, pattern: str) -> pd.DataFrame:
    """The named groups of `pattern` in each cell; missing where it does not match."""
    found = pc.extract_regex(arrow_text(text), pattern)
    parts = zip(found.type, found.flatten(), strict=True)
    return pd.DataFrame({field.name: text_series(part, text) for field, part in parts})


def path_parts(source: str) -> list[str]:
    """The folders and name of a path or address written on any system."""
    return [part for part in re.split(r"[\\/]", source.strip()) if part not in ("", ".")]


def run_name(source: str) -> str:
    """A spectrum file's name without its folder and extensions."""
    name = "".join(path_parts(source)[-1:])
    return re.sub(rf"(?i)(?<=.)(_dta\.txt)?(\.({_SPECTRUM_ENDINGS}))*$", "", name, count=1)


def result_name(path: Path) -> str:
    """The run of a result file that names none: its own name, without extensions."""
    name = re.sub(r"(?i)(?<=.)(\.[a-z]{1,10})?(\.gz)?$", "", path.name, count=1)
    endings = rf"(\.({_SPECTRUM_ENDINGS}|{_RESULT_ENDINGS}))*"
    return re.sub(rf"(?i)(?<=.){_COPY_MARKS}{endings}$", "", name, count=1)


def without_half(name: str) -> str:
    """`name` less the words that tell a run's targets from its decoys."""
    return re.sub(r"(?i)[._-]?(targets?|decoys?|reversed?|rev|forward|shuffled|random)", "", name)


def told_apart(name: str, folders: Mapping[str, Sequence[str]]) -> dict[str, str] | None:
    """`name` behind as few of each key's last folders as make all differ, if any do."""
    for depth in range(1, max(map(len, folders.values())) + 1):
        names = {key: "/".join([*parts[-depth:], name]) for key, parts in folders.items()}
        if len(set(names.values())) == len(names):
            return names
    return None


def split_ids(native: pd.Series) -> pd.DataFrame:
    """The `scan` number in each native id or title, and the `stem` before it. Missing if none."""
    parts = extract(native, _SCAN_PATTERNS[0])
    for pattern in _SCAN_PATTERNS[1:]:
        if parts["scan"].hasnans:
            parts = parts.fillna(extract(native, pattern))
    return parts.assign(scan=unpadded(parts["scan"]).mask(native.str.contains(WITHOUT_SCAN)))


def unpadded(digits: pd.Series) -> pd.Series:
    """Whole numbers without leading zeros."""
    trimmed = digits.str.lstrip("0")
    return trimmed.mask(trimmed == "", "0")


def whole_numbers(cells: pd.Series) -> pd.Series:
    """Undo what spreadsheets do to a column of whole numbers: 12.0, or 1,234."""
    if cells.str.fullmatch(r"-?\d+[.,]0+").all():
        return cells.str.replace(r"[.,]0+$", "", regex=True)
    mark = "[., '\u00a0\u202f]"
    cells = cells.str.replace(r"^(-?\d+)[.,]00?$", r"\1", regex=True)
    if cells.str.fullmatch(rf"\d+|\d{{1,3}}({mark}\d{{3}})+").all():
        return cells.str.replace(mark, "", regex=True)
    return cells


def spectrum_ids(native: pd.Series, run: pd.Series | None = None) -> pd.Series:
    """The bare scan number where an id or title holds one that will do, else the id itself."""
    if pc.all(pc.ascii_is_decimal(_chunked(native))).as_py():
        return unpadded(native)
    native = whole_numbers(native)
    scan = split_ids(native)["scan"]
    runs = pd.Series("", native.index) if run is None else run.fillna("")
    return kept_distinct(runs, scan.fillna(native), native.where(scan.notna(), ""))


def protein_lists(cells: pd.Series, separators: str = ";") -> pd.Series:
    """The ids in each cell, joined by ";". Tabs always separate; descriptions are dropped."""
    parts = [_protein_lists(chunk, separators) for chunk in _chunked(cells).chunks]
    return text_series(pa.chunked_array(parts, pa.large_string()), cells)


def _protein_lists(text: pa.Array, separators: str) -> pa.Array:
    _, offsets, data = text.buffers()
    letters = np.frombuffer(data or b"", np.uint8).copy()
    for separator in ("\t" + separators).encode("ascii", "ignore"):
        letters[letters == separator] = ord(";")
    lists = pa.Array.from_buffers(
        text.type, len(text), [None, offsets, pa.py_buffer(letters)], offset=text.offset
    )
    if (letters == ord(" ")).any() or letters.max(initial=0) > 127:
        wordy = pc.match_substring_regex(text, "[^\t!-~]")
        distinct = text.filter(wordy).dictionary_encode()
        ids = [_first_words(cell, separators) for cell in distinct.dictionary.to_pylist()]
        lists = pc.replace_with_mask(lists, wordy, pa.array(ids, text.type).take(distinct.indices))
    return lists


def _first_words(cell: str, separators: str) -> str:
    """A description may hold the separator, so a later piece must look like an id to count."""
    ids = []
    for part in cell.split("\t"):
        pieces = re.split(f"[{re.escape(separators)}]", part) if separators else [part]
        words = [piece.split() for piece in pieces if piece.strip()]
        if all(len(piece) == 1 for piece in words):
            ids += [piece[0] for piece in words]
        else:
            mark = r"\|" if "|" in words[0][0] else r"^[A-Za-z][^=]*(_|\||\d{3})"
            ids += [words[0][0], *(piece[0] for piece in words[1:] if re.search(mark, piece[0]))]
    return ";".join(ids)


class ProteinLists:
    """A column of ``;``-joined ids, as its distinct lists and their members."""

    def __init__(self, proteins: pd.Series) -> None:
        lists = _chunked(proteins).dictionary_encode().combine_chunks()
        self._codes = lists.indices.to_numpy()
        split = pc.split_pattern(lists.dictionary, ";")
        members = pc.utf8_trim_whitespace(split.flatten())
        filled = pc.greater(pc.binary_length(members), 0)
        self._like = proteins
        self._count = len(split)
        self._owner = pc.list_parent_indices(split).filter(filled).to_numpy()
        distinct = members.filter(filled).dictionary_encode()
        self._member = distinct.indices.to_numpy()
        self.ids = pd.Series(pd.array(distinct.dictionary, dtype="str"))

    def count(self, marked: np.ndarray | None = None) -> Ints:
        """How many ids each row has, or how many of those `marked` among `ids`."""
        owners = self._owner if marked is None else self._owner[marked[self._member]]
        return np.bincount(owners, minlength=self._count).astype(np.int32)[self._codes]

    def used_by(self, rows: np.ndarray) -> np.ndarray:
        """Which of `ids` occur in the marked rows."""
        lists = np.bincount(self._codes[rows], minlength=self._count) > 0
        return np.bincount(self._member[lists[self._owner]], minlength=len(self.ids)) > 0

    def joined(self, ids: pd.Series | None = None) -> pd.Series:
        """The column again, each list sorted and without repeats, under new `ids` if given."""
        codes, names = pd.factorize(self.ids if ids is None else ids, sort=True)
        pairs = np.sort(self._owner.astype(np.int64) * len(names) + codes[self._member])
        owner, member = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], max(len(names), 1))
        lists = pa.LargeListArray.from_arrays(
            np.searchsorted(owner, np.arange(self._count + 1)),
            arrow_text(pd.Series(names)).take(member),
        )
        text = pc.binary_join(lists, pa.scalar(";", pa.large_string()))
        return text_series(text.take(self._codes), self._like)
