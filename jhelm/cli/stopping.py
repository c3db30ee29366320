"""Ending the program at once, on Ctrl-C or SIGTERM.

Python handles a signal only when its main thread is free, and it crashes if it exits while XLA is
compiling. So another thread hears the signal, tidies up, and ends the process without unwinding.
"""

import contextlib
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from typing import NoReturn

from jhelm.runtime.atomic import discard_unfinished

_WORDS = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}
_TIDY_SECONDS = 0.7
_last_acts: list[Callable[[], object]] = []
_ending = threading.Lock()


@contextlib.contextmanager
def if_stopped(act: Callable[[], object]) -> Iterator[None]:
    """Do this if a signal ends the program within the block. Inner blocks go first."""
    _last_acts.append(act)
    try:
        yield
    finally:
        _last_acts.remove(act)


def watch_signals() -> None:
    """From now on, Ctrl-C and SIGTERM end the process, unless it was told to ignore them."""
    heard, told = socket.socketpair()
    told.setblocking(False)
    signal.set_wakeup_fd(told.fileno())
    for number in _WORDS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda *_: None)

    def watch() -> None:
        with told:
            while (number := heard.recv(1)[0]) not in _WORDS:
                pass
            leave(128 + number, _WORDS[signal.Signals(number)])

    threading.Thread(target=watch, name="jhelm-signals", daemon=True).start()


def leave(status: int, reason: str = "") -> NoReturn:
    """End the process now, whatever its other threads are doing."""

    def tidy() -> None:
        for act in _last_acts[::-1]:
            with contextlib.suppress(Exception):
                act()
        with contextlib.suppress(OSError, ValueError):
            sys.stderr.write(f"jhelm: error: {reason}\n" if reason else "")
            sys.stderr.flush()
            sys.stdout.flush()

    with _ending:
        # A pipe that nobody reads must not hold the process up.
        tidying = threading.Thread(target=tidy, daemon=True)
        tidying.start()
        tidying.join(_TIDY_SECONDS)
        discard_unfinished()
        os._exit(status)
