"""The page's sections on simulated tables. Each yields blocks of Markdown."""

from collections import Counter

import numpy as np

from benchmarks.validation import simulated
from benchmarks.validation.figures import (
    DEFAULT,
    DOUBTS,
    LEVELS,
    ORDER,
    RISK,
    VERDICTS,
    code,
    false_shares,
    listed,
    prose,
    records,
    share_cell,
    table,
    where,
)
from benchmarks.validation.trial import FDRS, PEP_EDGES
from decoyflow.registry.protein_methods import PROTEIN_METHODS

PEP_TOLERANCE = 0.03
_FEWEST_IN_BIN = 1000


def known_truth(results):
    lists = records(results, "honest")
    means, base = false_shares(lists), simulated.BASE
    yield "## Known truth"
    yield prose(f"""
        Each scenario is simulated with {lists.groupby("name")["seed"].nunique().min()} seeds and
        goes through the analysis of `decoyflow fdr --compare`. Unless stated, there are
        {base["spectra"]:,} spectra of two charges, half of them from a peptide in the database, and
        a score, a delta and two informative features. The database has {base["proteins"]:,}
        proteins and as much entrapment. Chance matches fall on targets and decoys alike, so this
        tests the statistics; [decoy kinds](#decoy-kinds) tests that assumption.""")
    fell_back = where(lists, level="psms", fdr=FDRS[0], method=DEFAULT).groupby("name")["fell_back"]
    yield table(
        ["scenario", "what differs", f"seeds in which {code(DEFAULT)} gave way to `tdc`"],
        [[name, words, fell_back.sum()[name]] for name, (words, _) in simulated.SCENARIOS.items()],
    )
    yield prose(f"""
        A cell holds the mean false share in percent ± its standard error, then the mean number of
        correct discoveries. An empty list counts as 0% false, and a lone 0 means that no seed
        accepted anything. **Bold** fails: it is above the FDR by a one-sided t-test at {RISK}.
        A PSM is false if its spectrum came from another peptide, a peptide if no spectrum came from
        it, and a protein group if none came from a leading protein. The tables show
        {FDRS[0]:.0%}; the advice above also covers {FDRS[1]:.0%}.""")

    def grid(column, names, fdrs, **fixed):
        return table(
            ["scenario", "FDR", *map(code, names)],
            [
                [scenario, f"{fdr:.0%}"]
                + [
                    share_cell(where(means, name=scenario, fdr=fdr, **{column: name}, **fixed))
                    for name in names
                ]
                for scenario in simulated.SCENARIOS
                for fdr in fdrs
            ],
        )

    yield "### PSMs"
    yield grid("method", ORDER, FDRS[:1], level="psms")
    yield "### Peptides"
    yield grid("method", ORDER[:2], FDRS[:1], level="peptides")
    yield "### Proteins"
    yield f"Each protein method, on the peptides of {code(DEFAULT)}:"
    yield grid("protein_method", PROTEIN_METHODS, FDRS[:1], method=DEFAULT)


def pep_gaps(results):
    """For each bin of PSMs, pooled over the seeds, its false share less its mean PEP."""
    bins = where(records(results, "honest", "peps"), level="psms")
    sums = bins.groupby(["name", "method", "bin"], as_index=False)[["count", "pep", "false"]].sum()
    sums = sums[sums["count"] >= _FEWEST_IN_BIN]
    return sums.assign(gap=(sums["false"] - sums["pep"]) / sums["count"])


def _bin_name(number):
    return f"{PEP_EDGES[number]:g}–{PEP_EDGES[number + 1]:g}"


def peps(results):
    gaps = pep_gaps(results)

    def worst(bins):
        if bins.empty:
            return ""
        row = bins.loc[bins["gap"].abs().idxmax()]
        text = f"{row['gap']:+.3f}".replace("-", "−")
        text = f"**{text}**" if abs(row["gap"]) > PEP_TOLERANCE else text
        return f"{text} ({_bin_name(row['bin'])})"

    yield "## Posterior error probabilities"
    yield prose(f"""
        The false share less the mean PEP in each scenario's worst bin, among those with
        {_FEWEST_IN_BIN:,} PSMs over all seeds. Above 0, PEPs are too low. **Bold** is beyond
        {PEP_TOLERANCE}.""")
    yield table(
        ["scenario", *map(code, ORDER[:2])],
        [
            [scenario, *(worst(where(gaps, name=scenario, method=name)) for name in ORDER[:2])]
            for scenario in simulated.SCENARIOS
        ],
    )
    low = gaps[gaps["bin"] < PEP_EDGES.index(0.1)]
    missed = low["name"][low["gap"].abs() > PEP_TOLERANCE].unique()
    yield prose(f"""
        Below PEP 0.1, where matches are accepted, the largest gap is {low["gap"].abs().max():.3f}.
        Scenarios with a gap beyond {PEP_TOLERANCE} there: {listed(missed)}.""")


def _counted(verdicts):
    seen = Counter(verdicts)
    return " / ".join(str(seen[verdict]) for verdict in VERDICTS)


def _alarms(trials):
    seen = Counter(alarm for result in trials for alarm in result["alarms"] if alarm in DOUBTS)
    return ", ".join(f"{code(alarm)} {count}" for alarm, count in sorted(seen.items())) or "none"


def accused(results):
    """The share of honest trials that are called `exceeded`, by method and level."""
    lists = where(records(results, "honest"), fdr=FDRS[0])
    return (lists["verdict"] == "exceeded").groupby([lists["method"], lists["level"]]).mean()


def verdicts(results):
    def trials(part, name):
        return [result for result in results if (result["part"], result["name"]) == (part, name)]

    lists = where(records(results, "honest"), fdr=FDRS[0], method=DEFAULT)
    yield "## The audit's verdicts"
    yield prose(f"""
        How many seeds end as {" / ".join(map(code, VERDICTS))} at {FDRS[0]:.0%} with the default
        methods, and how many draw [a warning](audit.md) about the FDR. First the honest
        scenarios:""")
    yield table(
        ["scenario", *LEVELS.values(), "warnings"],
        [
            [
                name,
                *(_counted(where(lists, name=name, level=level)["verdict"]) for level in LEVELS),
                _alarms(trials("honest", name)),
            ]
            for name in simulated.SCENARIOS
        ],
    )
    shares = accused(results)
    method, level = shares.idxmax()
    anywhere = (lists["verdict"] == "exceeded").groupby([lists["name"], lists["seed"]]).any()
    yield prose(f"""
        By default, {anywhere.mean():.1%} of these {len(anywhere)} honest analyses are called
        `exceeded` at one level or more. Of all methods and levels, the most often accused is
        {code(method)} for {LEVELS[level]}, in {shares.max():.1%}.""")
    yield "Then rigged inputs, given to `decoyflow fdr` as PIN files:"
    yield table(
        ["rig", "false peptides", *LEVELS.values(), "`exceeded` at any level", "warnings"],
        [
            [
                words,
                f"{np.mean([result['false_share'] for result in found]):.1%}",
                *(_counted(result["verdicts"][level] for result in found) for level in LEVELS),
                f"{sum('exceeded' in r['verdicts'].values() for r in found)} of {len(found)}",
                _alarms(found),
            ]
            for name, (words, _) in simulated.RIGGED.items()
            for found in [trials("rigged", name)]
        ],
    )
