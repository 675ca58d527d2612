"""Progress on a terminal, and silence in a pipe."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from epijoint.errors import ConvergenceWarning
from epijoint.progress import listening


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the current stage on standard error, if that is a terminal."""
    with warnings.catch_warnings():
        # The summary prints the result's warnings, without a line of source code.
        warnings.simplefilter("ignore", ConvergenceWarning)
        if not sys.stderr.isatty():
            yield
            return
        from rich import progress
        from rich.console import Console

        columns = (
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
        )
        bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
        tasks = {"Starting": bar.add_task("Starting", total=None)}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                bar.remove_task(tasks.popitem()[1])
                tasks[stage] = bar.add_task(stage, total=total or None)
            bar.update(tasks[stage], completed=done, total=total or None)

        def above_the_bar(record: logging.LogRecord) -> bool:
            bar.console.print(record.getMessage(), markup=False, highlight=False)
            return False

        logger = logging.getLogger("epijoint")
        logger.addFilter(above_the_bar)
        try:
            with bar, listening(update):
                yield
        finally:
            logger.removeFilter(above_the_bar)
