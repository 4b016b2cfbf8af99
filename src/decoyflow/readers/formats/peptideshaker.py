"""PeptideShaker's PSM reports. Its scores were learned from the decoys."""

import re
from pathlib import Path

from decoyflow.chemistry import unimod
from decoyflow.chemistry.conventions import with_masses
from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.fixed_shifts import Placed
from decoyflow.readers.sheet import Sheet, Spelled
from decoyflow.readers.table import Table, scan_or_title
from decoyflow.registry import About

_ITEM = re.compile(r"[\s,;]*(.+?)\s*\(([\d,; ]+)\)\s*(?=[,;]|$)")
_RINGS = {"q": "Gln->pyro-Glu", "e": "Glu->pyro-Glu", "carbamidomethylated c": "Ammonia-loss"}


def _shifts(sequence: str, listed: str) -> Placed:
    """From "Carbamidomethylation of C(10, 13), Acetylation of protein N-term(1)"."""
    if _ITEM.sub("", listed).strip(" ,;"):
        raise ValueError(listed)
    shifts: Placed = []
    for title, positions in _ITEM.findall(listed):
        ring = _RINGS.get(title.lower().removeprefix("pyrolidone from "))
        entry = unimod.find(ring or re.sub(r" of .*|[ -]", "", title))
        end = re.search("([nc])-term", "n-term" if ring else title.lower())
        for position in re.findall(r"\d+", positions):
            place = (end[1] == "c") * (len(sequence) + 1) if end else int(position)
            shifts.append((place, entry.name if entry else title))
    return shifts


def _peptides(sheet: Sheet) -> Spelled:
    listed = sheet.text("variablemodifications") + ";" + sheet.text("fixedmodifications")
    return sheet.spelled(sheet.text("sequence", filled=True), listed.str.strip(";"), _shifts)


_TABLE = Table(
    "peptideshaker",
    required="sequence variablemodifications spectrumfile spectrumtitle|spectrumscannumber",
    text="sequence variablemodifications fixedmodifications spectrumtitle spectrumscannumber",
    features="score confidence isotopenumber precursormzerrorppm",
    run="spectrumfile",
    spectrum=lambda sheet: scan_or_title(sheet, "spectrumscannumber", "spectrumtitle"),
    charge="identificationcharge",
    peptide=_peptides,
    separators=",;",
    decoy="decoy",
    mz="mz",
    calc_mass="theoreticalmass",
    seconds="rt",
)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    return [RawResults(with_masses(_TABLE.frame(Sheet.read(path, _TABLE.layout))), "peptideshaker")]


_SCORES = "peptideshakerpsmscore peptideshakerpsmconfidence score confidence"
_ENGINE = Engine(
    "peptideshaker",
    About("PeptideShaker", term=("MS:1002458", "PeptideShaker")),
    _SCORES,
    mention="peptide.?shaker",
    fitted=_SCORES,
)
FORMAT = Format(
    "PeptideShaker PSM report",
    _TABLE.sniff,
    read,
    _ENGINE,
    decoys="Export the Extended PSM Report, which has the decoys and the matches not validated.",
)
