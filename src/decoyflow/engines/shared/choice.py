"""The engines by name. Planning imports this, so nothing here loads numpy or pandas."""

from importlib import import_module

from decoyflow.config.engines import EngineOptions
from decoyflow.engines.shared.base import Engine
from decoyflow.io.errors import DecoyflowError, suggest
from decoyflow.registry.engines import COMMAND, ENGINES


def get_engine(name: str, options: EngineOptions | None = None) -> Engine:
    """The built-in engine `name`, or the one that `options.command` defines."""
    options = options or EngineOptions()
    if options.command and name in ENGINES:
        raise DecoyflowError(
            f"engine_options.{name} has a command, but {name} is built in. "
            "Give your engine another name, or set only its path."
        )
    if not options.command and name not in ENGINES:
        raise DecoyflowError(
            f"Unknown engine '{name}'. {suggest(name, ENGINES)} "
            f"To define a new engine, set engine_options.{name}.command."
        )
    module, kind = ENGINES.get(name, COMMAND).split(":")
    return getattr(import_module(module), kind)(name, options)
