"""The `decoyflow` command. Nothing heavy is imported before the arguments are understood."""

import gc
import os
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    from decoyflow.cli.parser import parse

    arguments = parse(sys.argv[1:] if argv is None else argv)
    # The matrices are small: more threads cost time, and could change the last digits.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports make many objects and little garbage.
    gc.set_threshold(100_000)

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
