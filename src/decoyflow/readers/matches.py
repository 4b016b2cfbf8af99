"""Gathering the matches of a nested format, record by record, into columns."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decoyflow.chemistry.elements import PROTON
from decoyflow.chemistry.proforma import strip
from decoyflow.config.reading import ReadingSettings
from decoyflow.database.decoy_tags import detect_tag, has_tag
from decoyflow.io.errors import InputError
from decoyflow.io.notes import Notes
from decoyflow.io.xml import Element, iter_elements, local_name
from decoyflow.readers.base import DESCRIPTIVE, RawResults
from decoyflow.readers.declared import Declaration, of_all
from decoyflow.readers.ids import path_parts
from decoyflow.readers.precursors import WINDOW
from decoyflow.readers.spectrum_names import kept_distinct
from decoyflow.stats.arrays import Floats, Ints

_BATCH = 10_000
# No spectrum is searched under more charges than this.
_MOST_RECORDS = 20


def number(text: str | None) -> float:
    """The number in `text`; NaN if there is none."""
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan


def charge_in(text: str | None) -> int:
    """The size of the charge in "2", "+2" or "2+"; 0 if there is none."""
    found = re.fullmatch(r"\s*[+-]?(\d{1,4})(?:\.0*)?[+-]?\s*", text or "")
    return int(found[1]) if found else 0


def neutral_mass(mz: float, charge: int) -> float:
    return (mz - PROTON) * charge if charge else math.nan


def protein_id(header: str | None) -> str:
    """A FASTA header's first word, with the mark that X!Tandem puts after a reversed one."""
    words = (header or "").split()
    if not words:
        return ""
    is_reversed = len(words) > 1 and words[-1].endswith(":reversed")
    return words[0].removeprefix(">").replace(";", ",") + ":reversed" * is_reversed


def bad_record(path: Path, line: int | None, error: Exception) -> InputError:
    """The fault of a record that lacks a part (KeyError) or has a wrong one (ValueError)."""
    cause = f"the record lacks {error}" if isinstance(error, KeyError) else str(error)
    remedy = "Have the search engine write the file again."
    return InputError(path, cause, remedy, f"line {line}" if line else None)


def handle_elements(path: Path, handlers: Mapping[str, Callable[[Element], None]]) -> None:
    """Give each element to the handler of its name."""
    for element in iter_elements(path, *handlers):
        try:
            handlers[local_name(element)](element)
        except (KeyError, ValueError) as error:
            raise bad_record(path, element.sourceline, error) from error


def _floats(values: tuple[Any, ...]) -> Floats:
    try:
        return np.array(values, dtype=np.float64)
    except ValueError:
        numbers = {value: number(value) for value in set(values)}
        return np.array([numbers[value] for value in values])


class Matches:
    """One engine's matches. Call `start_spectrum`, then `add` for each of its matches."""

    def __init__(self, engine: str, version: str = "", database: str = "") -> None:
        self.engine, self.version, self.database = engine, version, database
        self.declarations: set[Declaration] = set()  # one for each search
        self._spectra: list[tuple[str, str, str, str, float]] = []
        self._rows: list[tuple[Any, ...]] = []
        self._frames: list[pd.DataFrame] = []
        self._count = 0
        # Rows and their unconverted values, for each set of feature names.
        self._pending: dict[tuple[str, ...], tuple[array[int], list[tuple[Any, ...]]]] = {}
        self._features: dict[str, list[tuple[Ints, Floats]]] = defaultdict(list)

    def start_spectrum(
        self, run: str, scan: str, own_id: str, title: str = "", rt_seconds: float = math.nan
    ) -> None:
        """`own_id` serves for want of a `scan`. `title` may tell spectra of one scan apart."""
        self._spectra.append(
            (run, scan, own_id, title if scan and scan in title else "", rt_seconds)
        )

    def add(
        self,
        charge: int,
        peptide: str,
        proteins: Iterable[str],
        features: Mapping[str, str | float | None],
        exp_mass: float = math.nan,
        calc_mass: float = math.nan,
        label: bool | None = None,
    ) -> None:
        """Add a match of the last spectrum. A feature that is never a number is left out."""
        if not peptide:
            raise ValueError("a match has no peptide")
        joined = ";".join(filter(None, dict.fromkeys(proteins)))
        spectrum = len(self._spectra) - 1
        self._rows.append((spectrum, charge, peptide, joined, label, exp_mass, calc_mass))
        names = tuple(features)
        rows, values = self._pending.get(names) or self._pending.setdefault(names, (array("q"), []))
        rows.append(self._count)
        values.append(tuple(features.values()))
        self._count += 1
        if len(self._rows) == _BATCH:
            self._flush()

    def _flush(self) -> None:
        types = {"spectrum": "int64", "charge": "int16", "peptide": "str", "proteins": "str"}
        types |= {"label": "boolean", "exp_mass": "float64", "calc_mass": "float64"}
        self._frames.append(pd.DataFrame(self._rows, columns=list(types)).astype(types))
        for names, (rows, values) in self._pending.items():
            for name, column in zip(names, zip(*values, strict=True), strict=True):
                self._features[name].append((np.asarray(rows), _floats(column)))
        self._rows, self._pending = [], {}

    def _spectrum_columns(self, path: Path) -> pd.DataFrame:
        types = dict.fromkeys(("run", "scan", "own", "title"), "str") | {"rt_seconds": "float64"}
        spectra = pd.DataFrame(self._spectra, columns=list(types)).astype(types)
        run, scan, own, title = spectra["run"], *map(spectra.pop, ("scan", "own", "title"))
        ids = kept_distinct(run, scan, title)
        # Writers that know no scan number put the same one everywhere, mostly 0.
        records = ids.groupby([run, ids]).transform("size")
        is_filler = records > np.where(scan == "0", 1, _MOST_RECORDS)
        is_filler &= own.groupby([run, ids]).transform("nunique") > records / 2
        spectra.insert(1, "spectrum", ids.mask((scan == "") | is_filler, own))
        if (run == "").all():
            return spectra.drop(columns="run")
        return spectra.replace({"run": {"": path.name}})

    def results(self, path: Path, settings: ReadingSettings, notes: Notes) -> RawResults:
        self._flush()
        rows = pd.concat(self._frames, ignore_index=True)
        self._frames = []
        mz = (rows["exp_mass"] / rows["charge"].where(rows["charge"] > 0)).groupby(rows["spectrum"])
        several = bool((mz.max() - mz.min() > WINDOW).any())
        spectra = self._spectrum_columns(path).take(rows.pop("spectrum")).reset_index(drop=True)
        columns = {**spectra, **rows, "sequence": strip(rows["peptide"])}
        for name in ("label", "exp_mass", "calc_mass", "rt_seconds"):
            if columns[name].isna().all():
                del columns[name]
        for name in list(self._features):
            values = np.full(len(rows), np.nan)
            for at, part in self._features.pop(name):
                values[at] = part
            if name and not np.isnan(values).all():
                columns[f"engine_{name}" if name in (*DESCRIPTIVE, "is_decoy") else name] = values
        frame = pd.DataFrame(columns, copy=False)
        frame = _without_unplaced(frame, path, settings, notes)
        about = self.engine, self.version, "".join(path_parts(self.database)[-1:])
        return RawResults(
            frame, *about, several_precursors=several, modifications=of_all(self.declarations)
        )


def _without_unplaced(
    frame: pd.DataFrame, path: Path, settings: ReadingSettings, notes: Notes
) -> pd.DataFrame:
    """Where a search had decoys, a match with no protein may be one, and must not be a target."""
    label = frame["label"] if "label" in frame else pd.Series(pd.NA, frame.index, "boolean")
    unknown = (frame["proteins"] == "") & label.isna()
    if not unknown.any():
        return frame
    ids = pd.Series(frame["proteins"].unique(), dtype="str").str.split(";").explode().astype("str")
    has_decoys = label.any() or has_tag(ids, settings.decoy_tag or detect_tag(ids)).any()
    outcome = (
        "They may be targets or decoys, and were left out."
        if has_decoys
        else "They were kept, since the file shows no sign of a search with decoys."
    )
    notes.warn(
        "matches-without-protein",
        f"{path.name}: {unknown.sum():,} of {len(frame):,} matches name no protein. {outcome}",
        "Give the engine's own output, with the proteins of every match.",
    )
    return frame[~unknown].reset_index(drop=True) if has_decoys else frame
