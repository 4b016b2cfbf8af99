"""calibration.json. Workflows check it while planning, so this module needs no numpy."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from decoyflow.io.errors import DecoyflowError, InputError
from decoyflow.io.files import read_json, write_json

FORMAT_VERSION = 1
REFERENCE_RESIDUES = 1e9
# The Sage program's result files name their engine "sage".
_STAND_INS = {"sage": "sage-cli", "sage-cli": "sage"}
# Of a search: they change no score.
IDLE_SETTINGS = {
    "matches_per_spectrum",
    "allow_large",
    "clip_methionine",
    "ions_from_spectra",
}


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Curve(_Stored):
    """E as a function of x_ref = x (10⁹ / residues)^alpha. Logarithms are natural.

    `knots` are rising pairs of ln x_ref and ln E, and span the covered range. Straight lines of
    the two `slopes` continue below and above them.
    """

    alpha: float
    knots: list[tuple[float, float]] = Field(min_length=2)
    slopes: tuple[float, float]
    residues: tuple[float, float]  # the smallest and the largest database searched
    # Distinct searchable peptides per residue of the random databases. 0.1.0 did not store it.
    density: float | None = Field(None, gt=0)

    def size_of(self, residues: float, density: float | None) -> float:
        """The random residues that give as many peptides: repeats and stubs draw no false hits."""
        return residues * density / self.density if density and self.density else residues

    @model_validator(mode="after")
    def _rises(self) -> Self:
        steps = (b - a for pair in pairwise(self.knots) for a, b in zip(*pair, strict=True))
        if min(*steps, *self.slopes) <= 0:
            raise ValueError("the curve must rise")
        return self


class EngineCalibration(Curve):
    """A curve, and what it holds for. x is the score if `is_evalue`, else exp(−score)."""

    score: str
    is_evalue: bool
    version: str = ""
    extra: str = ""  # the engine's own parameters, as a table's origin words them
    search: dict[str, Any] = Field(default_factory=dict)
    counting: Literal["all hits", "best hit"] = "all hits"
    spectra: int = 0
    # For each database: `residues`, `replicate`, and `false_hits` per spectrum up to `log_x`.
    observed: list[dict[str, Any]] = Field(default_factory=list)


class Calibration(_Stored):
    """Each engine's calibration, and how it was made."""

    engines: dict[str, EngineCalibration] = Field(min_length=1)
    provenance: dict[str, Any] = Field(default_factory=dict)
    notes: list[dict[str, str]] = Field(default_factory=list)

    def write(self, path: Path) -> None:
        write_json(path, self.model_dump(mode="json"), FORMAT_VERSION)

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.model_validate(read_json(path, FORMAT_VERSION))
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(
                path,
                f"this is no usable calibration ({fault['msg'].removeprefix('Value error, ')})",
                "Give the calibration.json that `decoyflow calibrate` wrote.",
                ".".join(map(str, fault["loc"])),
            ) from None

    def of(self, engine: str) -> EngineCalibration | None:
        return self.engines.get(engine) or self.engines.get(_STAND_INS.get(engine, ""))

    def require_any(self, engines: Sequence[str], path: Path) -> None:
        if not any(map(self.of, engines)):
            cause = f"it calibrates {', '.join(self.engines)}, but not {', '.join(engines)}"
            raise InputError(path, cause, "Calibrate that engine, or leave out --calibration.")


def unknown_size() -> DecoyflowError:
    return DecoyflowError(
        "A calibrated E-value depends on the size of the database. Give the FASTA that was "
        "searched with --fasta, or all its residues with --set database_residues=N."
    )
