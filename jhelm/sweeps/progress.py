"""A sweep's progress bar, on a terminal's stderr."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from typing import Any

Report = Callable[[int, int], None]
"""Told how many lanes are finished, and how many there are."""


@contextlib.contextmanager
def progress_bar(
    shown: bool = True, guard: Callable[..., Any] = contextlib.nullcontext
) -> Iterator[Report]:
    """A function to report to; silent unless stderr is a terminal.

    `guard` is a context around the bar, and is given the function that clears it.
    """
    if not (shown and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        "lanes in",
        progress.TimeElapsedColumn(),
        "and to go",
        progress.TimeRemainingColumn(),
    )
    bar = progress.Progress(*columns, console=Console(stderr=True), transient=True)
    with guard(bar.stop), bar:

        def report(done: int, total: int) -> None:
            # Lanes of an earlier run start the bar off, and so do not count towards its speed.
            if not bar.task_ids:
                bar.add_task("sweep", total=total, completed=done)
            bar.update(bar.task_ids[0], completed=done)

        yield report
