"""Sage inside this process."""

import importlib.metadata
import importlib.util

from decoyflow.config.search import ION_SETS
from decoyflow.engines.shared.base import Searcher, Task
from decoyflow.engines.shared.sage_index import SageIndex
from decoyflow.io.errors import DecoyflowError
from decoyflow.registry import About
from decoyflow.registry.engines import ENGINES

ABOUT = About(
    "Sage",
    "Lazear MR. Sage: an open-source tool for fast proteomics searching and quantification at "
    "scale. J Proteome Res 2023;22:3652–3659. doi:10.1021/acs.jproteome.3c00486",
    ("MS:1004007", "Sage"),
)


class Sage(SageIndex):
    ion_sets = ION_SETS

    def version(self) -> str:
        if self.options.path:
            raise DecoyflowError(
                "The engine sage runs inside decoyflow and has no path. "
                "For the Sage program, use the engine sage-cli and engine_options.sage-cli.path."
            )
        if importlib.util.find_spec("sagepy_connector") is None:
            raise DecoyflowError(
                "The embedded engine sage is not installed. Run: pip install 'decoyflow[sage]'. "
                "It exists for Python 3.11 to 3.13 on Linux x86_64 (glibc 2.34 or later), "
                "macOS arm64 and Windows. Elsewhere choose another engine: "
                f"{', '.join(name for name in ENGINES if name != self.name)}."
            )
        return f"sagepy-connector {importlib.metadata.version('sagepy-connector')}"

    def open(self, task: Task) -> Searcher:
        from decoyflow.engines.shared.sage_embedded import EmbeddedSearcher

        return EmbeddedSearcher(task, self.tuning(task.search))

    def retuned(self, searcher: Searcher, task: Task) -> Searcher | None:
        from decoyflow.engines.shared.sage_embedded import EmbeddedSearcher

        if not isinstance(searcher, EmbeddedSearcher) or searcher.ions != task.search.ions:
            return None
        searcher.tune(task, self.tuning(task.search))
        return searcher
