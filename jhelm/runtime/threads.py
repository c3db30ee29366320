"""Sharing the machine: BLAS on one thread, and waits that Ctrl-C can end."""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_holders = 0
_limits = contextlib.ExitStack()


@functools.cache
def _blas(with_scipy: bool) -> ThreadpoolController:
    """The loaded libraries, which take milliseconds to find. SciPy brings the one JAX calls."""
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread until the last such block, in any thread, has ended.

    Our matrices are too small to gain from more, and its threads spin as they wait for each other,
    which makes a solve several times slower whenever a core is busy.
    """
    global _holders
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        # JAX may load SciPy's BLAS within the block, and only a loaded library can be limited.
        import scipy.linalg  # noqa: F401
    with _lock:
        if not _holders:
            _limits.enter_context(_blas("scipy.linalg" in sys.modules).limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limits.close()


def wait_for(array: Any) -> None:
    """Wait until JAX has computed an array. Its own wait is deaf to Ctrl-C."""
    if isinstance(array, jax.core.Tracer | np.ndarray | np.generic) or array.is_ready():
        return
    ready = threading.Event()

    def block() -> None:
        # Whoever reads the array gets any error.
        with contextlib.suppress(Exception):
            array.block_until_ready()
        ready.set()

    # No daemon: Python must not exit under a computation that is still running.
    threading.Thread(target=block, name="jhelm-wait").start()
    ready.wait()
