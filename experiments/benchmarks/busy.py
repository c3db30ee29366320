"""A default solve on a quiet machine, and beside one busy process for each core.

Run it with no variable such as OPENBLAS_NUM_THREADS set, as a user would.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator

import jax

import jhelm

ROUNDS, SOLVES = 5, 8


@contextlib.contextmanager
def busy_cores() -> Iterator[None]:
    spin = [sys.executable, "-c", "print(flush=True)\nwhile True: pass"]
    rivals = [subprocess.Popen(spin, stdout=subprocess.PIPE) for _ in os.sched_getaffinity(0)]
    try:
        for rival in rivals:
            rival.stdout.readline()
        yield
    finally:
        for rival in rivals:
            rival.kill()
            rival.communicate()


def mean_time() -> float:
    """The mean and not the best, which would pick the moments when a rival was put aside."""
    start = time.perf_counter()
    for _ in range(SOLVES):
        jax.block_until_ready(jhelm.solve(jhelm.Circle()))
    return (time.perf_counter() - start) / SOLVES


def main() -> None:
    mean_time()
    quiet, busy = [], []
    for _ in range(ROUNDS):
        quiet.append(mean_time())
        with busy_cores():
            busy.append(mean_time())
    alone, shared = statistics.median(quiet), statistics.median(busy)
    print(f"quiet {alone:.3f} s, busy {shared:.3f} s: {shared / alone:.2f}×")


if __name__ == "__main__":
    main()
