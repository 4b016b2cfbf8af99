"""The whole configuration of a workflow run."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.config.base import (
    CommaSeparated,
    Formerly,
    OneOrMore,
    UserPath,
    UserPaths,
    anchor,
    one_of,
    respell,
)
from decoyflow.config.calibration import CalibrateSettings
from decoyflow.config.database import (
    DECOY_KINDS,
    MOST_ENTRAPMENTS,
    MOST_REPLICATES,
    DatabaseSettings,
)
from decoyflow.config.engines import EngineOptions
from decoyflow.config.measured import Measured
from decoyflow.config.search import SearchSettings, holding_ions
from decoyflow.config.sources import PrideSettings, ThermoSettings, UniprotSettings
from decoyflow.registry.engines import ENGINES
from decoyflow.registry.exports import EXPORTS

FORMAT_VERSION = 2  # 1 reads the same, except as the stored config of a results folder
DEFAULT_SET = "default"
PROTEOME = re.compile(r"UP\d{9}")
USUAL_CONTAMINANTS = "usual"
USUAL_REPLICATES = 10


def _path_unless(word: str) -> AfterValidator:
    """A validator for a path, or for a word that matches the pattern `word` as it stands."""

    def check(text: str, info: ValidationInfo) -> str:
        if re.fullmatch(word, text, re.IGNORECASE):
            return text.upper() if PROTEOME.fullmatch(text.upper()) else text.lower()
        return str(anchor(Path(text), info))

    return AfterValidator(check)


def _decoy_count(value: object) -> str | int:
    text = str(value).strip().lower()
    if text != "auto" and not (text.isdecimal() and 1 <= int(text) <= 1000):
        raise ValueError(
            f"'{value}' is no count of decoys. Write auto, or a number from 1 to 1000."
        )
    return text if text == "auto" else int(text)


def _replicates(value: object) -> object:
    word = str(value).strip().lower()
    return {"true": USUAL_REPLICATES, "false": 0}.get(word, value)


def named_files(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each absolute path in dumped settings, with its dotted key. Programs are not inputs."""
    if isinstance(value, Mapping):
        for name, item in value.items():
            if name not in ("out", "path", "command"):
                yield from named_files(item, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for item in value:
            yield from named_files(item, key)
    elif isinstance(value, str) and Path(value).is_absolute():
        yield key, value


class Settings(AnalysisSettings):
    """Everything that a config file can hold."""

    format_version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    """The version of this file's format."""
    out: UserPath = Field(Path("results"), validate_default=True)
    """The results folder."""
    spectra: UserPaths = ()
    """Peak lists (mzML, mzXML, MGF, ms2; gzipped or not), Thermo .raw or Bruker .d: a run each."""
    runs: UserPath | None = None
    """A run sheet, in place of `spectra` or `results`."""
    sdrf: UserPath | None = None
    """An SDRF file, as the run sheet and the source of search settings."""
    pride: PrideSettings = Field(default_factory=PrideSettings)
    thermo: ThermoSettings = Field(default_factory=ThermoSettings)
    results: UserPaths = ()
    """Finished search results. With `spectra`, they gain evidence from those."""
    decoy_results: UserPaths = ()
    """Results of separate decoy searches, in the order of `results`."""
    demo: bool = False
    """Simulate the spectra and the FASTA."""
    fasta: Annotated[tuple[Annotated[str, _path_unless(PROTEOME.pattern)], ...], OneOrMore] = ()
    """FASTA files, or UniProt proteomes to download, such as UP000005640."""
    uniprot: UniprotSettings = Field(default_factory=UniprotSettings)
    contaminants: Annotated[
        tuple[Annotated[str, _path_unless(f"{USUAL_CONTAMINANTS}|none")], ...], OneOrMore
    ] = ()
    """FASTA files of contaminants. `usual` downloads the common ones, as a proteome does by
    default; `none` declares that no more are wanted."""
    decoys: Annotated[
        tuple[Annotated[str, one_of(DECOY_KINDS, "decoy kind")], ...], CommaSeparated
    ] = Field(("peptide-reversed",), min_length=1)
    """Any of peptide-reversed, peptide-shuffled, reversed, shuffled, random and markov. The first
    is the headline."""
    decoys_per_target: Annotated[
        Literal["auto"] | int, BeforeValidator(_decoy_count), Formerly(1)
    ] = "auto"
    """Above 1, the engine builtin draws so many, and its search is the headline. auto is 1, or 50
    if too little is accepted with 1."""
    co_isolated: Annotated[bool, Formerly(False)] = False
    """Search each spectrum again, for a second peptide anywhere in its isolation window."""
    isolation_window: Annotated[float | None, Formerly(None)] = Field(None, gt=0, le=30)
    """For `co_isolated`: the window's whole width in m/z, where a file states none, as in an MGF.
    2 is assumed."""
    separate_searches: bool = False
    """Search targets and decoys apart, not concatenated."""
    entrapment: Annotated[str, _path_unless(f"shuffled|none|{PROTEOME.pattern}")] | None = None
    """`shuffled`, or a foreign proteome (a FASTA file or a UniProt accession), to audit the FDR."""
    audit: Annotated[
        int, Field(ge=0, le=MOST_REPLICATES), BeforeValidator(_replicates), Formerly(0)
    ] = 0
    """Repeat the analysis so many times with fresh entrapment, beside the headline. 10 is usual."""
    audit_runs: Annotated[int, Formerly(8)] = Field(8, ge=1)
    """The most runs that those replicates search. From more, they take a seeded sample."""
    database: DatabaseSettings = Field(default_factory=DatabaseSettings)
    engines: Annotated[tuple[str, ...], CommaSeparated] = Field(
        ("sage",),
        min_length=1,
        description=f"Any of {', '.join(ENGINES)}, or a name in `engine_options`. "
        "Several are combined. Without Sage, the default is builtin.",
    )
    engine_options: dict[str, EngineOptions] = Field(default_factory=dict)
    """For each engine, its path; or a command that defines an engine of your own."""
    runs_per_search: int = Field(8, ge=1)
    """How many runs share one job, and so one index, in an engine that builds one."""
    runs_per_partition: Annotated[int, Formerly(50)] = Field(50, ge=1)
    """Beyond so many runs or result files, further jobs merge their winners. No table changes."""
    search: SearchSettings = Field(default_factory=SearchSettings)
    search_sets: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named changes to `search`, for the run sheet's `search` column. Each set gets its own
    databases and null models."""
    measured: Annotated[dict[str, Measured], Formerly({})] = Field(default_factory=dict)
    """By run, what `auto` tolerances found. A lock has this, so that nothing is measured again."""
    calibrate: CalibrateSettings = Field(default_factory=CalibrateSettings)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        given = [name for name in ("spectra", "results", "demo") if getattr(self, name)]
        if self.pride.accession:
            given.append("pride.accession")
        if self.results and self.spectra:
            given.remove("spectra")
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} are both set. Keep one.")
        if self.results and self.decoys_per_target not in ("auto", 1):
            raise ValueError(
                "decoys cannot be added to finished results. Search their spectra, or give the "
                "ratio of the database that was searched as decoy_ratio."
            )
        if self.decoys_per_target not in ("auto", 1) and (
            self.calibration or self.separate_searches
        ):
            raise ValueError(
                "a calibration and separate searches need one decoy for each target. Leave them "
                "out, or set decoys_per_target to 1."
            )
        if self.results and self.audit:
            raise ValueError(
                "an audit searches the spectra again, which finished results do not allow. Search "
                "their spectra, or name the entrapment that was searched with entrapment_tag."
            )
        annotating = [name for name in self.exports if EXPORTS[name].needs_peaks]
        if annotating and self.results and not self.spectra:
            raise ValueError(
                f"the export `{annotating[0]}` needs the spectra. Use `run --results FILE "
                "--spectra FILE`, or leave it out."
            )
        if self.entrapments_built > MOST_ENTRAPMENTS:
            raise ValueError(
                f"at most {MOST_ENTRAPMENTS} entrapments can be built for each peptide. Lower "
                "entrapment_ratio."
            )
        if self.isolation_window and not self.co_isolated:
            raise ValueError("isolation_window serves only co_isolated. Set that, or leave it out.")
        if self.decoy_results and len(self.decoy_results) != len(self.results):
            raise ValueError(
                f"there are {len(self.results)} results but {len(self.decoy_results)} "
                "decoy_results. Give one decoy file for each target file, in the same order."
            )
        return self

    @property
    def entrapments_built(self) -> float:
        """For each peptide, wherever entrapment is shuffled."""
        is_built = not self.results and (self.audit or self.entrapment == "shuffled")
        return (is_built and self.database.scale_entrapment and self.entrapment_ratio) or 1.0

    @property
    def input_files(self) -> list[Path]:
        """Every file that a setting names."""
        named = named_files(self.model_dump(mode="json"))
        return [Path(path) for _, path in named]

    def search_for(self, name: str) -> SearchSettings:
        """`search`, as changed by the set `name`."""
        changes = {
            respell(key, SearchSettings.model_fields, "setting"): value
            for key, value in self.search_sets.get(name, {}).items()
        }
        return SearchSettings.model_validate(self.search.model_dump() | holding_ions(changes))
