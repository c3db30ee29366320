"""The processes of a `jax.distributed` run: each solves its share, and all learn every row.

They talk only by meeting: each gives a state and some bytes, and gets everyone's. A process that
fails says so at one last meeting, so that the others do not wait for it.
"""

import contextlib
import time
from collections.abc import Callable, Iterator

import jax
import numpy as np
from jax.experimental.multihost_utils import process_allgather

from jhelm.errors import InputError

_WORKING, _DONE, _FAILED = range(3)
_MEETING_SECONDS = 1.0


class _PeerFailed(InputError):
    """Another process has stopped, and has told all the others."""


def is_writer() -> bool:
    """Whether this is the one process that reads and writes files."""
    return jax.process_index() == 0


def own_share(lanes: np.ndarray) -> np.ndarray:
    """The lanes that this process solves. Neighbours cost alike, so they are dealt out in turn."""
    return lanes[jax.process_index() :: jax.process_count()]


@contextlib.contextmanager
def telling_failure() -> Iterator[None]:
    """Pass an error in this block to the other processes, at their next meeting."""
    try:
        yield
    except (_PeerFailed, jax.errors.JaxRuntimeError):
        raise
    except BaseException as error:
        with contextlib.suppress(_PeerFailed):
            _meet(_FAILED, (str(error) or type(error).__name__).encode(errors="replace"))
        raise
    # So that even a failure at the very end of the block has a meeting to go to.
    _meet(_DONE, b"")


def require_same(identity: str) -> None:
    """Refuse to go on unless every process was asked for the same sweep."""
    if len(set(_meet(_WORKING, identity.encode())[1])) > 1:
        raise _PeerFailed("the processes were given different sweeps: give each the same inputs")


def pooled(rows: np.ndarray) -> np.ndarray:
    """The rows of all the processes."""
    return _pool(_WORKING, rows)[1]


def share_rows(
    batches: Iterator[list[np.ndarray]], width: int, take: Callable[[np.ndarray], None]
) -> None:
    """Hand the batches of every process to `take`, until all the processes are done."""
    held, met = [np.empty((0, width))], time.monotonic()

    def meet(state: int) -> bool:
        everyone_done, rows = _pool(state, np.concatenate(held))
        del held[1:]
        if len(rows):
            take(rows)
        return everyone_done

    period = _MEETING_SECONDS if jax.process_count() > 1 else 0.0
    for ended in batches:
        held.extend(ended)
        if time.monotonic() >= met + period:
            meet(_WORKING)
            met = time.monotonic()
    while not meet(_DONE):
        pass


def _pool(state: int, rows: np.ndarray) -> tuple[bool, np.ndarray]:
    states, parts = _meet(state, rows.tobytes())
    everything = np.frombuffer(b"".join(parts)).reshape(-1, rows.shape[1])
    return all(state == _DONE for state in states), everything


def _meet(state: int, data: bytes) -> tuple[list[int], list[bytes]]:
    if jax.process_count() == 1:
        return [state], [data]
    states, lengths = process_allgather(np.array([state, len(data)])).T.tolist()
    # Few sizes, since each new one is compiled.
    room = 1 << max(*lengths, 4095).bit_length()
    padded = process_allgather(np.frombuffer(data.ljust(room, b"\0"), np.uint8))
    parts = [part[:length].tobytes() for part, length in zip(padded, lengths, strict=True)]
    if _FAILED in states:
        process = states.index(_FAILED)
        raise _PeerFailed(f"process {process} stopped: {parts[process].decode()}")
    return states, parts
