"""Results go to stdout, which may be closed, full or short of characters."""

import io
import os
import sys
from collections.abc import Iterable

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
