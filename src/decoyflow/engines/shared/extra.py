"""An engine's own parameters, from `engine_options.NAME.extra`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NoReturn

from decoyflow.config.engines import Scalar
from decoyflow.io.errors import DecoyflowError

DECOYS = "decoyflow makes the decoys, and the error rate needs them searched like the targets"
REFINEMENT = "searching the proteins already found again would ruin the count of decoys"
TELEMETRY = "decoyflow never lets an engine report its use"
FILES = "decoyflow decides what the engine reads and writes"
SETTINGS = "it follows from decoyflow's settings, such as those under `search`"


@dataclass(frozen=True)
class Passing:
    """What an engine can be given. All are regular expressions for a whole name or value."""

    reserved: Mapping[str, str]  # by the reason: the names that would undo ours, in any case
    name: str = r"[A-Za-z]\w*"
    value: str = r".*"

    def check(self, engine: str, extra: Mapping[str, Scalar]) -> None:
        for name, value in extra.items():
            for reason, pattern in self.reserved.items():
                if re.fullmatch(pattern, name.lstrip("-"), re.IGNORECASE):
                    refuse(engine, name, f"cannot be set, because {reason}. Remove it.")
            if not re.fullmatch(self.name, name, re.ASCII):
                refuse(engine, name, f"is no parameter of {engine}. Spell it as in its manual.")
            if not re.fullmatch(self.value, str(value)):
                fault = f"has the value '{value}', which {engine} would not read as one value."
                refuse(engine, name, f"{fault} Give a plain number or word.")


# On a command line, a value that starts with a hyphen is a flag unless it is a number.
FLAG_NAME, FLAG_VALUE = r"-?[A-Za-z]\w*", r"(?!-\D|-$).+"


def refuse(engine: str, name: str, fault: str) -> NoReturn:
    raise DecoyflowError(f"engine_options.{engine}.extra: '{name}' {fault}")


def as_text(extra: Mapping[str, Scalar], yes: str = "1", no: str = "0") -> dict[str, str]:
    """With true and false as the engine spells them, and flags without their hyphen."""
    words = {"true": yes, "false": no}
    return {name.lstrip("-"): words.get(str(v).lower(), str(v)) for name, v in extra.items()}


def described(extra: Mapping[str, Scalar]) -> str:
    return "; ".join(f"{name} = {value}" for name, value in sorted(extra.items()))
