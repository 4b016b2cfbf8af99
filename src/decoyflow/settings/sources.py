"""Where public data come from."""

from typing import Annotated

from decoyflow.settings.base import OneOrMore, Section


class PrideSettings(Section):
    """A public project to reanalyse."""

    accession: str | None = None
    """Such as PXD001077."""
    files: Annotated[tuple[str, ...], OneOrMore] = ()
    """Patterns such as `*_F1?.raw`. By default the peak lists, else the raw files."""
