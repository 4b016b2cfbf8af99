"""Bruker ddaPASEF folders to mzML: one centroided MS2 spectrum for each precursor."""

import base64
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from decoyflow.io.errors import InputError
from decoyflow.io.files import TDF_FILES
from decoyflow.io.vendor import CONVERT, DIA_REMEDY
from decoyflow.sources.timsdata import DAMAGED, Analysis

_MS1, _DDA, _DIA = 0, 8, 9  # of Frames.MsMsType
_BATCH = 500
# SQLite takes the other columns from the row that holds the minimum: the first frame's.
_PRECURSORS = """
    SELECT p.Id, coalesce(nullif(p.MonoisotopicMz, 0), p.LargestPeakMz), p.Charge, p.Parent,
        p.ScanNumber, min(f.Time), w.IsolationMz, w.IsolationWidth
    FROM PasefFrameMsMsInfo w JOIN Precursors p ON p.Id = w.Precursor
        JOIN Frames f ON f.Id = w.Frame
    GROUP BY p.Id ORDER BY p.Id
"""


class _Precursor(NamedTuple):
    id: int
    mz: float
    charge: int | None
    frame: int
    scan: float
    seconds: float
    window_mz: float
    window_width: float


def _query(folder: Path, sql: str) -> list[Any]:
    """Opened as immutable, so that nothing is written into the user's folder."""
    address = (folder / TDF_FILES[0]).absolute().as_uri()
    try:
        with closing(sqlite3.connect(f"{address}?immutable=1", uri=True)) as tables:
            return tables.execute(sql).fetchall()
    except sqlite3.Error as error:
        raise InputError(folder, f"{TDF_FILES[0]} cannot be read ({error})", DAMAGED) from None


def check(folder: Path) -> bool:
    """Refuse what cannot be searched, from the tables alone. False for a run without MS2."""
    for name in TDF_FILES:
        if not (folder / name).is_file():
            raise InputError(folder, f"it lacks {name}", DAMAGED)
    frames = _query(folder, "SELECT DISTINCT MsMsType, Polarity FROM Frames")
    kinds = {kind for kind, _ in frames}
    if _DIA in kinds:
        raise InputError(folder, "this is a data-independent (diaPASEF) run", DIA_REMEDY)
    if kinds - {_MS1, _DDA}:
        raise InputError(folder, "it has MS2 frames that are not ddaPASEF, such as PRM", CONVERT)
    if (_DDA, "-") in frames:
        cause = "its scans are of negative ions, and only positive ions are searched"
        raise InputError(folder, cause, "Give a run of positive ions.")
    last = _query(folder, "SELECT TimsId FROM Frames WHERE NumPeaks ORDER BY TimsId DESC LIMIT 1")
    if last and not _holds_frame(folder / TDF_FILES[1], last[0][0]):
        raise InputError(folder, f"{TDF_FILES[1]} is cut off", DAMAGED)
    return _DDA in kinds


def _holds_frame(peaks: Path, start: object) -> bool:
    """A frame begins with its length in bytes."""
    size = peaks.stat().st_size
    if not isinstance(start, int) or not 0 <= start <= size - 4:
        return False
    with peaks.open("rb") as stream:
        stream.seek(start)
        return start + int.from_bytes(stream.read(4), "little") <= size


def write_mzml(folder: Path, mzml: Path) -> None:
    """`scan=N` is the precursor with that Id. One with no monoisotopic m/z has its largest peak."""
    rows = _query(folder, _PRECURSORS) if check(folder) else []
    precursors = list(map(_Precursor._make, rows))
    for own in precursors:
        if not all(
            isinstance(value, int | float) for value in own._replace(charge=own.charge or 0)
        ):
            raise InputError(folder, "a number is missing", DAMAGED, f"precursor {own.id}")
    with closing(Analysis(folder)) as analysis, mzml.open("w", encoding="utf-8") as out:
        out.write(_HEAD.format(count=len(precursors)))
        for start in range(0, len(precursors), _BATCH):
            batch = precursors[start : start + _BATCH]
            peaks = analysis.fragments([own.id for own in batch])
            for position, own in enumerate(batch, start):
                mobility = analysis.mobility(own.frame, own.scan)
                out.write(_spectrum(position, own, mobility, *peaks.get(own.id, (b"", b""))))
        out.write("</spectrumList></run></mzML>\n")


def _term(number: int, name: str, value: object = "", unit: tuple[str, str] | None = None) -> str:
    said = f'cvRef="MS" accession="MS:{number}" name="{name}" value="{value}"'
    if unit:
        said += f' unitCvRef="{unit[0][:2]}" unitAccession="{unit[0]}" unitName="{unit[1]}"'
    return f"<cvParam {said}/>"


_MZ, _SECOND = ("MS:1000040", "m/z"), ("UO:0000010", "second")
_PER_K0 = "MS:1002814", "volt-second per square centimeter"
_COUNTS = "MS:1000131", "number of detector counts"
_MSN = _term(1000580, "MSn spectrum")
_KIND = _MSN + _term(1000511, "ms level", 2) + _term(1000127, "centroid spectrum")
_MZ_ARRAY = _term(1000514, "m/z array", unit=_MZ) + _term(1000523, "64-bit float")
_INTENSITY_ARRAY = _term(1000515, "intensity array", unit=_COUNTS) + _term(1000521, "32-bit float")
_HEAD = f"""<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0"><cvList count="2">
<cv id="MS" fullName="PSI-MS" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/></cvList>
<fileDescription><fileContent>{_MSN}</fileContent></fileDescription>
<softwareList count="1"><software id="decoyflow" version="">
{_term(1000799, "custom unreleased software tool", "decoyflow")}</software></softwareList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="timsTOF">
{_term(1003123, "Bruker Daltonics timsTOF series")}<componentList count="3">
<source order="1">{_term(1000073, "electrospray ionization")}</source>
<analyzer order="2">{_term(1000084, "time-of-flight")}</analyzer>
<detector order="3">{_term(1000114, "microchannel plate detector")}</detector>
</componentList></instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="conversion">
<processingMethod order="1" softwareRef="decoyflow">{_term(1000035, "peak picking")}
</processingMethod></dataProcessing></dataProcessingList>
<run id="run" defaultInstrumentConfigurationRef="timsTOF">
<spectrumList count="{{count}}" defaultDataProcessingRef="conversion">
"""


def _array(terms: str, data: bytes) -> str:
    text = base64.b64encode(data).decode()
    return (
        f'<binaryDataArray encodedLength="{len(text)}">{terms}{_term(1000576, "no compression")}'
        f"<binary>{text}</binary></binaryDataArray>"
    )


def _spectrum(position: int, own: _Precursor, mobility: float, mz: bytes, intensity: bytes) -> str:
    return "".join(
        (
            f'<spectrum index="{position}" id="scan={own.id}" defaultArrayLength="{len(mz) // 8}">',
            f'{_KIND}<scanList count="1">{_term(1000571, "sum of spectra")}<scan>',
            _term(1000016, "scan start time", own.seconds, _SECOND),
            _term(1002815, "inverse reduced ion mobility", mobility, _PER_K0),
            '</scan></scanList><precursorList count="1"><precursor><isolationWindow>',
            _term(1000827, "isolation window target m/z", own.window_mz, _MZ),
            _term(1000828, "isolation window lower offset", own.window_width / 2, _MZ),
            _term(1000829, "isolation window upper offset", own.window_width / 2, _MZ),
            '</isolationWindow><selectedIonList count="1"><selectedIon>',
            _term(1000744, "selected ion m/z", own.mz, _MZ),
            _term(1000041, "charge state", own.charge) if own.charge else "",
            "</selectedIon></selectedIonList><activation>",
            _term(1000133, "collision-induced dissociation"),
            '</activation></precursor></precursorList><binaryDataArrayList count="2">',
            _array(_MZ_ARRAY, mz),
            _array(_INTENSITY_ARRAY, intensity),
            "</binaryDataArrayList></spectrum>\n",
        )
    )
