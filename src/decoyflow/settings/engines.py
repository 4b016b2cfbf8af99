"""Where the engines are, and engines that the user defines."""

from decoyflow.settings.base import Section


class EngineOptions(Section):
    """One engine's own settings, under `engine_options.<name>`."""

    path: str | None = None
    """The program, if it is not on the PATH under its usual name."""
