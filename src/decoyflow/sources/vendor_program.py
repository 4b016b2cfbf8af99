"""The converter of the extra `vendor`, which is called as ThermoRawFileParser is.

It is a process of its own, since the makers' libraries may crash on a damaged file.
"""

import sys
from pathlib import Path

from decoyflow.io.errors import InputError
from decoyflow.sources import bruker, thermo

REFUSED = 65  # the exit code after which the last two lines are a cause and its remedy


def main(words: list[str]) -> int:
    given = dict(word.split("=", 1) for word in words)
    source, mzml = Path(given["-i"]), Path(given["-b"])
    try:
        (bruker if source.is_dir() else thermo).write_mzml(source, mzml)
    except InputError as error:
        cause = ": ".join(filter(None, (error.place, error.cause)))
        sys.stdout.write(f"\n{' '.join(cause.split())}\n{error.remedy}\n")
        return REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
