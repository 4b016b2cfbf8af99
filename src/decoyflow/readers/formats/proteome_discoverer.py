"""Proteome Discoverer's table of PSMs, with plain or R-friendly headers, of any search nodes."""

from pathlib import Path

from decoyflow.chemistry.conventions import with_masses
from decoyflow.chemistry.elements import PROTON
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Format
from decoyflow.readers.fixed_shifts import Placed
from decoyflow.readers.formats.msamanda import sited_shifts
from decoyflow.readers.scores import engine_name
from decoyflow.readers.sheet import Sheet, Spelled
from decoyflow.readers.table import Table

_CLIPPED = "Met-loss"


def _shifts(sequence: str, listed: str) -> Placed:
    """The positions count a methionine that was clipped."""
    if _CLIPPED not in listed:
        return sited_shifts(sequence, listed)
    shifts = sited_shifts("M" + sequence, listed.replace(_CLIPPED + "+", ""))
    return [(max(at - 1, 0), shift) for at, shift in shifts if shift != _CLIPPED]


def _peptides(sheet: Sheet) -> Spelled:
    listed = sheet.text("modifications")
    sequence = sheet.text("sequence", "annotatedsequence", filled=True)
    sequence = sequence.str.replace(r"^\[[^\]]*\]\.|\.\[[^\]]*\]$", "", regex=True)
    clipped = sequence.str.replace("^[Mm]", "", regex=True)
    return sheet.spelled(sequence.mask(listed.str.contains(_CLIPPED), clipped), listed, _shifts)


_TABLE = Table(
    "proteome_discoverer",
    required="sequence|annotatedsequence modifications charge firstscan spectrumfile|fileid",
    text="sequence annotatedsequence modifications identifyingnode identifyingnodetype",
    features="xcorr ions?score amandascore hyperscore byonicscore expectationvalue expvalue "
    "deltascore deltacn (deltam|δm|deltamass)(in)?ppm (numberof)?missedcleavages "
    "isolationinterference.* searchenginerank (percolator)?(qvalue|pep|svmscore)",
    run="spectrumfile fileid",
    spectrum="firstscan",
    peptide=_peptides,
    proteins="proteinaccessions masterproteinaccessions proteingroupaccessions",
    mz="mzda mzinda",
    calc_mass="theomhda theomhplusinda",
    minutes="rtmin rtinmin",
)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _TABLE.layout)
    nodes, delta = sheet.text("identifyingnodetype", "identifyingnode"), sheet.find("deltascore")
    engines = sheet.recoded(nodes, lambda node: engine_name(node.partition("(")[0]), "").to_numpy()
    frame = _TABLE.frame(sheet)
    if "calc_mass" in frame:
        frame["calc_mass"] -= PROTON
    frame = with_masses(frame)
    # Each node fills only its own scores.
    return [
        RawResults(
            frame[engines == name].dropna(axis=1, thresh=1), name or _TABLE.engine, delta=delta
        )
        for name in sorted(set(engines))
    ] or [RawResults(frame, _TABLE.engine)]


FORMAT = Format(
    "Proteome Discoverer PSMs",
    _TABLE.sniff,
    read,
    decoys="Export its Decoy PSMs table too, both with no filter on confidence, and give that "
    "with --decoy-results.",
)
