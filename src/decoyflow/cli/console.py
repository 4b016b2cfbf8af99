"""What the terminal shows: progress, notes and the closing counts."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


def say(text: str) -> None:
    sys.stderr.write(text + "\n")


class _Terminal(logging.Handler):
    """Notes become lines. Progress moves a bar on a terminal, and is dropped elsewhere unless
    it counts finished steps.
    """

    def __init__(self, stack: ExitStack) -> None:
        super().__init__()
        self._stack = stack
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        steps = getattr(record, "steps", None)
        if record.name != "decoyflow.progress":
            say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())
        elif sys.stderr.isatty():
            done, total = steps or (None, None)
            bar = self._started()
            bar.update(
                bar.task_ids[0], description=record.getMessage(), completed=done, total=total
            )
        elif steps:
            say("[{}/{}] {}".format(*steps, record.getMessage()))

    def _started(self) -> Any:
        if self._bar is None:
            from rich import progress
            from rich.console import Console

            bar = progress.Progress(
                progress.SpinnerColumn(),
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=Console(stderr=True),
                transient=True,
            )
            self._bar = self._stack.enter_context(bar)
            bar.add_task("", total=None)
        return self._bar


@contextmanager
def logging_to_terminal() -> Iterator[None]:
    logger = logging.getLogger("decoyflow")
    with ExitStack() as stack:
        handler = _Terminal(stack)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        stack.callback(logger.removeHandler, handler)
        yield
