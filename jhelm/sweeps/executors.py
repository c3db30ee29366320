"""A user's executor or Dask client, behind one interface, with its failures in plain words."""

import contextlib
import logging
import math
import pickle
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from typing import Any

from jhelm.errors import InputError, SolveError
from jhelm.runtime.version import edition
from jhelm.sweeps.devices import cores
from jhelm.sweeps.worker import SAME_EVERYWHERE, require_edition

_CONNECT_SECONDS = 10
_COUNT_SECONDS = 1.0  # how often a cluster's workers are counted
_EMPTY_SECONDS = 3.0  # how long it may have none before the user is told
_HARMLESS = r"os\.fork\(\) was called|This process .* is multi-threaded|Sending large graph"


class Pool:
    """Any `concurrent.futures.Executor`."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def size(self) -> int:
        """How many calls it runs at once. The standard executors have no public way to say."""
        return getattr(self._executor, "_max_workers", None) or cores()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        """Start a call of one of jhelm's functions."""
        with self._explaining(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", _HARMLESS)
            call = _sealed(function, *arguments)
            try:
                return self._executor.submit(pickle.loads, call)
            except RuntimeError as error:  # as from a pool that has been shut down
                raise BrokenExecutor(error) from None

    def result(self, future: Future) -> Any:
        with self._explaining():
            return future.result()

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            if not (error.name or "").startswith("jhelm"):
                raise InputError(f"a worker cannot import what jhelm needs: {error}") from None
            raise InputError(f"a worker has no jhelm or an older one: {SAME_EVERYWHERE}") from None
        except BrokenExecutor as error:
            raise SolveError(f"the executor has stopped: {error}") from None
        except CancelledError:
            raise SolveError("the executor has cancelled a batch") from None


class Cluster(Pool):
    """A Dask client. Its scheduler gives a lost worker's calls to another."""

    def __init__(self, client: Any) -> None:
        if client.asynchronous or client.status != "running":
            state = "asynchronous" if client.asynchronous else client.status
            raise InputError(f"the Dask client is {state}: make one with Client(ADDRESS)")
        super().__init__(client.get_executor(pure=False))
        self._client, self._size = client, 0
        self._counted, self._warn_at = -math.inf, time.monotonic() + _EMPTY_SECONDS
        # Each call is checked too, since workers may join later. One may also be dying just now.
        with self._explaining():
            call = _sealed(require_edition, edition())
            answers = client.run(pickle.loads, call, on_error="return")
            for answer in answers.values():
                if isinstance(answer, InputError | ImportError):
                    raise answer

    def size(self) -> int:
        """The threads of all the workers. With none, one call waits at the scheduler."""
        if (now := time.monotonic()) > self._counted + _COUNT_SECONDS:
            with self._explaining():
                self._size, self._counted = sum(self._client.nthreads().values()), now
            if self._size:
                self._warn_at = now + _EMPTY_SECONDS
            elif now > self._warn_at:
                logging.getLogger("jhelm").warning("jhelm: the cluster has no worker: waiting")
                self._warn_at = math.inf
        return max(self._size, 1)

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            with super()._explaining():
                yield
        except KilledWorker:
            raise SolveError(
                "one batch was under way on several workers as they died: if they ran out of "
                "memory, give the sweep a lower memory"
            ) from None
        except Exception:
            if self._client.status == "running":
                raise
            raise SolveError("the connection to the Dask scheduler was lost") from None


def as_pool(executor: Any) -> Pool:
    """Check what the user gave as `executor`."""
    # Whoever has a client has imported Dask.
    if isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ())):
        return Cluster(executor)
    if not isinstance(executor, Executor):
        raise InputError(
            f"executor must be a Dask Client or a concurrent.futures.Executor, got {executor!r:.60}"
        )
    return Pool(executor)


@contextlib.contextmanager
def connected(address: str) -> Iterator[Any]:
    """A Dask client of the scheduler at an address, secured as Dask's own configuration says."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install jhelm with its [cluster] extra") from None
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786")
    with _dask_silenced():
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            yield client


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask would log each failure at length, beside our one line."""
    names = [name for name in logging.root.manager.loggerDict if name.startswith("distributed")]
    with contextlib.ExitStack() as stack:
        for logger in map(logging.getLogger, names):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield


def _sealed(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes that make the call as they are unpickled.

    So a scheduler need not have jhelm, and a worker that lacks it fails only this call.
    """

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.dumps(Call())
