"""Protein p-values from resampled decoy ions, and the FDR of clusters (Ramos-Fernández 2008)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from decoyflow.columnar.links import Links, run_starts
from decoyflow.columnar.tally import Tally
from decoyflow.io.notes import Notes
from decoyflow.methods.gld import REFERENCE
from decoyflow.presentation.account import Account, Drawing, plot
from decoyflow.presentation.wording import plural
from decoyflow.proteins.grouping import Grouping, find_clusters
from decoyflow.proteins.problem import Problem, ProteinMethod, Psms, Ranked
from decoyflow.proteins.sum_null import SumNull
from decoyflow.proteins.thinning import dense_at_start, evenly, short
from decoyflow.stats.arrays import Bools, Floats, Ints
from decoyflow.stats.gld import model_fdr

_LN10 = np.log(10)
_UNIFORM_IONS = 10_000
_LENGTH_BINS = 10
_FEWEST_IN_BIN = 10


def resampled(problem: Problem, notes: Notes) -> Ranked:
    """A protein scores Σ −ln p over its ions; a cluster takes its smallest protein p-value."""
    evidence = problem.evidence
    members, is_decoy = evidence.members, evidence.protein_is_decoy
    peptide, value = _ions(problem.psms)
    decoy_values = value[evidence.is_decoy[peptide]]
    if not len(decoy_values):
        notes.fallback("no-decoy-ions", "With no decoy ions, `resampled` draws uniform p-values.")
        decoy_values = -np.log((np.arange(_UNIFORM_IONS) + 0.5) / _UNIFORM_IONS)
    null = SumNull(decoy_values)

    def per_protein(weights: Ints | None) -> Ints:
        per_list = np.bincount(evidence.list_of[peptide], weights, minlength=members.shape[0])
        return np.bincount(members.right, per_list[members.left], len(is_decoy)).astype(np.int64)

    ions, sums = per_protein(None), per_protein(null.in_steps(value))
    hit = np.flatnonzero(ions)
    log_p = np.zeros(len(ions))
    log_p[hit] = null.log_p(sums[hit], ions[hit])

    cluster = find_clusters(members)
    order = hit[np.lexsort((log_p[hit], cluster[hit]))]
    heads = order[run_starts(cluster[order])]
    head_of_cluster = np.full(len(ions), -1)
    head_of_cluster[cluster[heads]] = heads
    no_subsets = Links(heads[:0], heads[:0], (len(ions), len(ions)))
    grouping = Grouping(members, members, head_of_cluster[cluster], no_subsets)

    model: Floats = np.zeros(0)
    dhr = model
    if len(heads):
        model, dhr = model_fdr(log_p[heads], is_decoy[heads], decoy_ratio=problem.decoy_ratio)
    decoys = hit[is_decoy[hit]]
    return replace(
        Ranked.counted(problem, grouping, heads, 0.0 - log_p[heads] / _LN10),
        columns={"ions": ions[heads], "model_fdr": model, "decoy_hit_rate": dhr},
        diagnostics={
            "decoy_ions": int(evidence.is_decoy[peptide].sum()),
            "model_accepted": int((model[~is_decoy[heads]] <= problem.fdr).sum()),
            "null": [_against_null(null, sums[decoys[ions[decoys] == h]], h) for h in range(2, 6)],
            "ranks": _by_rank(log_p[heads], is_decoy[heads]) | {"ratio": problem.decoy_ratio},
            "length": _by_length(evidence.proteins.assign(ions=ions, log_p=log_p).iloc[hit]),
        },
    )


def _ions(psms: Psms) -> tuple[Ints, Floats]:
    """The peptide of each (peptide, charge), and −ln p of its best match."""
    least = Tally(np.minimum)
    for rows in psms():
        ion = rows["peptide"].to_numpy(np.int64) << 16 | rows["charge"].to_numpy(np.int64)
        least.add(ion, rows["log_p"].to_numpy(float))
    ion, log_p = least.result()
    return ion >> 16, np.maximum(-log_p, 0.0)


def _against_null(null: SumNull, sums: Ints, h: int) -> dict[str, object]:
    """The share of decoy proteins with h ions that reach each score, seen and expected."""
    ordered = np.sort(sums)
    shown = ordered[::-1][dense_at_start(len(sums), 100)]
    return {
        "ions": h,
        "proteins": len(sums),
        "score": short(shown * null.step),
        "observed": short((len(sums) - np.searchsorted(ordered, shown)) / max(len(sums), 1)),
        "expected": short(np.exp(null.log_p(shown, np.full(len(shown), h)))),
    }


def _by_rank(log_p: Floats, is_decoy: Bools) -> dict[str, object]:
    ranks: dict[str, object] = {}
    for kind, values in (("targets", log_p[~is_decoy]), ("decoys", log_p[is_decoy])):
        shown = dense_at_start(len(values))
        ranks[kind] = {
            "rank": (shown + 1).tolist(),
            "log10_p": short(np.sort(values)[shown] / _LN10),
        }
    return ranks


def _by_length(proteins: pd.DataFrame) -> dict[str, object] | None:
    """p-values and ion counts against length, for the proteins whose length is known."""
    proteins = proteins[proteins["length"] > 0].sort_values("length", kind="stable")
    if proteins.empty:
        return None
    columns = pd.DataFrame(
        {
            "length": proteins["length"],
            "ions": proteins["ions"],
            "log10_p": proteins["log_p"] / _LN10,
        }
    )
    views: dict[str, object] = {}
    for kind, decoy in (("targets", False), ("decoys", True)):
        rows = columns[proteins["is_decoy"] == decoy]
        shown = rows.iloc[evenly(len(rows), 400)]
        bins = min(_LENGTH_BINS, len(rows) // _FEWEST_IN_BIN)
        medians = rows.groupby(np.arange(len(rows)) * bins // max(len(rows), 1)).median()
        spearman = rows.rank().corr()["length"].astype(object)
        views[kind] = {
            "proteins": len(rows),
            "points": {name: short(shown[name].to_numpy()) for name in rows},
            "medians": {name: short(medians[name].to_numpy()) for name in rows},
            "spearman": spearman.where(spearman.notna(), None).drop("length").to_dict(),
        }
    return views


@plot(
    "Proteins",
    "Decoy protein scores against their null",
    "For decoy proteins with h peptide ions, the share that reach each score (dots), and the "
    "share that resampling predicts (lines).",
    "The dots follow their lines. Dots above a line mean that chance matches cluster in "
    "proteins, as one peptide at several charges does, and that p-values are too small.",
)
def protein_null(account: Account) -> Drawing:
    from decoyflow.presentation import style

    nulls = [n for n in account.found.get("null", ()) if n["proteins"]]
    if not nulls:
        return "No decoy protein has 2 to 5 peptide ions."
    figure, (axes,) = style.panels(1, key_rows=2)
    for null in nulls:
        at = null["ions"] - 2
        look, text = style.line(at), f"h = {null['ions']} ({plural(null['proteins'], 'protein')})"
        axes.plot(null["score"], np.maximum(null["expected"], 1e-30), linewidth=1, **look)
        marker = style.MARKERS[at]
        axes.plot(null["score"], null["observed"], marker, c=look["color"], ms=2.6, label=text)
    style.logarithmic(axes, "y", 0.2 / max(null["proteins"] for null in nulls), 1.3)
    style.label(axes, "Protein score (Σ −ln p)", "Share at or above the score")
    style.key(figure, 2)
    return figure


@plot(
    "Proteins",
    "Protein p-values against their rank",
    "The resampled p-values of target and decoy clusters, best first. The black line is what "
    "uniform p-values would give for the decoys.",
    "Decoys stay near the black line, and the targets begin far above it.",
)
def protein_ranks(account: Account) -> Drawing:
    from decoyflow.presentation import style

    ranks = account.found.get("ranks")
    if not ranks or not ranks["targets"]["rank"]:
        return None
    figure, (axes,) = style.panels(1, key_rows=2)
    # A decoy is placed at the rank of the false target that it stands for.
    ratio = ranks.get("ratio", 1)
    x = {"targets": ranks["targets"]["rank"], "decoys": np.array(ranks["decoys"]["rank"]) / ratio}
    for kind, colour in style.KINDS.items():
        strength = np.maximum(-np.array(ranks[kind]["log10_p"], dtype=float), 1e-6)
        axes.plot(x[kind], strength, "o", c=colour, ms=2.5, label=kind.title())
    if len(rank := np.array(ranks["decoys"]["rank"])):
        uniform = -np.log10(rank / (rank[-1] + 1))
        axes.plot(x["decoys"], uniform, c=style.MODEL, lw=0.9, label="Uniform")
    everything = [p for kind in style.KINDS for p in ranks[kind]["log10_p"]]
    style.logarithmic(axes, "x", 0.8 / max(ratio, 1), 1.3 * max([*x["targets"], *x["decoys"]]))
    style.logarithmic(axes, "y", 0.05, max(-1.5 * min(everything), 10))
    if not account.found["length"]:
        figure.set_label("With the FASTA, p-values are also checked against protein length.")
    scaled = f" (decoys' ÷ {ratio:.3g})" * (ratio != 1)
    style.label(axes, "Rank among its kind" + scaled, "−log₁₀ p")
    style.key(figure)
    return figure


@plot(
    "Proteins",
    "p-value and hit count against protein length",
    "A sample of proteins, with the medians of all as lines. ρ is the decoys' rank "
    "correlation with length.",
    "Long decoy proteins collect more chance hits, yet their p-values stay level.",
)
def protein_length(account: Account) -> Drawing:
    from decoyflow.presentation import style

    views = account.found.get("length")
    if not views:
        return None
    figure, panels = style.panels(2)
    lengths = [length for kind in style.KINDS for length in views[kind]["points"]["length"]]
    measures = (("log10_p", -1, 0.01, "−log₁₀ p"), ("ions", 1, 0.8, "Peptide ions"))
    for axes, (measure, sign, floor, name) in zip(panels, measures, strict=True):
        top = 10.0
        for kind, colour in style.KINDS.items():
            points, medians = views[kind]["points"], views[kind]["medians"]
            y, middle = (np.maximum(sign * np.array(v[measure]), floor) for v in (points, medians))
            axes.plot(points["length"], y, "o", color=colour, alpha=0.35, markersize=2.2)
            axes.plot(medians["length"], middle, c=colour, lw=1.8, label=kind.title(), zorder=3)
            top = max(top, y.max(initial=0))
        style.logarithmic(axes, "x", min(lengths) / 1.2, max(lengths) * 1.2)
        style.logarithmic(axes, "y", floor, 1.4 * top)
        rho = views["decoys"]["spearman"].get(measure)
        title = "" if rho is None else f"Decoys: ρ = {sign * rho:.2f}".replace("-", "−")
        style.label(axes, "Protein length (residues)", name, title)
    style.key(figure)
    return figure


def describe(account: Account) -> str:
    drawn = "uniform p-values" if "no-decoy-ions" in account.codes else "the decoy ions"
    return (
        "Proteins were scored by the sum of −ln p over their peptide ions, against sums drawn from "
        f"{drawn}{account.cite(REFERENCE)}; their clusters' FDR was counted from decoys."
    )


METHOD = ProteinMethod(
    resampled, describe, needs_ions=True, plots=(protein_null, protein_ranks, protein_length)
)
