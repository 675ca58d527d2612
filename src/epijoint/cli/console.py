"""Writing to a terminal: progress, of which a pipe gets none, and tables."""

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

        # Meanwhile Rich puts whatever is logged above the bar.
        with bar, listening(update):
            yield


def aligned(rows: list[list[str]], left: tuple[int, ...] = (0,)) -> list[str]:
    """Lay out a table, with the columns in `left` flush left and the others flush right."""
    from rich.cells import cell_len

    widths = [max(cell_len(cell) for cell in column) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column in left else space + cell

    return ["  ".join(padded(*entry) for entry in enumerate(row)).rstrip() for row in rows]
