"""The multivariate null: a match ranks by how thin the decoys' density is where it lies."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from decoyflow.columnar.psms import Origin, PsmTable
from decoyflow.io.errors import CannotFit, DecoyflowError, suggest
from decoyflow.io.notes import Notes
from decoyflow.methods import tdc
from decoyflow.methods.shared import features as feature_set
from decoyflow.methods.shared.base import Method
from decoyflow.methods.shared.charges import (
    ChargeGroup,
    fitted_to,
    group_of,
    held_out,
    join_charges,
    outline,
)
from decoyflow.methods.shared.features import SCORE, Encoding, column, encode
from decoyflow.methods.shared.sampling import canonical_sample
from decoyflow.methods.shared.separate import is_lead
from decoyflow.methods.tdc import error_rates as error_rates
from decoyflow.presentation.account import Account, Drawing, plot
from decoyflow.presentation.wording import charge_name
from decoyflow.stats.arrays import Bools, Floats
from decoyflow.stats.gaussians import Mixture, fit_mixture, project
from decoyflow.stats.hashing import FOLDS, folds, sequence_keys
from decoyflow.stats.learning import best_rows

SAMPLE_ROWS = 250_000
REFERENCE = (
    "Zhang J, Li J, Liu X, Xie H, Zhu Y, He F. A nonparametric model for quality control of "
    "database search results in shotgun proteomics. BMC Bioinformatics 2008;9:29. "
    "doi:10.1186/1471-2105-9-29"
)

_SHORTEST = 6
_MOST_DECOYS = 30_000
_MOST_AXES = 5
_FEWEST_DECOYS = 20
_TAIL_DECOYS = 20
_NO_VARIANCE = 1e-12
_MOST_GRIDS, _GRID, _ENCLOSED = 6, 50, (0.5, 0.9, 0.99)
_REGIONS = {"score": "#DCECF6", "score_as_decoy": "#8FC1E0"}


class RankCurve(TypedDict):
    knots: list[float]
    knot_scores: list[float]
    tail_scale: float


class Null(RankCurve):
    decoys: int
    mean_score: float
    score_sd: float
    centre: list[float]
    covariance: list[list[float]]
    axes: list[list[float]]
    one_sided: bool
    mixture: Mapping[str, object]


class Model(TypedDict):
    seed: int
    features: list[Encoding]
    groups: list[ChargeGroup[Null]]


def fit(sample: PsmTable, *, features: Sequence[str] | None, seed: int, notes: Notes) -> Model:
    """For each group of charges and each fold, a density of the other folds' decoys.

    `sample` holds one match per spectrum. `features` default to the score, the delta and `sim`.
    """
    names, lead = _put_lead_last(_choose_features(sample, features, notes), sample.origin, notes)
    feature_set.require_matches(sample)
    sample = canonical_sample(sample, seed)
    frame = sample.frame[_is_long(sample)]
    sample = sample.with_frame(frame[~frame.duplicated(["peptide", "charge"])])
    frame = sample.frame
    score, is_decoy = column(sample, SCORE), frame["is_decoy"].to_numpy(dtype=bool)
    charge, fold_of_row = frame["charge"].to_numpy(), folds(sequence_keys(frame["sequence"]), seed)
    charges = join_charges(charge, is_decoy, notes)
    feature_set.require_matches(sample)
    group_of_row = group_of(charges, charge)

    values = {name: column(sample, name) for name in names}
    top = best_rows(pd.factorize(frame["peptide"])[0], score)
    # Sums must be added in one order, however many cores there are.
    with threadpool_limits(1, user_api="blas"):
        encodings = feature_set.learn_encodings(
            {name: raw[top] for name, raw in values.items()},
            score[top],
            is_decoy[top],
            notes,
            per_target=sample.origin.decoys_per_target,
        )
        columns = encode(encodings, (values[encoding["source"]] for encoding in encodings))
        one_sided = encodings[-1]["name"] == lead
        groups: list[ChargeGroup[Null]] = []
        for index, members in enumerate(charges):
            nulls = []
            for fold in range(FOLDS):
                is_fitted = is_decoy & (group_of_row == index) & (fold_of_row != fold)
                rows = np.flatnonzero(is_fitted)[:_MOST_DECOYS]
                rng = np.random.default_rng([seed % 2**64, index, fold])
                decoys = columns.take(rows, axis=1)
                nulls.append(_fit_null(decoys, score[rows], one_sided, rng, notes))
            groups.append({"charges": members, "folds": nulls})
    if len(encodings) == 1:
        notes.fallback(
            "one-feature",
            f"The mixture has only '{encodings[0]['name']}' to go by, so it can do little more "
            "than put the charges on one scale.",
            "Name more with --features.",
        )
    return {"seed": seed, "features": encodings, "groups": groups}


def apply(model: Model, table: PsmTable) -> Floats:
    """−ln of each match's rank by density, as a share of its charge's decoys in the other folds.

    Short peptides, and matches at or below those decoys' mean score, are negative instead, and in
    the order of the engine's score.
    """
    encodings, score, is_long = model["features"], column(table, SCORE), _is_long(table)
    sources = [column(table, encoding["source"]) for encoding in encodings]
    result = np.empty(len(score))
    for null, rows in held_out(model["groups"], table, model["seed"]):
        columns = encode(encodings, (source[rows] for source in sources))
        result[rows] = _rank(null, columns, score[rows], is_long[rows])
    return result


def grid(
    model: Model,
    charge: int,
    x: tuple[str, Floats],
    y: tuple[str, Floats],
    *,
    at: Mapping[str, float] | None = None,
) -> tuple[Floats, Floats]:
    """The decoys' density and the match's score on a grid, each of shape (len(y), len(x)).

    `x` and `y` are a feature's name and its values. Both results are means over the folds. The
    density is marginal, per unit of the two features (of their logs, where the model took logs).
    The score is a slice, with other features at the values in `at`, else at their medians: the
    accepted region is where it reaches the lowest accepted score.
    """
    encodings = model["features"]
    names = [encoding["name"] for encoding in encodings]
    for name, _ in (x, y):
        if name not in names:
            raise DecoyflowError(f"The mixture has no feature '{name}'. {suggest(name, names)}")
    mesh = np.meshgrid(np.asarray(x[1], dtype=float), np.asarray(y[1], dtype=float))
    values = {name: np.full(mesh[0].size, (at or {}).get(name, np.nan)) for name in [*names, SCORE]}
    values |= {x[0]: mesh[0].ravel(), y[0]: mesh[1].ravel()}
    columns = encode(encodings, (values[name] for name in names))
    pair = [names.index(x[0]), names.index(y[0])]
    unit = encodings[pair[0]]["scale"] * encodings[pair[1]]["scale"]
    score = np.nan_to_num(values[SCORE], nan=np.inf)
    charges = [group["charges"] for group in model["groups"]]
    nulls = model["groups"][group_of(charges, np.array([charge]))[0]]["folds"]
    density = [np.exp(_marginal(null, pair).log_density(columns[pair])) / unit for null in nulls]
    rank = [_rank(null, columns, score, np.ones(len(score), dtype=bool)) for null in nulls]
    return np.mean(density, axis=0).reshape(mesh[0].shape), np.mean(rank, 0).reshape(mesh[0].shape)


def _choose_features(table: PsmTable, asked: Sequence[str] | None, notes: Notes) -> list[str]:
    if asked is not None:
        names = feature_set.resolve(table, asked, notes)
        return sorted(names, key=lambda name: name != SCORE)
    usable = set(table.features) - set(table.origin.label_derived)
    return [SCORE, *(name for name in (table.origin.delta, "sim") if name and name in usable)]


def _put_lead_last(names: list[str], origin: Origin, notes: Notes) -> tuple[list[str], str | None]:
    """After separate searches, one lead is kept, to be used on its high side only."""
    leads = [name for name in names if origin.separate and is_lead(name, origin)]
    if len(leads) > 1:
        notes.fallback(
            "one-lead",
            f"After separate searches the mixture can use one delta only, and took '{leads[0]}'.",
        )
    return [name for name in names if name not in leads] + leads[:1], next(iter(leads), None)


def _is_long(table: PsmTable) -> Bools:
    return table.frame["sequence"].str.len().to_numpy() >= _SHORTEST


def _fit_null(
    columns: Floats, score: Floats, one_sided: bool, rng: np.random.Generator, notes: Notes
) -> Null:
    if len(score) < _FEWEST_DECOYS:
        raise CannotFit(f"there are too few decoys: {len(score)} in the training folds")
    centre = columns.mean(axis=1)
    columns = columns - centre[:, None]
    covariance = columns @ columns.T / len(score)
    one_sided = one_sided and bool(covariance[-1, -1] > _NO_VARIANCE)
    axes = _axes(covariance, one_sided)
    if len(axes) == 0 or score.min() == score.max():
        raise CannotFit("the decoys of one charge all have the same score or features")
    points = project(axes, columns)
    mixture, converged = fit_mixture(points, rng)
    if not converged:
        notes.fallback(
            "not-converged",
            "EM did not converge, so its last mixture was used. "
            "This can cost identifications, but leaves the FDR valid.",
        )
    rarity = -mixture.log_density(points, one_sided=one_sided)[score > score.mean()]
    return {
        "decoys": len(score),
        "mean_score": float(score.mean()),
        "score_sd": float(score.std()),
        "centre": centre.tolist(),
        "covariance": covariance.tolist(),
        "axes": axes.tolist(),
        "one_sided": one_sided,
        "mixture": mixture.to_json(),
        **_rank_curve(rarity, len(score)),
    }


def _axes(covariance: Floats, keep_last: bool) -> Floats:
    """Rows that turn centred features into the mixture's coordinates, each of variance 1.

    These are the features that vary. Of too many, the first (the score) stays, so does the last
    if `keep_last`, and the leading principal components stand for the rest.
    """
    spread = np.sqrt(covariance.diagonal())
    varies = covariance.diagonal() > _NO_VARIANCE
    axes = np.eye(len(spread))[varies] / spread[varies, None]
    if len(axes) <= _MOST_AXES:
        return axes
    first, rest, last = np.split(axes, [1, len(axes) - keep_last])
    variances, vectors = np.linalg.eigh(rest @ covariance @ rest.T)
    leading = [i for i in range(-1, len(last) - _MOST_AXES, -1) if variances[i] > 1e-6]
    return np.vstack([first, (vectors[:, leading] / np.sqrt(variances[leading])).T @ rest, last])


def _rank_curve(rarity: Floats, decoys: int) -> RankCurve:
    """Knots of −ln(share of decoys at least as rare) against rarity, which is −ln density.

    The rarest decoys give way to an exponential tail with their mean excess, so that the many
    matches rarer than any decoy do not tie.
    """
    rarity = np.sort(rarity)
    tail = min(_TAIL_DECOYS, len(rarity) // 2 + 1)
    knots = np.unique(rarity[-np.geomspace(tail, len(rarity), 40).round().astype(np.intp)])
    as_rare = len(rarity) - rarity.searchsorted(knots)
    return {
        "knots": knots.tolist(),
        "knot_scores": np.log((decoys + 1) / as_rare).tolist(),
        "tail_scale": max(float(np.mean(rarity[-tail:] - knots[-1])), 0.1),
    }


def _rank(null: Null, columns: Floats, score: Floats, is_long: Bools) -> Floats:
    points = project(np.array(null["axes"]), columns - np.array(null["centre"])[:, None])
    rarity = -Mixture.from_json(null["mixture"]).log_density(points, one_sided=null["one_sided"])
    rank = np.interp(rarity, null["knots"], null["knot_scores"])
    rank += np.maximum(rarity - null["knots"][-1], 0.0) / null["tail_scale"]
    last = -np.logaddexp(0.0, (null["mean_score"] - score) / null["score_sd"])
    return np.where(is_long & (score > null["mean_score"]), rank, last)


def _marginal(null: Null, pair: list[int]) -> Mixture:
    """The mixture in two features. What principal components leave out of them is Gaussian."""
    mixture = Mixture.from_json(null["mixture"])
    axes, covariance = np.array(null["axes"]), np.array(null["covariance"])
    spread = axes @ covariance @ axes.T
    back = (covariance @ axes.T @ np.linalg.pinv(spread))[pair]
    rest = covariance[np.ix_(pair, pair)] - back @ spread @ back.T + 1e-6 * np.eye(2)
    means = mixture.means @ back.T + np.array(null["centre"])[pair]
    return Mixture(mixture.weights, means, back @ mixture.covariances @ back.T + rest)


def diagnose(models: Mapping[str, Model], threshold: float | None) -> dict[str, object]:
    """The decoys' density and the match's score over the first two features, for each charge.

    Further features are at their medians in `score`, and at the decoys' means in `score_as_decoy`.
    """
    panels = []
    drawable = {name: model for name, model in models.items() if len(model["features"]) > 1}
    every = [(name, m, group) for name, m in drawable.items() for group in m["groups"]]
    for name, model, group in every[:_MOST_GRIDS]:
        axes = [_axis(model["features"][at], group["folds"][0], at) for at in (0, 1)]
        raw = [(a["name"], np.exp(a["values"]) if a["log"] else a["values"]) for a in axes]
        density, score = grid(model, group["charges"][0], *raw)
        plain = _typical_decoy(model["features"], group["folds"][0])
        as_decoy = grid(model, group["charges"][0], *raw, at=plain)[1] if plain else score
        panels.append(
            {
                "search": name,
                "charges": group["charges"],
                "axes": axes,
                "others": [feature["name"] for feature in model["features"][2:]],
                "log_density": np.log(np.maximum(density, 1e-300)).round(2),
                "levels": _enclosing(density),
                "score": score.round(2),
                "score_as_decoy": as_decoy.round(2),
            }
        )
    fitted = [([each["name"] for each in m["features"]], m["groups"]) for m in models.values()]
    contours = {"threshold": threshold, "count": len(every), "panels": panels}
    return {"contours": contours, **outline(fitted)}


def _typical_decoy(encodings: list[Encoding], null: Null) -> dict[str, float]:
    """The decoys' mean of each feature after the first two."""
    found = {}
    for encoding, centre in zip(encodings[2:], null["centre"][2:], strict=True):
        mean = encoding["mean"] + encoding["scale"] * centre
        found[encoding["name"]] = np.exp(mean) if encoding["transform"] == "log" else mean
    return found


def _axis(encoding: Encoding, null: Null, at: int) -> dict[str, Any]:
    """From 3.5 decoy standard deviations below the decoys' mean to 7.5 above, within the data."""
    centre = encoding["mean"] + encoding["scale"] * null["centre"][at]
    spread = encoding["scale"] * (np.sqrt(null["covariance"][at][at]) or 1.0)
    # An encoding's limits lie one span outside the data.
    span = (encoding["high"] - encoding["low"]) / 3
    low = max(centre - 3.5 * spread, min(encoding["low"] + span, centre) - 0.3 * spread)
    high = min(centre + 7.5 * spread, max(encoding["high"] - span, centre) + 0.3 * spread)
    values = np.linspace(low, high, _GRID)
    return {"name": encoding["name"], "log": encoding["transform"] == "log", "values": values}


def _enclosing(density: Floats) -> list[dict[str, float]]:
    """The log densities whose contours enclose given shares of the mass on the grid."""
    ordered = np.sort(density, axis=None)[::-1]
    mass = np.cumsum(ordered)
    levels = ordered[mass.searchsorted(np.array(_ENCLOSED) * mass[-1])]
    return [
        {"share": share, "log_density": float(np.log(max(level, 1e-300)))}
        for share, level in zip(_ENCLOSED, levels, strict=True)
    ]


@plot(
    "Comparison",
    "The mixture null and the accepted region, by charge",
    "Contours enclose 50%, 90% and 99% of the decoys' fitted density. Shading marks where a "
    "PSM is accepted. If the model has further features, that depends on them too: a match in "
    "the dark region needs no help from them.",
    "The dark region lies outside the inner contours, towards high scores.",
)
def mixture(account: Account) -> Drawing:
    from matplotlib.patches import Patch

    from decoyflow.presentation import style

    found = account.found.get("contours")
    if not found or not found["panels"]:
        return None
    grids, threshold = found["panels"], found["threshold"]
    if threshold is None:
        return "The mixture accepts nothing at the chosen level, so there is no region to show."
    columns = 2 if len(grids) == 4 else min(len(grids), 3)
    figure, panels = style.panels(len(grids), columns, key_rows=1 if columns > 1 else 3)
    several, others = len({grid["search"] for grid in grids}) > 1, grids[0]["others"]
    labels = {SCORE: account.score_axis}
    if found["count"] > len(grids):
        figure.set_label(f"Of {found['count']} models, the first are shown.")
    for axes, grid in zip(panels, grids, strict=True):
        x, y = (np.array(a["values"]) / (np.log(10) if a["log"] else 1) for a in grid["axes"])
        for name, shade in _REGIONS.items():
            score = np.array(grid[name], dtype=float)
            if score.max() > threshold:
                axes.contourf(x, y, score, [threshold, np.inf], colors=[shade])
        if not axes.collections:
            style.note(axes, "Nothing accepted here")
        levels = sorted({level["log_density"] for level in grid["levels"]})
        axes.contour(
            x, y, grid["log_density"], levels, colors=style.DECOY, linestyles="-", linewidths=1
        )
        names = ["log₁₀ " * a["log"] + labels.get(a["name"], a["name"]) for a in grid["axes"]]
        title = ": ".join(filter(None, (charge_name(grid["charges"]), grid["search"] * several)))
        style.label(axes, names[0], names[1], title)
    entries = {"Decoys": Patch(fc="none", ec=style.DECOY)}
    if others:
        rest = style.plain(others[0], 14) if len(others) == 1 else "other features"
        entries[f"Accepted with a decoy's {rest}"] = Patch(fc=_REGIONS["score_as_decoy"])
        entries[f"Accepted with the median {rest}"] = Patch(fc=_REGIONS["score"])
    else:
        entries["Accepted"] = Patch(fc=_REGIONS["score_as_decoy"])
    across = 3 if columns > 1 else 1
    figure.legend(entries.values(), entries, loc="upper left", ncols=across, borderaxespad=0.1)
    return figure


def describe(account: Account) -> str:
    return (
        f"PSMs were ranked by their density under a Gaussian mixture{account.cite(REFERENCE)} of "
        f"the decoys in {fitted_to(account)}. {tdc.describe(account)}"
    )


METHOD = Method(
    describe,
    ranks_by="model",
    score_axis="Mixture score (−ln rank among decoys)",
    diagnose=diagnose,
    plots=(mixture,),
)
