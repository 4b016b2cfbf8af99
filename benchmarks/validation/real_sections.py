"""The page's sections on real searches, and on the papers. Each yields blocks of Markdown."""

import numpy as np
import pandas as pd

from benchmarks.validation import searched
from benchmarks.validation.figures import (
    DEFAULT,
    DOUBTS,
    LEVELS,
    ORDER,
    code,
    doubtful,
    false_shares,
    listed,
    prose,
    records,
    share_cell,
    span,
    table,
    where,
)
from benchmarks.validation.known_sections import pep_gaps
from benchmarks.validation.trial import FDRS
from benchmarks.validation.trials import DEFAULT_KIND
from decoyflow.config.database import DECOY_KINDS
from decoyflow.registry.protein_methods import PROTEIN_METHODS

_PYROCOCCUS = "*P. furiosus*"
_SETS = {
    ("pyrococcus", DEFAULT_KIND): _PYROCOCCUS,
    **{("real", name): name for name in searched.PINS},
    ("albumin", "sage"): "BSA, Sage",
    ("albumin", "comet"): "BSA, Comet",
}
_LARGE = [_PYROCOCCUS, *searched.PINS]


def _real(results):
    return [
        result | {"part": "set", "name": name}
        for key, name in _SETS.items()
        for result in results
        if (result["part"], result["name"]) == key
    ]


def real_lists(results):
    lists = records(_real(results), "set")
    return lists.assign(originals=lists["accepted"] - lists["entrapments"].fillna(0))


def gains(results, method, over, level="psms"):
    """The share more that `method` accepts at the first FDR, in each of the large real sets."""
    lists = where(real_lists(results), level=level, fdr=FDRS[0])
    found = lists.pivot(index="name", columns="method", values="originals").loc[_LARGE]
    return found[method] / found[over] - 1


def _audited_cell(lists):
    if lists.empty:
        return ""
    (row,) = lists.itertuples()
    count = f"{row.accepted - np.nan_to_num(row.entrapments):,.0f}"
    if pd.isna(row.verdict) or not row.accepted:
        return count
    mark = {"consistent": " ✓", "inconclusive": "", "exceeded": " **✗**"}[row.verdict]
    return f"{count} ({row.entrapments:.0f}; {row.combined:.2%}){mark}"


def real_sets(results):
    trials, lists = _real(results), real_lists(results)
    ratio = {result["name"]: result.get("entrapment_ratio") for result in trials}
    yield "## Real data"
    yield table(
        ["set", "data", "entrapment"],
        [
            [_PYROCOCCUS, "PXD001077, 50 peaks a spectrum; Sage, default settings", "shuffled"],
            ["yeast", "Percolator's example PIN, one match a scan", "`mimic`, r about 9"],
            ["phospho", "mokapot's `phospho_rep1` PIN", "none"],
            ["scope2", "mokapot's `scope2_FP97AA` PIN", "none"],
            [
                "BSA",
                "two ion-trap runs from OpenMS's examples, fragments at 0.5 Da",
                f"*Sorangium cellulosum*, r = {ratio['BSA, Sage']:.0f}",
            ],
        ],
    )
    yield prose("""
        A cell holds the accepted targets, entrapments left out; then the number of entrapments, and
        the combined estimate of the false share. ✓ is `consistent`, ✗ is `exceeded`, and no mark is
        `inconclusive`. These are single analyses with seed 1 and `--compare`. Sets without
        entrapment count only towards the ranges on this page; see
        [yield](performance.md#yield).""")
    yield table(
        ["set", "level", *map(code, ORDER)],
        [
            [
                name,
                f"{words}, {fdr:.0%}",
                *(_audited_cell(where(rows, method=method)) for method in ORDER),
            ]
            for name in _SETS.values()
            for fdr in (FDRS[:1] if name in _LARGE else FDRS)
            for level, words in LEVELS.items()
            for rows in [where(lists, name=name, level=level, fdr=fdr)]
            if rows["accepted"].any() and rows["verdict"].notna().any()
        ],
    )
    audited = where(lists[lists["verdict"].notna() & (lists["accepted"] > 0)])
    exceeded = [
        f"{code(row.method)} for the {LEVELS[row.level]} of {row.name} at {row.fdr:.0%}"
        for row in where(audited, verdict="exceeded").itertuples()
    ]
    doubts = [
        f"{code(alarm)} for {result['name']}"
        for result in trials
        for alarm in result["alarms"]
        if alarm in DOUBTS
    ]
    yield prose(f"""
        A row is left out where no method accepts anything; the BSA runs are small. Of
        {len(audited)} audited lists, {len(where(audited, verdict="consistent"))} are `consistent`.
        Those that are `exceeded`: {listed(exceeded)}. Warnings about the FDR with the default
        method: {listed(doubts)}.""")
    yield from _reseeded(results)
    yield f"Each protein method at {FDRS[0]:.0%}, on the peptides of {code(DEFAULT)}:"
    chosen = lists[(lists["method"] == DEFAULT) & (lists["fdr"] == FDRS[0])]
    yield table(
        ["set", *map(code, PROTEIN_METHODS)],
        [
            [name]
            + [_audited_cell(where(chosen, name=name, protein_method=m)) for m in PROTEIN_METHODS]
            for name in _LARGE
            if where(chosen, name=name)["verdict"].notna().any()
        ],
    )


def _reseeded(results):
    lists = pd.concat([records(results, part) for part in ("pyrococcus", "reseeded")])
    lists = where(lists, name=DEFAULT_KIND, fdr=FDRS[0])
    methods = [name for name in ORDER[:2] if name in set(lists["method"])]

    def cell(rows):
        means = [
            f"{100 * rows[name].mean():.2f} ± {100 * rows[name].sem():.2f}"
            for name in ("lower_bound", "combined" if rows["paired"].isna().any() else "paired")
        ]
        return " to ".join(means)

    yield prose(f"""
        One analysis scatters. {_PYROCOCCUS} again, over {lists["seed"].nunique()} seeds, each with
        new entrapment: the mean lower bound and upper estimate (combined for PSMs, else paired) in
        percent, at {FDRS[0]:.0%}. On average the true share lies between them.""")
    yield table(
        ["method", *LEVELS.values()],
        [
            [code(name), *(cell(where(lists, method=name, level=level)) for level in LEVELS)]
            for name in methods
        ],
    )


def unsafe_kinds(results):
    """The kinds that fail with the default method, and those that are merely too high."""
    means = where(false_shares(records(results, "redundant")), method=DEFAULT)
    real = where(records(results, "pyrococcus"), method=DEFAULT, fdr=FDRS[0])
    failed = {*means["name"][means["fails"]], *where(real, verdict="exceeded")["name"]}
    high = set(means["name"][means["is_high"]]) - failed
    return [[kind for kind in DECOY_KINDS if kind in kinds] for kinds in (failed, high)]


def decoy_kinds(results):
    def ratio(part, kind):
        ratios = [r["decoy_ratio"] for r in results if (r["part"], r["name"]) == (part, kind)]
        return f"{np.mean(ratios):.2f}"

    real, made = records(results, "pyrococcus"), records(results, "redundant")
    means = false_shares(made)
    columns = [(DEFAULT, level) for level in LEVELS] + [("tdc", "peptides")]
    header = ["decoy / target peptides", *(f"{code(m)}, {LEVELS[level]}" for m, level in columns)]
    yield "## Decoy kinds"
    yield f"Sage searches of {_PYROCOCCUS} with shuffled entrapment, at {FDRS[0]:.0%}:"
    yield table(
        ["kind", *header],
        [
            [code(kind), ratio("pyrococcus", kind)]
            + [
                _audited_cell(where(real, name=kind, method=method, level=level, fdr=FDRS[0]))
                for method, level in columns
            ]
            for kind in DECOY_KINDS
        ],
    )
    yield prose(f"""
        Sage searches of {searched.SPECTRA:,} [simulated spectra](#simulated-data),
        with shuffled entrapment and {made.groupby("name")["seed"].nunique().min()} seeds. The
        proteome is redundant: each of its {searched.PROTEINS} proteins has {searched.ISOFORMS}
        absent isoforms that lack a fifth of it. The cells are true false shares, as
        [above](#known-truth).""")
    yield table(
        ["kind", "FDR", *header],
        [
            [code(kind), f"{fdr:.0%}", ratio("redundant", kind)]
            + [
                share_cell(where(means, name=kind, method=method, level=level, fdr=fdr))
                for method, level in columns
            ]
            for kind in DECOY_KINDS
            for fdr in FDRS[:1]
        ],
    )
    shown = pd.concat(where(means, method=method, level=level) for method, level in columns)
    yield prose(f"""
        Not failing, but over two standard errors too high:
        {doubtful(shown.assign(name=shown["name"].map(code)))}.""")
    yield prose("""
        Two things set the kinds apart. More decoy than target peptides raise the estimated FDR. And
        some false targets have the mass and residues of the correct peptide, as its shuffled
        entrapment does. Only `peptide-reversed` and `peptide-shuffled` give every peptide a decoy
        with that same advantage, so `rescore` [may not promote them](#anagrams). This number of
        searches can expose a gross failure, but not a small excess.""")


def papers(results):
    lists = real_lists(results)
    lists = lists[lists["name"].isin(_LARGE)]
    modelled = where(lists, method="gld", level="peptides", fdr=FDRS[1])
    by_method = lists[(lists["method"] == DEFAULT) & (lists["fdr"] == FDRS[0])]
    proteins = by_method[by_method["level"] == "proteins"].pivot(
        index="name", columns="protein_method", values="originals"
    )
    proteins = proteins[proteins["cumulative"] > 0]
    means = false_shares(records(results, "honest"))
    standard = means[(means["name"] == "standard") & (means["fdr"] == FDRS[0])]

    def false(**values):
        return f"{where(standard, **values)['share'].item():.2%}"

    gaps = where(pep_gaps(results), name="standard", method="spline")["gap"].abs()
    signed = "{:+.1%}"
    yield "## The five papers"
    yield "Real figures are ranges over the four large sets, which are not the papers' data."
    yield table(
        ["paper", "its claim", "here"],
        [
            [
                "Ramos-Fernández 2008 (`gld`)",
                "At a model FDR of 5%, the decoy hit rate is 3.7% to 5.5% in 15 of 16 cases.",
                f"{span(modelled['decoys'] / modelled['accepted'], '{:.1%}')} for peptides. "
                "[Accuracy of the p-values](#p-values).",
            ],
            [
                "Zhang 2008 (`mixture`)",
                "The estimated error is close to the real one. Sensitivity is 3.8% to 27.7% above "
                "that of cutoffs and PeptideProphet, and Sim adds 16% to 21%.",
                f"{false(method='mixture', level='psms')} false at 1% in the standard scenario. "
                f"{span(gains(results, 'mixture', 'cutoffs'), signed)} PSMs against `cutoffs`. "
                "[What Sim adds](#what-sim-adds).",
            ],
            [
                "Käll 2008 (`spline`)",
                "PEPs are accurate without a parametric model, from about 1,000 scores up.",
                f"Every bin is within {gaps.max():.3f} of its false share in the standard "
                "scenario. [The paper's experiment on list size](#short-lists).",
            ],
            [
                "Weatherly 2005 (`provalt`)",
                "At 1% protein FDR it finds more proteins than a cumulative score, and a peptide "
                "threshold alone leaves the protein FDR high.",
                f"{span(proteins['provalt'] / proteins['cumulative'] - 1, signed)} proteins "
                "against `cumulative`. In the standard scenario "
                f"{false(method=DEFAULT, protein_method='provalt')} are false at 1%, and "
                f"{false(method=DEFAULT, protein_method='single-peptide')} with `single-peptide`.",
            ],
            [
                "Alves 2007 (`calibrate`)",
                "Calibrated E-values give the number of false hits within threefold, from 0.0001 "
                "to 1.",
                "See [calibration](#calibration).",
            ],
        ],
    )
