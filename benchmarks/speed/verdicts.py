"""Printing figures beside their targets."""

import re

JUDGED = []  # the cells of a table's rows


def show(costs):
    for name, cost in costs.items():
        print(f"  {name:24}{cost}", flush=True)


def show_peptides(costs):
    """So that a gain in speed cannot hide a loss of identifications."""
    for name, cost in costs.items():
        found = re.findall(r"([\d,]+) peptides", cost.output)
        print(
            f"  {name:24}{cost}", *(f"{n} peptides at 1%" for n in found[-1:]), sep="; ", flush=True
        )


def judge(what, value, most):
    JUDGED.append((what, f"{value:,.3g}", f"{most:,.3g}", "met" if value <= most else "MISSED"))
    print("  {}: {}, target at most {}: {}".format(*JUDGED[-1]), flush=True)
