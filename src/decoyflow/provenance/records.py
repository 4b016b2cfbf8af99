"""What a lock file holds. It may be a stranger's, so every field is checked as it is read."""

from typing import Annotated, Any, Literal

from pydantic import AliasPath, BaseModel, Field

BINS = 16
Text = Annotated[str, Field(pattern=r"^[^\x00]*$")]  # a pattern also refuses what is not UTF-8
Bins = Annotated[list[float], Field(min_length=BINS, max_length=BINS)]


class Input(BaseModel, defer_build=True):
    path: Text
    relative: Text
    sha256: str
    role: str = ""
    kind: str = Field("", validation_alias=AliasPath("source", "kind"))
    name: str = Field("", validation_alias=AliasPath("source", "name"))
    label: Text = Field("", validation_alias=AliasPath("source", "label"))
    release: str = Field("", validation_alias=AliasPath("source", "release"))


class SheetRow(BaseModel, defer_build=True):
    search: Text
    run: Text
    file: Text
    sample: Text
    fraction: Text


class Fingerprint(BaseModel, defer_build=True):
    sha256: str
    accepted: int
    accepted_set: str  # the sum of the accepted rows' 64-bit keys, so row order has no part
    bin_rows: list[int] = Field(min_length=BINS, max_length=BINS)  # a row's key chooses its bin
    bin_sums: dict[str, Bins]  # of each number
    bin_magnitudes: dict[str, Bins]


class Lock(BaseModel, defer_build=True):
    settings: dict[str, Any]  # as JSON, since they are those of the release that wrote them
    versions: dict[str, str | dict[str, str]]
    platform: str = ""
    inputs: list[Input]
    runs: list[SheetRow]
    tables: dict[Literal["psms.tsv", "peptides.tsv", "proteins.tsv"], Fingerprint]
