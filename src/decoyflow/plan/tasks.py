"""What the plan tells each job, as its rule's parameters. It all passes as JSON."""

from typing import Any, NotRequired, TypedDict

# Some settings, as a config file holds them. The job makes typed settings of them again.
Dump = dict[str, Any]


class Download(TypedDict):
    accession: str
    name: str
    label: str
    identity: str


class Build(TypedDict):
    kind: str
    digestion: Dump
    database: Dump
    decoy_tag: str | None
    entrapment_tag: str | None
    shuffled_entrapment: float  # for each peptide; 0 for none
    seed: int


class Measure(TypedDict):
    run: str
    search: Dump | None  # if there is anything to measure
    known: Dump | None  # or else what was measured before
    seed: int


class Search(TypedDict):
    engine: str
    options: Dump
    version: str
    search: Dump
    code: str
    # Not in a calibration:
    runs: NotRequired[list[str]]
    separate: NotRequired[bool]
    remember: NotRequired[bool]  # the batch, for later plans
    decoys: NotRequired[int]
    seed: NotRequired[int]


class Pair(TypedDict):
    runs: list[tuple[str, str]]  # each part's run, and the name of its file
    results: dict[str, str]  # the name of each result file, by its wildcard
    fixed_modifications: list[str]
    split_precursors: bool


class Calibrate(TypedDict):
    settings: Dump
    search: Dump | None


class Estimate(TypedDict):
    settings: Dump
    versions: dict[str, str]
    kind: str
    headline: bool
    runs: list[list[str]]  # the fields of `Run`
    sets: list[str]
    search: Dump | None
    searches: dict[str, Dump]  # by search set, if an export annotates spectra


class Publish(TypedDict):
    out: str
    runs: list[dict[str, str]]  # the rows of the run sheet
    fetched: list[tuple[str, str]]  # each path in the results folder, with its role
    kinds: list[str]
    files: list[str]  # all inputs, where they are now
    settings: Dump
    engines: dict[str, str]
    notes: list[dict[str, str]]


class RandomBuild(TypedDict):
    residues: int
    replicate: int
    min_length: int
    seed: int


class CheckBuild(TypedDict):
    keep_homologs: bool
    homolog_kmer: int
