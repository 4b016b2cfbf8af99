"""OMSSA's csv: a row for each match and protein, with no word of fixed modifications."""

import re
from pathlib import Path

from decoyflow.config.reading import ReadingSettings
from decoyflow.io.notes import Notes
from decoyflow.readers.base import RawResults
from decoyflow.readers.catalog import Engine, Format
from decoyflow.readers.fixed_shifts import Placed
from decoyflow.readers.ids import protein_lists, spectrum_ids, split_ids, whole_numbers
from decoyflow.readers.scores import EXPECT
from decoyflow.readers.sheet import Layout, Sheet
from decoyflow.readers.table import one_row_per_match
from decoyflow.registry import About

_LAYOUT = Layout(
    required="spectrumnumber peptide evalue accession defline mods charge",
    text="spectrumnumber filenameid peptide accession defline mods charge",
    unwanted="gi",
)
# How OMSSA's names begin, and the Unimod names for them.
_NAMES = {
    "oxidation": "Oxidation",
    "hydroxylation": "Oxidation",
    "phosphorylation": "Phospho",
    "acetylation": "Acetyl",
    "carbamidomethyl": "Carbamidomethyl",
    "carboxymethyl": "Carboxymethyl",
    "carbamylation": "Carbamyl",
    "deamidation": "Deamidated",
    "amidation": "Amidated",
    "methylation": "Methyl",
    "di-methylation": "Dimethyl",
    "tri-methylation": "Trimethyl",
    "formylation": "Formyl",
    "propionamide": "Propionamide",
    "sulfation": "Sulfo",
    "ubiquitinylation": "GG",
    "pyro-glu from n-term q": "Gln->pyro-Glu",
    "pyro-glu from n-term e": "Glu->pyro-Glu",
}


def read(path: Path, settings: ReadingSettings, notes: Notes) -> list[RawResults]:
    sheet = Sheet.read(path, _LAYOUT)
    number = whole_numbers(sheet.text("spectrumnumber", filled=True))
    title = whole_numbers(sheet.text("filenameid"))
    spectrum = spectrum_ids(title.where(split_ids(title)["scan"].notna(), "index=" + number))
    accession, header = sheet.text("accession"), sheet.text("defline")
    # A database built without parsed ids numbers its entries, and keeps the whole header.
    is_ordinal = accession.str.contains(r"^\d*$|BL_ORD_ID") & (header != "")
    frame = sheet.frame(
        spectrum=spectrum,
        charge=sheet.charges("charge"),
        **sheet.spelled(sheet.text("peptide", filled=True), sheet.text("mods"), _shifts),
        proteins=protein_lists(accession.mask(is_ordinal, header), ""),
        exp_mass=sheet.numbers("mass"),
        calc_mass=sheet.numbers("theomass"),
    )
    return [RawResults(one_row_per_match(frame), "omssa")]


def _shifts(sequence: str, listed: str) -> Placed:
    """From a list such as "oxidation of M:7 ,acetylation of protein n-term:1"."""
    items = re.findall(r"[\s,;]*(.+?):(\d+)\s*(?=[,;]|$)", listed)
    if not items:
        raise ValueError(listed)
    shifts: Placed = []
    for title, position in items:
        name = next((_NAMES[start] for start in _NAMES if title.lower().startswith(start)), title)
        end = re.search("([nc])-term", title.lower())
        shifts.append(((end[1] == "c") * (len(sequence) + 1) if end else int(position), name))
    return shifts


_ENGINE = Engine(
    "omssa",
    About("OMSSA", term=("MS:1001475", "OMSSA")),
    f"{EXPECT} pvalue",
    mention="omssa",
    accessions={"MS:1001328": "evalue", "MS:1001329": "pvalue"},
)
FORMAT = Format("OMSSA csv", _LAYOUT.sniff, read, _ENGINE)
