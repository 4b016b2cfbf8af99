"""What the words after `--` ask of Snakemake, by its own parser."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

_ONLY_SHOWS = (
    *("dryrun", "dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary", "report"),
    *("list_rules", "list_target_rules", "list_changes", "list_conda_envs", "lint", "unlock"),
)
_LEAVES_JOBS_OUT = ("until", "omit_from", "allowed_rules", "touch", "conda_create_envs_only")


class Passed(NamedTuple):
    is_dry: bool = False  # no job runs
    is_whole: bool = True  # every job that is due runs
    conda: bool = False


def understood(words: Sequence[str]) -> Passed:
    return _parsed(tuple(words)) if words else Passed()


@cache
def _parsed(words: tuple[str, ...]) -> Passed:
    from snakemake.cli import get_argument_parser

    asked = vars(get_argument_parser().parse_known_args(list(words))[0])
    is_dry = any(map(asked.get, _ONLY_SHOWS)) or asked["executor"] == "dryrun"
    deployed = {str(method).lower() for method in asked["software_deployment_method"]}
    is_whole = not is_dry and not any(map(asked.get, _LEAVES_JOBS_OUT))
    return Passed(is_dry, is_whole, asked["use_conda"] or "conda" in deployed)
