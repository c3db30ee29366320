"""Live progress of one solve, on a terminal's stderr."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from jhelm.cli.stopping import if_stopped


@contextlib.contextmanager
def live_progress() -> Iterator[Callable[[int, float], None]]:
    """A function to report an iteration and its change to; silent unless stderr is a terminal."""
    if not sys.stderr.isatty():
        yield lambda iteration, change: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}"))
    progress = Progress(*columns, console=Console(stderr=True), transient=True)
    with if_stopped(progress.stop), progress:
        task = progress.add_task("solving (the first run of a kind also compiles)", total=None)
        yield lambda iteration, change: progress.update(
            task, description=f"iteration {iteration}, change in the free line {change:.2e}"
        )
