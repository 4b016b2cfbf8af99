"""The `decoyflow` command. Nothing heavy is imported before the arguments are understood."""

import sys
from collections.abc import Sequence

from decoyflow.io.process import tune


def main(argv: Sequence[str] | None = None) -> int:
    from decoyflow.cli.parser import parse

    arguments = parse(sys.argv[1:] if argv is None else argv)
    tune()

    from decoyflow.cli import commands, console
    from decoyflow.io.errors import DecoyflowError, describe

    try:
        with console.logging_to_terminal():
            getattr(commands, arguments.command.replace("-", "_"))(arguments)
    except (DecoyflowError, OSError, MemoryError) as error:
        console.say(f"decoyflow: error: {describe(error)}")
        return 1
    except KeyboardInterrupt:
        console.say("decoyflow: interrupted. The same command takes up the work again.")
        return 130
    return 0
