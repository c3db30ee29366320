"""The two exceptions that jhelm raises, and its two warnings."""

from typing import Any


class InputError(ValueError):
    """The problem, an option or a file is at fault. The message is one line and names the cause."""


class SolveError(RuntimeError):
    """A solve failed. `flow` holds what it had reached, with the status that says why."""

    def __init__(self, message: str, flow: Any = None) -> None:
        super().__init__(message)
        self.flow = flow


class ReadingWarning(UserWarning):
    """A profile's points can be read in two ways. The message names the option that settles it."""


class OptionWarning(UserWarning):
    """An option was given, but has no effect. The message says why."""
