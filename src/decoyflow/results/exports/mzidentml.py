"""The accepted PSMs and protein groups as mzIdentML 1.2, written record by record."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decoyflow.chemistry import unimod
from decoyflow.chemistry.proforma import parse_tags, tag_mass
from decoyflow.io.files import atomic
from decoyflow.io.notes import Notes
from decoyflow.results.exports import mzid_protocol
from decoyflow.results.exports.export import (
    PEP,
    PROTEIN_Q_VALUE,
    Q_VALUE,
    UNKNOWN_MODIFICATION,
    Export,
    Group,
    Term,
    export_of,
)
from decoyflow.results.exports.headline import Headline
from decoyflow.results.exports.mzid_markup import element, escaped, param, start
from decoyflow.spectra.model import offsets_of

NAMESPACE = "http://psidev.info/psi/pi/mzIdentML/1.2"
_SCORE, _PRECURSOR = Term("", "score"), Term("", "precursor")
# Readers look for a score among the vocabulary's terms, and overlook one of our own.
_ANY_SCORE = Term("MS:1001153", "search engine specific score")
_P_VALUE = Term("MS:1002352", "PSM-level p-value")
_TITLE = Term("MS:1000796", "spectrum title")
_SCAN = Term("MS:1000797", "peak list scans")
_TIME = Term("MS:1000016", "scan start time")


class _Links:
    """Numbers for the peptides and proteins, and which belong to which.

    A protein cites every PSM of its peptides, so four bytes of each PSM are held.
    """

    def __init__(self, export: Export) -> None:
        pairs = export.peptides
        codes, peptides = pd.factorize(pairs["peptide"])
        self.peptides = {peptide: number for number, peptide in enumerate(peptides.tolist())}
        self.proteins: dict[str, int] = {}
        self.proteins_of: list[list[str]] = [[] for _ in self.peptides]
        self.peptides_of: dict[str, list[int]] = defaultdict(list)
        for peptide, ids in zip(codes.tolist(), pairs["proteins"], strict=True):
            for protein in filter(None, ids.split(";")):
                self.proteins.setdefault(protein, len(self.proteins))
                if self.peptides_of[protein][-1:] != [peptide]:
                    self.peptides_of[protein].append(peptide)
                    self.proteins_of[peptide].append(protein)
        self._starts = offsets_of(np.bincount(codes, pairs["psms"]).astype(np.int64))
        self._ends = self._starts[:-1].copy()
        self._rows = np.empty(self._starts[-1], dtype=np.int32)

    def evidence(self, peptide: int, protein: str) -> str:
        return f"PE_{peptide}_{self.proteins[protein]}"

    def add_row(self, peptide: int, row: int) -> None:
        self._rows[self._ends[peptide]] = row
        self._ends[peptide] += 1

    def rows_of(self, peptide: int) -> list[int]:
        """Those that were added."""
        return self._rows[self._starts[peptide] : self._ends[peptide]].tolist()


@lru_cache(maxsize=2**12)
def _modification(position: int, tag: str, residue: str) -> str:
    entry, mass = unimod.find(tag), tag_mass(tag)
    return element(
        "Modification",
        param(Term(f"UNIMOD:{entry.accession}", entry.name))
        if entry
        else param(UNKNOWN_MODIFICATION, tag),
        location=position,
        residues=residue or None,
        monoisotopicMassDelta=None if math.isnan(mass) else mass,
    )


def _sequences(export: Export, links: _Links) -> Iterator[str]:
    databases = mzid_protocol.databases(export)
    yield "<SequenceCollection>\n"
    for protein, number in links.proteins.items():
        description, residues, source = export.entries.get(protein, ("", "", ""))
        yield element(
            "DBSequence",
            f"<Seq>{escaped(residues.replace('*', 'X'))}</Seq>\n" if residues else "",
            param(Term("MS:1001088", "protein description"), description) if description else "",
            id=f"DBS_{number}",
            accession=protein,
            length=len(residues) or None,
            searchDatabase_ref=databases.get(source, "DB_1"),
        )
    for number, peptide in enumerate(links.peptides):
        sequence, tags = parse_tags(peptide)
        mods = (_modification(at, tag, sequence[at - 1 : at] if at else "") for at, tag in tags)
        residues = f"<PeptideSequence>{escaped(sequence)}</PeptideSequence>\n"
        yield element("Peptide", residues, *mods, id=f"PEP_{number}")
    for number, peptide in enumerate(links.peptides):
        sequence = parse_tags(peptide)[0]
        for protein in links.proteins_of[number]:
            place = export.place(sequence, protein) or ()
            yield element(
                "PeptideEvidence",
                id=links.evidence(number, protein),
                peptide_ref=f"PEP_{number}",
                dBSequence_ref=f"DBS_{links.proteins[protein]}",
                isDecoy=False,
                **dict(zip(("start", "end", "pre", "post"), place, strict=False)),
            )
    yield "</SequenceCollection>\n"


def _item(export: Export, links: _Links, number: int, row: Any) -> str:
    """A co-isolated peptide has rank 1 as well, and the m/z that the instrument selected."""
    peptide = links.peptides[row.peptide]
    links.add_row(peptide, number)
    return element(
        "SpectrumIdentificationItem",
        *(
            f'<PeptideEvidenceRef peptideEvidence_ref="{links.evidence(peptide, protein)}"/>\n'
            for protein in links.proteins_of[peptide]
        ),
        param(Q_VALUE, row.q_value),
        param(PEP, row.pep),
        param(_P_VALUE, row.p_value),
        param(_ANY_SCORE, row.score),
        param(_SCORE, row.score),
        "" if math.isnan(row.precursor) else param(_PRECURSOR, int(row.precursor)),
        id=f"SII_{number}",
        rank=1,
        chargeState=row.charge,
        peptide_ref=f"PEP_{peptide}",
        experimentalMassToCharge=row.precursor_mz if row.precursor > 1 else row.exp_mz,
        calculatedMassToCharge=None if math.isnan(row.calc_mz) else row.calc_mz,
        passThreshold=not row.q_value > export.fdr,
    )


def _spectrum(numbered: tuple[int, Any]) -> object:
    number, row = numbered
    return number if math.isnan(row.precursor) else (row.run, row.spectrum)


def _result(export: Export, links: _Links, matches: list[tuple[int, Any]]) -> str:
    number, row = matches[0]
    source, by_index = export.sources[row.run], row.reference.startswith("index=")
    # Spectra without scan numbers are counted from 1, and that count is no scan.
    has_scan = by_index and row.spectrum.isdecimal() and int(row.spectrum) != row.position + 1
    return element(
        "SpectrumIdentificationResult",
        *(_item(export, links, *match) for match in matches),
        param(_TITLE, row.native_id) if by_index and row.native_id else "",
        param(_SCAN, row.spectrum) if has_scan else "",
        param(_TIME, row.rt_seconds, "s"),
        id=f"SIR_{number}",
        spectrumID=row.reference,
        spectraData_ref=f"SD_{source.number}",
    )


def _group(links: _Links, number: int, group: Group) -> Iterator[str]:
    yield start("ProteinAmbiguityGroup", id=f"PAG_{number}")
    members = [protein for protein in group.members if protein in links.proteins]
    for protein in members:
        sequence = links.proteins[protein]
        yield start(
            "ProteinDetectionHypothesis",
            id=f"PDH_{number}_{sequence}",
            dBSequence_ref=f"DBS_{sequence}",
            passThreshold=True,
        )
        for peptide in links.peptides_of[protein]:
            items = (
                f'<SpectrumIdentificationItemRef spectrumIdentificationItem_ref="SII_{row}"/>\n'
                for row in links.rows_of(peptide)
            )
            evidence = links.evidence(peptide, protein)
            yield element("PeptideHypothesis", *items, peptideEvidence_ref=evidence)
        yield param(Term("MS:1002401", "leading protein"))
        yield param(Term("MS:1002403", "group representative")) * (protein == members[0])
        yield "</ProteinDetectionHypothesis>\n"
    yield param(Term("MS:1002415", "protein group passes threshold"), True)
    yield param(PROTEIN_Q_VALUE, group.q_value) + param(_SCORE, group.score)
    yield "</ProteinAmbiguityGroup>\n"


def _document(export: Export, links: _Links, groups: list[Group]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield start("MzIdentML", xmlns=NAMESPACE, id="decoyflow", version="1.2.0")
    yield mzid_protocol.vocabularies_and_software(export)
    yield from _sequences(export, links)
    yield mzid_protocol.analyses(export, bool(groups))
    yield mzid_protocol.protocols(export, bool(groups))
    yield "<DataCollection>\n" + mzid_protocol.inputs(export) + "<AnalysisData>\n"
    yield start("SpectrumIdentificationList", id="SIL")
    for _, matches in groupby(enumerate(export.rows()), _spectrum):
        yield _result(export, links, list(matches))
    yield "</SpectrumIdentificationList>\n"
    if groups:
        yield start("ProteinDetectionList", id="PDL")
        for number, group in enumerate(groups):
            yield from _group(links, number, group)
        yield param(Term("MS:1002404", "count of identified proteins"), len(groups))
        yield "</ProteinDetectionList>\n"
    yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"


def write_mzidentml(path: Path, export: Export, notes: Notes | None = None) -> None:
    """The same export always gives the same bytes. What the format cannot hold goes to `notes`."""
    notes = Notes() if notes is None else notes
    links, accepted = _Links(export), export.groups
    groups = [group for group in accepted if not links.proteins.keys().isdisjoint(group.members)]
    if len(groups) < len(accepted):
        notes.warn(
            "export-groups-without-psm",
            f"{path.name} leaves out {len(accepted) - len(groups):,} accepted protein groups that "
            "have no accepted PSM: mzIdentML cannot hold a protein without one.",
            "proteins.tsv and the mzTab export list them all.",
        )
    if not links.peptides:
        notes.warn(
            "export-empty",
            f"No PSM was accepted, so {path.name} lacks the one match that its schema requires.",
            "Do not submit this file.",
        )
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="\n") as out:
        out.writelines(_document(export, links, groups))


def write(path: Path, headline: Headline) -> None:
    export = export_of(headline)
    write_mzidentml(path, export, headline.notes)
