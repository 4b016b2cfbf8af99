"""Numbers and names as the report says them."""

from collections.abc import Iterable, Sequence
from functools import cache
from importlib import import_module

from decoyflow.registry import About
from decoyflow.registry.engines import ENGINES

DASH = "–"
LEVELS = {"psms": "PSMs", "peptides": "peptides", "proteins": "proteins"}


@cache
def about_engine(name: str) -> About | None:
    """None for a user's own command, or the name of a format that stands in for an engine."""
    if name in ENGINES:
        return import_module(ENGINES[name].partition(":")[0]).ABOUT
    from decoyflow.readers.catalog import engines

    return known.about if (known := engines().get(name)) else None


def engine_name(name: str) -> str:
    return (about_engine(name) or About(name)).title


def count(number: float | None) -> str:
    return DASH if number is None else f"{number:,.0f}"


def percent(share: float | None, decimals: int | None = None) -> str:
    if share is None:
        return DASH
    return f"{100 * share:.3g}%" if decimals is None else f"{100 * share:.{decimals}f}%"


def decimal(number: float | None, form: str = ".4g") -> str:
    return DASH if number is None else format(number, form).replace("-", "−")


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str], most: int = 1000) -> str:
    """As in "a, b and c"."""
    words = list(items)
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def upper_first(text: str) -> str:
    return text[:1].upper() + text[1:]


def by_charge(groups: Sequence[Sequence[int]]) -> str:
    """How a model with these groups of charges was fitted, as a phrase with its leading space."""
    if len(groups) < 2:
        return ""
    return " for each charge" if all(len(g) == 1 for g in groups) else " for each group of charges"


def charge_name(charges: Sequence[int]) -> str:
    if list(charges) == [0]:
        return "Charge unknown"
    return "Charge " + ", ".join(f"{charge}+" if charge else "unknown" for charge in charges)
