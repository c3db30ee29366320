"""The command line. Its modules import JAX only inside functions, to keep --help quick."""

from jhelm.cli.app import main

__all__ = ["main"]
