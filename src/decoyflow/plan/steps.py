"""A job as its rule describes it: where it writes, what it reads, and a digest of its task."""

import json
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any, Self, TypedDict

from decoyflow.io.files import plain
from decoyflow.io.names import digest
from decoyflow.plan.code import code_digest
from decoyflow.plan.links import original
from decoyflow.results.receipts import JOBS

# Snakemake's `rules.NAME`, and a job's wildcards.
Rule = Any
Wildcards = Mapping[str, str]

# What these fetch or convert is the same whatever our code, and UniProt keeps no old release.
FETCHING = ("download_", "convert_")
# A search's parameters hold the digest of its own engine's code.
_SEARCHING = ("search", "calibration_search")
# Inputs and parameters that decide no result. PRIDE's listing is renewed now and then.
_UNJUDGED = ("ticket", "listing", "step", "captions", "announce")


class Step(TypedDict):
    """What `jobs.runner` is told of its job."""

    name: str
    out: str
    key: str
    task: str
    inputs: list[str]
    given: list[str]  # the user's own among them
    benchmarks: list[str]


@dataclass(frozen=True)
class Place:
    """Where a job writes. A module's prefix moves the folder, so the rule's own paths must say."""

    out: str  # empty, or ending in a slash
    key: str
    benchmarks: list[str]
    outputs: list[str]  # relative to `out`, with the log and the benchmark

    @classmethod
    def of(cls, name: str, rule: Rule, wildcards: Wildcards) -> Self:
        template = str(rule.log[0])
        out = template[: template.rindex(f"logs/{name}")]

        def relative(paths: Any) -> list[str]:
            return [path.removeprefix(out) for path in _filled(paths, wildcards)]

        (log,) = relative(rule.log)
        benchmarks = [] if name.startswith("download_") else relative(rule.benchmark)
        key = log.removeprefix("logs/").removesuffix(".log")
        return cls(out, key, benchmarks, [*relative(rule.output), log, *benchmarks])

    @property
    def ticket(self) -> str:
        return f"{self.out}{JOBS}/{self.key}/ticket"


def _filled(value: Any, wildcards: Wildcards) -> list[str]:
    """The paths that one of a rule's entries stands for."""
    if getattr(value, "is_callable", lambda: False)():
        value = value.callable
    if callable(value):
        found = value(wildcards)
        return [str(path) for path in ([found] if isinstance(found, str) else found)]
    if isinstance(value, str):
        return [re.sub(r"\{(\w+)\}", lambda name: wildcards[name[1]], value)]
    return [path for item in value for path in _filled(item, wildcards)]


def describe_job(name: str, rule: Rule, wildcards: Wildcards, users: Container[str]) -> Step:
    """`users` are the user's own files, of which some may lie in the results folder."""
    place = Place.of(name, rule, wildcards)
    named = (own for key, own in rule.input.items() if key not in _UNJUDGED)
    inputs = _filled(list(named), wildcards)
    is_given = [not path.startswith(place.out) or path in users for path in inputs]
    told = {
        key: own(wildcards) if callable(own) else own
        for key, own in rule.params.items()
        if key not in _UNJUDGED
    }
    code = "" if name.startswith(FETCHING) or name in _SEARCHING else code_digest(name)
    # The user's files may move.
    names = [
        original(Path(path)).name if given else path.removeprefix(place.out)
        for path, given in zip(inputs, is_given, strict=True)
    ]
    return Step(
        name=name,
        out=place.out,
        key=place.key,
        task=digest(json.dumps(plain([told, code, names]), sort_keys=True), 32),
        inputs=inputs,
        given=list(compress(inputs, is_given)),
        benchmarks=place.benchmarks,
    )


def named_inputs(step: Step) -> list[tuple[str, str | None]]:
    """Each input's path, and its name in the results folder unless it is the user's."""
    given, out = set(step["given"]), step["out"]
    return [(path, None if path in given else path.removeprefix(out)) for path in step["inputs"]]
