"""Which features a model learns from, and how their values are made fit for it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict

import numpy as np

from decoyflow.columnar.psms import PsmTable
from decoyflow.io.errors import CannotFit, DecoyflowError, suggest
from decoyflow.io.notes import Notes
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.leaks import NEAR_COPY, label_leak

SCORE = "score"
SIGNIFICANCE = ":log_significance"  # ends the name of one feature for each combined engine

_LOG_SPAN = 1e4
_COMMONLY_MISSING = 0.01
_COLLINEAR = 1e-7  # the share of a feature's variance that earlier ones leave unexplained
_SUSPECT = 0.15


class Encoding(TypedDict):
    """One model input: ``(clip(f(x), low, high) - mean) / scale``, a NaN counting as `fill`.

    x is the feature `source`. `transform` names f: "none", "log" (natural), or "missing" (1 where
    x is NaN, else 0).
    """

    name: str
    source: str
    transform: str
    low: float
    high: float
    fill: float
    mean: float
    scale: float


def resolve(
    table: PsmTable, asked: Sequence[str], notes: Notes, *, derivable: Iterable[str] = ()
) -> list[str]:
    """The columns that the user's names mean, less those that were computed from labels."""
    known = {table.origin.score_name: SCORE} | {
        name: name for name in (SCORE, "charge", *derivable, *table.features)
    }
    for name in asked:
        if name not in known:
            raise DecoyflowError(f"There is no feature '{name}'. {suggest(name, known)}")
    banned = [name for name in asked if name in table.origin.label_derived]
    if banned:
        notes.fallback(
            "label-derived-feature",
            f"Left out, because the engine computed them from decoy labels: {_listed(banned)}.",
        )
    return list(dict.fromkeys(known[name] for name in asked if name not in banned))


def require_matches(table: PsmTable) -> None:
    """Raise `CannotFit` unless the table has peptides, and a score that owes nothing to labels."""
    if not table.origin.has_peptides:
        raise CannotFit("plain lists of scores have no peptides or features to learn from")
    if table.origin.score_name in table.origin.label_derived:
        raise CannotFit(f"the score '{table.origin.score_name}' was itself made from decoy labels")
    if table.frame["is_decoy"].all() or not table.frame["is_decoy"].any():
        raise CannotFit("learning needs both targets and decoys")


def column(table: PsmTable, name: str) -> Floats:
    """A feature's values; all NaN if this table lacks it."""
    if name not in table.frame:
        return np.full(len(table.frame), np.nan)
    return table.frame[name].to_numpy(dtype=np.float64, na_value=np.nan)


def encode(encodings: Sequence[Encoding], values: Iterable[Floats]) -> Floats:
    """The model's inputs, one row for each encoding, from the values of each one's source."""
    rows = []
    for encoding, raw in zip(encodings, values, strict=True):
        row = np.clip(_transform(raw, encoding["transform"]), encoding["low"], encoding["high"])
        row[np.isnan(row)] = encoding["fill"]
        row -= encoding["mean"]
        row /= encoding["scale"]
        rows.append(row)
    return np.stack(rows)


def _transform(values: Floats, transform: str) -> Floats:
    if transform == "missing":
        return np.isnan(values).astype(np.float64)
    if transform == "log":
        return np.log(np.maximum(values, np.finfo(np.float64).tiny))
    return values


def learn_encodings(
    values: Mapping[str, Floats],
    score: Floats,
    is_decoy: Bools,
    notes: Notes,
    *,
    optional: Iterable[str] = (),
    flag_missing: bool = False,
    per_target: int = 1,
) -> list[Encoding]:
    """Encodings of the features that are usable, judged on one match per peptide.

    Features named in `optional` are our own additions: they go without a word when they are
    useless, and on mere suspicion of revealing the label. With many decoys `per_target`, the poor
    targets are too few, and too often correct, to show a leak; the features are then all our own.
    """
    optional = set(optional)
    found: dict[str, list[str]] = {code: [] for code in _FINDINGS}
    kept: list[Encoding] = []
    span = _Span()
    for name, raw in values.items():
        report = name not in optional
        leak = (
            0.0
            if per_target > 1 or np.array_equal(raw, score)
            else label_leak(raw, score, is_decoy)
        )
        if leak >= NEAR_COPY or (leak >= _SUSPECT and not report):
            found["label-copy" if report else "derived-feature-dropped"].append(name)
            continue
        encoding = _learn_encoding(name, name, raw, _choose_transform(raw))
        candidates = [encoding] if encoding else []
        if flag_missing and np.isnan(raw).mean() >= _COMMONLY_MISSING:
            flag = _learn_encoding(f"{name} is missing", name, raw, "missing")
            candidates += [flag] if flag else []
        is_used = False
        for candidate in candidates:
            repeats = span.add(encode([candidate], [raw])[0])
            # One of a set of indicators always follows from the rest: that is no fault.
            is_faulty = report and repeats and not np.isin(raw, (0, 1)).all()
            if is_faulty and candidate is encoding:
                found["collinear-features"].append(name)
            # Dropping a sum would leave the choice of what is penalized to the features' order.
            if not repeats or (is_faulty and repeats == "sum"):
                kept.append(candidate)
                is_used = True
        if report and not candidates:
            found["constant-feature"].append(name)
        if report and is_used and leak >= _SUSPECT:
            found["suspect-feature"].append(name)
        if report and is_used and not np.isfinite(raw).all():
            found["non-finite-feature"].append(name)
    _report(found, notes)
    if not kept:
        raise CannotFit("no usable feature is left")
    return kept


class _Span:
    """The linear functions of the standardized features seen so far."""

    def __init__(self) -> None:
        self._rows: list[Floats] = []
        self._basis: list[Floats] = []

    def add(self, row: Floats) -> str:
        """How `row` repeats the others: as a "copy" of one, a "sum" of several, or not ("")."""
        rest = row = row / np.linalg.norm(row)
        if any(1 - (row @ other) ** 2 < _COLLINEAR for other in self._rows):
            return "copy"
        self._rows.append(row)
        for axis in self._basis:
            rest = rest - (axis @ rest) * axis
        if rest @ rest < _COLLINEAR:
            return "sum"
        self._basis.append(rest / np.linalg.norm(rest))
        return ""


_FINDINGS = {
    "label-copy": "Left out, because they are practically a copy of the decoy label",
    "constant-feature": "Features left out of learning, because they are constant",
    "collinear-features": "Linear functions of other features, so copies were left out and "
    "sums share their weight",
    "non-finite-feature": "NaN counts as the median, and infinity as an extreme value, in",
    "derived-feature-dropped": "Derived features left out, as they might reveal the decoy label",
    "suspect-feature": "THE FDR MAY BE TOO LOW. Among the worst-scoring matches, some values "
    "are far commoner in decoys than in targets, which no correct match explains, for",
}


def _report(found: Mapping[str, list[str]], notes: Notes) -> None:
    for code, names in found.items():
        if not names:
            continue
        message = f"{_FINDINGS[code]}: {_listed(names)}."
        if code == "suspect-feature":
            notes.warn(
                code,
                message,
                "Name the other features with --features, or use --method tdc. An entrapment "
                "search measures the harm.",
            )
        elif code == "derived-feature-dropped":
            notes.info(code, message)
        else:
            notes.fallback(code, message)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"'{name}'" for name in names)


def _choose_transform(values: Floats) -> str:
    """Logs for values that, like E-values, are never negative and span orders of magnitude."""
    positive = values[(values > 0) & (values < np.inf)]
    if len(positive) < len(values) / 2 or (values < 0).any():
        return "none"
    low, high = np.quantile(positive, [0.02, 0.98])
    return "log" if high / _LOG_SPAN > low else "none"


def _learn_encoding(name: str, source: str, raw: Floats, transform: str) -> Encoding | None:
    """None for a constant. Values are kept within one span of their central 99.8%."""
    values = _transform(raw, transform)
    usable = np.abs(values) < 1e100
    if transform == "log":
        usable &= raw > 0
    finite = np.sort(values[usable])
    if len(finite) == 0:
        return None
    edge = len(finite) // 1000
    low, high = finite[edge], finite[-1 - edge]
    if low == high:
        low, high = finite[0], finite[-1]
    span = high - low or 1.0
    encoding = Encoding(
        name=name,
        source=source,
        transform=transform,
        low=float(low - span),
        high=float(high + span),
        fill=float(finite[len(finite) // 2]),
        mean=0.0,
        scale=1.0,
    )
    row = encode([encoding], [raw])[0]
    encoding["mean"], encoding["scale"] = float(row.mean()), float(row.std())
    return encoding if row.min() < row.max() and encoding["scale"] > 0 else None
