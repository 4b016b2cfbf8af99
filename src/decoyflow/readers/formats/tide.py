"""The tab-delimited output of Tide, and of the other searches in Crux."""

from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.formats.comet import listed_shifts
from decoyflow.readers.ids import protein_lists, result_name, spectrum_ids
from decoyflow.readers.scores import EXPECT, P_VALUES, XCORRS
from decoyflow.readers.sheet import Layout, Sheet, Spelled
from decoyflow.registry import About

_LAYOUT = Layout(
    required="scan charge sequence proteinid spectrumprecursormz|spectrumneutralmass|xcorrscore",
    text="file fileidx scan charge sequence modifications proteinid targetdecoy",
    unwanted="unmodifiedsequence cleavagetype flankingaa originaltargetsequence "
    "spectrumprecursormz",
)


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _LAYOUT)
    run, number = sheet.text("file"), sheet.text("fileidx")
    if number.nunique() > 1:
        run = run.mask(run == "", result_name(path) + "_" + number)
    proteins = sheet.text("proteinid").str.replace(r"\(\d+\)(,|$)", r"\1", regex=True)
    frame = sheet.frame(
        run=run,
        spectrum=spectrum_ids(sheet.text("scan", filled=True), run),
        charge=sheet.charges("charge"),
        **_peptides(sheet),
        proteins=protein_lists(proteins, ",;"),
        label=sheet.labels("targetdecoy"),
        exp_mass=sheet.numbers("spectrumneutralmass"),
        calc_mass=sheet.numbers("peptidemass"),
        rt_seconds=sheet.numbers("retentiontime"),
    )
    if learned := sheet.find("percolatorscore"):
        return [RawResults(frame, "percolator", score=learned, transform="none")]
    return [RawResults(frame, "comet" if sheet.find("evalue") else "tide")]


def _peptides(sheet: Sheet) -> Spelled:
    """The list of modifications includes the fixed ones, which the sequence does not show."""
    written, listed = sheet.text("sequence", filled=True), sheet.text("modifications")
    inline = sheet.peptides(written)
    is_whole = listed.str.contains("_V_") | (listed.str.contains("_S_") & written.str.isalpha())
    spelled = sheet.spelled(inline["sequence"], listed.where(is_whole, ""), listed_shifts)
    return spelled | {"peptide": spelled["peptide"].where(is_whole, inline["peptide"])}


_ENGINE = Engine(
    "tide",
    About("Tide", term=("MS:1002575", "Tide")),
    f"{P_VALUES} {XCORRS} {EXPECT}",
    mention=r"\btide\b|crux",
    signs="neglog10pvalue refactoredxcorr tailorscore",
)
FORMAT = Format(
    "Tide txt",
    _LAYOUT.sniff,
    read,
    _ENGINE,
    decoys="Search with --concat T, or give tide-search.decoy.txt too.",
)
