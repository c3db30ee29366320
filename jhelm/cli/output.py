"""What a command shows: results on stdout, which may be closed or full, and progress on stderr."""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator

from jhelm.cli.stopping import if_stopped
from jhelm.errors import InputError


def tolerate_any_encoding() -> None:
    """Have stdout escape what its encoding lacks, such as σ in a Windows code page."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def show(lines: Iterable[str]) -> None:
    """Print these lines. A reader that has seen enough, as `head` does, is no error."""
    try:
        sys.stdout.writelines(f"{line}\n" for line in lines)
        sys.stdout.flush()
    except OSError as error:
        # Python would otherwise try again, and fail, as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot print the results: {error.strerror}") from None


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
