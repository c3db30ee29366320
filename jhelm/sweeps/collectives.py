"""The processes of a program that has called `jax.distributed.initialize`, or this one alone."""

import contextlib
import os
import sys
from collections.abc import Iterator

import jax
import numpy as np
from jax.experimental.multihost_utils import process_allgather


class Collectives:
    """What `Links` offers, by way of JAX."""

    def __init__(self) -> None:
        self.count, self.index = jax.process_count(), jax.process_index()
        if self.count > 1:
            with _stdout_to_stderr():
                self.exchange(b"")

    def close(self) -> None:
        """The runtime belongs to the caller."""

    def exchange(self, message: bytes) -> list[bytes | None]:
        """The message of every process, in order."""
        if self.count == 1:
            return [message]
        lengths = process_allgather(np.array(len(message))).tolist()
        # Few sizes, since each new one is compiled.
        room = 1 << max(*lengths, 4095).bit_length()
        padded = process_allgather(np.frombuffer(message.ljust(room, b"\0"), np.uint8))
        return [part[:length].tobytes() for part, length in zip(padded, lengths, strict=True)]


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Gloo prints a greeting from C++ when it first connects, which must not join the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
