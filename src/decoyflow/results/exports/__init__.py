"""Results in other formats. `registry.exports` lists them."""

from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path

from decoyflow.registry.exports import files_of


def write_exports(
    names: Iterable[str], source: Callable[[], object], folder: Path, *, of_candidates: bool
) -> None:
    """Those among `names` that have this source. `source` is called anew for each file."""
    for file, module in files_of(names, of_candidates=of_candidates).items():
        import_module(module).write(folder / file, source())
