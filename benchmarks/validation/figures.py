"""The trials' results as tables, and the pieces that the page is made of."""

import textwrap

import pandas as pd
from scipy.stats import t as student

from decoyflow.config.analysis import AnalysisSettings
from decoyflow.registry.methods import AUTO, METHODS, chosen

DEFAULT = chosen(AUTO)
DEFAULT_PROTEINS = AnalysisSettings().protein_method
ORDER = [DEFAULT, *(name for name in METHODS if name != DEFAULT)]
LEVELS = {"psms": "PSMs", "peptides": "peptides", "proteins": "proteins"}
VERDICTS = ("consistent", "inconclusive", "exceeded")
# The warnings that cast doubt on an FDR, besides an entrapment verdict.
DOUBTS = ("unbalanced-decoys", "suspect-feature", "repeated-spectra")
RISK = 0.001  # of wrongly failing one mean; the page has hundreds


def records(results, part, key="lists"):
    """The records under `key` of one part's trials, each with its trial's name and seed."""
    return pd.DataFrame(
        row | {"name": result["name"], "seed": result["seed"]}
        for result in results
        if result["part"] == part
        for row in result[key]
    )


def where(frame, **values):
    """The rows with these values. Proteins are by the default protein method unless named."""
    for column, value in values.items():
        frame = frame[frame[column] == value]
    if "protein_method" in frame and "protein_method" not in values:
        frame = frame[frame["protein_method"].isin(["", DEFAULT_PROTEINS])]
    return frame


def false_shares(lists):
    """Over the seeds: the mean false share, its standard error, and the mean yield.

    `fails` is above the FDR beyond chance; `is_high`, by over two standard errors.
    """
    keys = ["name", "method", "level", "protein_method", "fdr"]
    shares = lists.assign(
        share=lists["false"] / lists["accepted"].clip(lower=1),
        correct=lists["accepted"] - lists["false"],
    )
    means = shares.groupby(keys, sort=False, as_index=False).agg(
        share=("share", "mean"),
        error=("share", "sem"),
        correct=("correct", "mean"),
        seeds=("share", "size"),
    )
    margin = student.isf(RISK, means["seeds"] - 1) * means["error"]
    excess = means["share"] - means["fdr"]
    return means.assign(fails=excess > margin, is_high=excess > 2 * means["error"])


def share_cell(means):
    """One row of `false_shares`, or none."""
    if means.empty:
        return ""
    (row,) = means.itertuples()
    if not row.share and not row.correct:
        return "0"
    text = f"{100 * row.share:.2f} ± {100 * row.error:.2f}"
    return f"{f'**{text}**' if row.fails else text} ({row.correct:,.0f})"


def doubtful(means):
    """The rows of `false_shares` that are two standard errors too high without failing."""
    return listed(
        f"{code(row.protein_method or row.method)} for {LEVELS[row.level]} in {row.name} "
        f"({row.share:.2%} at {row.fdr:.0%})"
        for row in means[means["is_high"] & ~means["fails"]].itertuples()
    )


def code(name):
    return f"`{name}`"


def listed(words, otherwise="none"):
    *first, last = list(words) or [otherwise]
    return f"{', '.join(first)} and {last}" if first else last


def span(values, form="{:.0%}"):
    low, high = (form.format(value).replace("-", "−") for value in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def prose(text, bullet=""):
    return textwrap.fill(
        " ".join(text.split()),
        100,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )


def bullets(items):
    return "\n".join(prose(item, "- ") for item in items)
