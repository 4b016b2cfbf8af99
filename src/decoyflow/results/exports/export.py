"""What an export holds, and what its mzIdentML and mzTab forms share."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd

from decoyflow.chemistry.masses import PROTON, peptide_masses
from decoyflow.chemistry.modifications import Modification, parse_modification
from decoyflow.columnar.precursors import PRECURSOR
from decoyflow.config.search import SearchSettings
from decoyflow.config.settings import DEFAULT_SET
from decoyflow.database.model import Database
from decoyflow.presentation.wording import about_engine
from decoyflow.results.accepted.lists import accepted_frames
from decoyflow.results.exports.by_run import Parts, accepted_psms, by_run, run_files
from decoyflow.results.exports.headline import Headline

_BATCH = 50_000
_NUMBERS: tuple[str, ...] = (
    "p_value",
    "q_value",
    "pep",
    "exp_mass",
    "calc_mass",
    "rt_seconds",
    "position",
)
_NUMBERS += ("precursor_mz", PRECURSOR)


class Term(NamedTuple):
    """A term of the PSI-MS vocabulary; one of our own has no accession."""

    accession: str
    name: str


Q_VALUE = Term("MS:1002354", "PSM-level q-value")
PEP = Term("MS:1002351", "PSM-level local FDR")
PROTEIN_Q_VALUE = Term("MS:1002373", "protein group-level q-value")
UNKNOWN_MODIFICATION = Term("MS:1001460", "unknown modification")
_BY_INDEX = Term("MS:1000774", "multiple peak list nativeID format")
_BY_SCAN = Term("MS:1000776", "scan number only nativeID format")
_BY_MZML_ID = Term("MS:1001530", "mzML unique identifier")
_BY_OTHER_ID = Term("MS:1000824", "no nativeID format")
_ANY_FORMAT = Term("MS:1000560", "mass spectrometer file format")
_FORMATS = {
    "mgf": Term("MS:1001062", "Mascot MGF format"),
    "mzml": Term("MS:1000584", "mzML format"),
    "mzxml": Term("MS:1000566", "ISB mzXML format"),
    "ms2": Term("MS:1001466", "MS2 format"),
    "raw": Term("MS:1000563", "Thermo RAW format"),
}


def engine_term(engine: str) -> Term:
    about = about_engine(engine)
    return Term(*about.term) if about and about.term else Term("", engine)


def address(file: str) -> str:
    """A path from any system as a URI; a relative one stays relative."""
    if re.match(r"\w{2,}://", file):
        return file
    path = file.replace("\\", "/")
    if re.match("[A-Za-z]:/", path):
        return f"file:///{path[:2]}{quote(path[2:])}"
    return "file://" * path.startswith("/") + quote(path)


class Source(NamedTuple):
    """A run's spectrum file, numbered from 1, and how its spectra are referred to."""

    number: int
    run: str
    file: str  # "" if unknown
    format: Term
    id_format: Term


class Group(NamedTuple):
    members: list[str]
    description: str
    score: float
    q_value: float
    coverage: float


class Place(NamedTuple):
    """Where a peptide lies in a protein, from 1, and its neighbours ("-" at an end)."""

    start: int
    end: int
    before: str
    after: str


@dataclass(frozen=True, eq=False)
class Export:
    """The accepted results of one analysis.

    Each call of `parts` gives the accepted targets in the columns of psms.tsv, with a run's rows
    all in one part. They may also have `exp_mass`, `calc_mass`, `rt_seconds`, `native_id`,
    `position` and the selected `precursor_mz`, with gaps. With `precursor`, a spectrum may have
    several rows.
    `proteins` has the accepted rows of proteins.tsv, or is None. `runs` has `run`, and may have
    `file` (the user's own spectrum file) and `source_format`. `engines` maps names to versions.
    """

    parts: Parts
    proteins: pd.DataFrame | None
    runs: pd.DataFrame
    database: Database | None = None
    search: SearchSettings | None = None
    engines: Mapping[str, str] = field(default_factory=dict)
    fdr: float = 0.01
    method: str = ""
    # Those that the results declare, for want of `search`. None is unknown.
    declared: tuple[tuple[str, ...] | None, tuple[str, ...] | None] = (None, None)

    @property
    def modifications(self) -> dict[str, list[Modification] | None]:
        """The "fixed" and the "variable" ones that were searched, or None where that is unknown."""
        both = self.declared
        if self.search:
            both = self.search.fixed_modifications, self.search.variable_modifications
        return {
            kind: None if texts is None else list(map(parse_modification, texts))
            for kind, texts in zip(("fixed", "variable"), both, strict=True)
        }

    @cached_property
    def sources(self) -> dict[str, Source]:
        """By run. Spectra are referred to in the most exact way that all of a run's PSMs allow."""
        listed = {row["run"]: row for row in self.runs.fillna("").to_dict("records")}
        all_have = {run: own for part in self.parts() for run, own in _ids_of(part).items()}
        sources = {}
        for number, run in enumerate(dict.fromkeys([*listed, *all_have]), 1):
            file = str(listed.get(run, {}).get("file", ""))
            suffix = Path(file.lower().removesuffix(".gz")).suffix[1:]
            kind = str(listed.get(run, {}).get("source_format") or suffix).lower()
            id_format = _id_format(kind, all_have.get(run, defaultdict(lambda: True)))
            file_format = _FORMATS.get(suffix if suffix == "raw" else kind, _ANY_FORMAT)
            sources[run] = Source(number, run, file, file_format, id_format)
        return sources

    @cached_property
    def peptides(self) -> pd.DataFrame:
        """Each distinct `peptide` and list of `proteins`, sorted, with its number of `psms`."""
        keys = ["peptide", "proteins"]
        found = [pd.DataFrame(columns=keys, dtype="str").assign(psms=0)]

        def summed() -> pd.DataFrame:
            return pd.concat(found).groupby(keys, as_index=False)["psms"].sum()

        for part in self.parts():
            found.append(part[keys].assign(psms=1))
            if sum(map(len, found[1:])) > max(len(found[0]), _BATCH):
                found = [summed()]
        return summed()

    @cached_property
    def has_precursors(self) -> bool:
        return any(PRECURSOR in part for part in islice(self.parts(), 1))

    def batches(self) -> Iterator[pd.DataFrame]:
        """The PSMs in the order in which they are written. A spectrum's rows are neighbours."""
        for psms in self.parts():
            if PRECURSOR in psms:
                spectrum = psms.groupby(["run", "spectrum"], sort=False).ngroup()
                psms = psms.take(np.lexsort((psms[PRECURSOR], spectrum)))
            yield from (psms.iloc[start : start + _BATCH] for start in range(0, len(psms), _BATCH))

    def rows(self) -> Iterator[Any]:
        """Each PSM with every optional column, `exp_mz`, `calc_mz`, and its `reference`."""
        for part in self.batches():
            frame = part[["run", "spectrum", "charge", "peptide", "sequence", "proteins", "score"]]
            numbers = part.reindex(columns=_NUMBERS).astype("Float64").astype(np.float64)
            native_id = part.reindex(columns=["native_id"])["native_id"].astype("str").fillna("")
            calc_mass = numbers["calc_mass"].to_numpy()
            if np.isnan(calc_mass).any():
                calc_mass = np.where(
                    np.isnan(calc_mass), peptide_masses(part["peptide"]), calc_mass
                )
            charge = part["charge"].where(part["charge"] > 0).to_numpy(np.float64)
            ids = part["run"], part["spectrum"].astype("str"), native_id, numbers["position"]
            yield from frame.assign(
                **{name: numbers[name].to_numpy() for name in _NUMBERS},
                native_id=native_id.to_numpy(),
                exp_mz=numbers["exp_mass"].to_numpy() / charge + PROTON,
                calc_mz=calc_mass / charge + PROTON,
                reference=list(map(self._reference, *(column.tolist() for column in ids))),
            ).itertuples(index=False)

    def _reference(self, run: str, spectrum: str, native_id: str, position: float) -> str:
        id_format = self.sources[run].id_format
        if id_format == _BY_MZML_ID:
            return native_id
        if id_format == _BY_INDEX and not math.isnan(position):
            return f"index={position:.0f}"
        if id_format == _BY_SCAN:
            is_scan = re.fullmatch(r"scan=\d+", native_id)
            return native_id if is_scan else f"scan={spectrum.partition('@')[0]}"
        return spectrum

    @cached_property
    def groups(self) -> list[Group]:
        if self.proteins is None:
            return []
        numbers = self.proteins.reindex(columns=["score", "q_value", "coverage"]).astype("Float64")
        texts = self.proteins.reindex(columns=["proteins", "description"]).astype("str").fillna("")
        rows = pd.concat([texts, numbers.astype(np.float64)], axis=1).itertuples(index=False)
        return [Group(ids.split(";"), *rest) for ids, *rest in rows]

    @cached_property
    def entries(self) -> dict[str, tuple[str, str, str]]:
        """The description, sequence and FASTA file of each target protein in the database."""
        if self.database is None:
            return {}
        table = self.database.proteins[~self.database.proteins["is_decoy"]]
        values = zip(*(table[name] for name in ("description", "sequence", "source")), strict=True)
        return dict(zip(table["id"], values, strict=True))

    def place(self, sequence: str, protein: str) -> Place | None:
        """The first place at which the enzyme frees the peptide, else its first. I equals L."""
        if protein not in self.entries or self.database is None:
            return None
        residues, digestion = self.entries[protein][1], self.database.digestion
        text, rule = residues, digestion.rule
        if sequence not in text:
            text, sequence = text.replace("I", "L"), sequence.replace("I", "L")
        starts, start = [], -1
        while (start := text.find(sequence, start + 1)) >= 0:
            starts.append(start)
        if not starts:
            return None
        if rule and len(starts) > 1:
            site = re.compile(f"^|$|{rule.site_pattern}" + "|(?<=^M)" * digestion.clips)
            starts.sort(
                key=lambda at: sum(not site.match(residues, at + n) for n in (0, len(sequence)))
            )
        start, end = starts[0], starts[0] + len(sequence)
        neighbours = residues[max(start - 1, 0) : start], residues[end : end + 1]
        return Place(start + 1, end, *(r if r.isalpha() else "-" for r in neighbours))


def _ids_of(psms: pd.DataFrame) -> dict[str, dict[str, bool]]:
    """By run, the kinds of id that all of its PSMs have."""
    known = psms.reindex(columns=["run", "spectrum", "position", "native_id"])
    spectrum = known["spectrum"].astype("str")
    facts = {
        "position": known["position"].notna(),
        "native_id": known["native_id"].astype("str").fillna("") != "",
        "scan": spectrum.str.fullmatch(r"\d+(@.*)?"),
        "index": spectrum.str.startswith("index="),
    }
    return pd.DataFrame(facts).groupby(known["run"].astype("str")).all().to_dict("index")


def _id_format(kind: str, all_have: Mapping[str, bool]) -> Term:
    if kind == "mzml" and all_have["native_id"]:
        return _BY_MZML_ID
    if kind == "mgf" and all_have["position"]:
        return _BY_INDEX
    if all_have["scan"] or (kind in ("mzxml", "ms2") and all_have["native_id"]):
        return _BY_SCAN
    return _BY_INDEX if all_have["index"] else _BY_OTHER_ID


def export_of(headline: Headline) -> Export:
    experiment, origin = headline.experiment, headline.origin
    return Export(
        by_run(headline, accepted_psms(headline)),
        pd.concat(accepted_frames(headline, "proteins")),
        run_files(headline),
        experiment.database,
        # `search` says nothing of the runs of another search set.
        experiment.search if (headline.runs["search"] == DEFAULT_SET).all() else None,
        experiment.versions,
        experiment.settings.fdr,
        headline.method,
        (origin.fixed_modifications, origin.variable_modifications),
    )
