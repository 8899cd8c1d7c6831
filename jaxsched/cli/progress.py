"""Notes on what a command is doing, and a progress bar where there is a terminal to show it."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _Once(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (note := record.getMessage()) not in self.said:
            self.said.add(note)
            print(f"note: {note}", file=sys.stderr)


@contextmanager
def notes() -> Iterator[None]:
    """Show what the library logs in this block, each note once."""
    logger = logging.getLogger("jaxsched")
    handler, level = _Once(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields a function of a text and the share that is done."""
    if not sys.stderr.isatty():
        yield lambda text, share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("compiling", total=None)
        yield lambda text, share: bar.update(task, description=text, total=1, completed=share)
