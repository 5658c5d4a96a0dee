"""Progress of long work: a bar on a terminal, and a line now and then in a log."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from cellwright.common import interrupts

_LOG_EVERY_S = 15.0
_log = logging.getLogger(__name__)


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each unit of work."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    shown = console.is_terminal and _log.isEnabledFor(logging.INFO)
    bar = Progress(*columns, TimeRemainingColumn(), console=console, transient=True)
    task = bar.add_task(title, total=total)
    done, logged = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, logged
        interrupts.check()
        done += 1
        if shown:
            bar.advance(task)
        elif time.monotonic() - logged > _LOG_EVERY_S:
            _log.info("%s: %d of %d", title, done, total)
            logged = time.monotonic()

    with bar if shown else nullcontext():
        yield advance
