"""docs/validation.md. Every figure and every finding in it is computed from the trials."""

import pandas as pd

from benchmarks.validation import known_sections, real_sections, simulated
from benchmarks.validation.figures import (
    DEFAULT,
    DEFAULT_PROTEINS,
    LEVELS,
    ORDER,
    bullets,
    code,
    doubtful,
    false_shares,
    listed,
    prose,
    records,
    span,
    table,
    where,
)
from benchmarks.validation.trial import FDRS
from benchmarks.validation.trials import DEFAULT_KIND
from decoyflow.registry.protein_methods import PROTEIN_METHODS

_SIGNED = "{:+.1%}"


def failures(means):
    """Where the FDR failed in rows of `false_shares`, in words."""
    found = [
        f"{LEVELS[level]} in {listed(rows['name'].unique())}"
        for level, rows in means[means["fails"]].groupby("level", sort=False)
    ]
    return "; ".join(found)


def _advice(results):
    means = false_shares(records(results, "honest"))
    held = [name for name in ORDER if not failures(where(means, method=name))]
    gaps = known_sections.pep_gaps(results)
    repeated = gaps[gaps["name"].map(lambda name: "repeats" in simulated.SCENARIOS[name][1])]
    gains = {name: real_sections.gains(results, name, "tdc") for name in ORDER}
    gains = {name: found.dropna() for name, found in gains.items()}
    best = max(held, key=lambda name: gains[name].mean(), default=None)
    made = where(means, level="psms", fdr=FDRS[0]).pivot(
        index="name", columns="method", values="correct"
    )
    made = made.loc[["standard", "separate"]]

    by_proteins = {m: where(means, method=DEFAULT, protein_method=m) for m in PROTEIN_METHODS}
    safe = [name for name, rows in by_proteins.items() if not failures(rows)]
    real = real_sections.real_lists(results)
    real = real[(real["method"] == DEFAULT) & (real["fdr"] == FDRS[0])]
    most = max(safe, key=lambda m: where(real, protein_method=m)["originals"].sum(), default=None)
    unsafe = [name for name in PROTEIN_METHODS if name not in safe]
    failed_kinds, doubtful_kinds = real_sections.unsafe_kinds(results)

    chosen = pd.concat([where(means), *(by_proteins[name] for name in safe)]).drop_duplicates()

    def pick(name, default):
        if name is None:
            return "None held everywhere."
        return f"Use {code(name)}{', the default' if name == default else ''}."

    yield "## Which method to pick"
    yield bullets(
        [
            f"""**PSMs and peptides.** {pick(best, DEFAULT)} Of the methods whose FDR held in every
            scenario ({listed(map(code, held))}), it accepts the most on real data.""",
            f"""**Repeated spectra.** PSM-level statistics assume independent spectra. With heavy
            repeats, PEPs were up to {repeated["gap"].max():.2f} too low. If you see the warning
            `repeated-spectra`, report peptides.""",
            f"""**Proteins.** {pick(most, DEFAULT_PROTEINS)} Of those that held
            ({listed(map(code, safe))}), it accepts the most on real data. Those that failed:
            {listed(map(code, unsafe))}.""",
            f"""**Decoys.** Kinds that failed with the default method:
            {listed(map(code, failed_kinds))}. In doubt: {listed(map(code, doubtful_kinds))}. The
            default, {code(DEFAULT_KIND)},
            {"is among these" if DEFAULT_KIND in failed_kinds + doubtful_kinds else "held"}.""",
        ]
    )
    yield table(
        ["method", "the FDR failed for", "PSMs against `tdc`, real sets", "simulated"],
        [
            [
                code(name),
                failures(where(means, method=name)) or "nothing",
                span(gains[name], _SIGNED) if len(gains[name]) and name != "tdc" else "",
                span((made[name] / made["tdc"] - 1).dropna(), _SIGNED) if name != "tdc" else "",
            ]
            for name in ORDER
        ],
    )
    yield prose(f"""
        Gains are at {FDRS[0]:.0%}, over the four large real sets and over the standard and separate
        scenarios. Simulated gains reflect how informative the simulated features are.""")
    yield prose(f"""
        Of the {len(chosen)} means on known truth, these do not fail but are over two standard
        errors too high, as some would be by chance: {doubtful(chosen)}.""")


def render(results, command):
    minutes = sum(result["seconds"] for result in results) / 60
    blocks = [
        "# Validation",
        prose(f"""
            Every method, held against known truth and against entrapment on real data. This page,
            up to [further checks](#further-checks), is written by the command below, which needs
            the embedded Sage and Comet and took {minutes:.0f} CPU minutes besides Comet's."""),
        f"    DECOYFLOW_TEST_DATA=DIR {command}",
    ]
    for section in (
        _advice,
        known_sections.known_truth,
        known_sections.peps,
        known_sections.verdicts,
        real_sections.real_sets,
        real_sections.decoy_kinds,
        real_sections.papers,
    ):
        blocks += section(results)
    return "\n\n".join(blocks) + "\n"
