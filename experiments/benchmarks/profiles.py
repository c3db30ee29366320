"""Time and memory to read, fit and solve a file, against its length; and the fit beside a solve.

python -m experiments.benchmarks.profiles [--longest N]
"""

import argparse
import functools
import tempfile
import tracemalloc
from pathlib import Path

import jax
import numpy as np

import jhelm
from experiments.accuracy.outlines import ellipse, selig
from experiments.benchmarks.timing import best_times


def drag(body: jhelm.Body, detachment: str = "smooth") -> jax.Array:
    """C_x by the quicker method, beside which the fit's share is largest."""
    return jhelm.solve(body, detachment=detachment, method=jhelm.Hodograph()).drag_coefficient


def solve_file(path: Path) -> jax.Array:
    """The whole job."""
    return drag(jhelm.read_profile(path))


def scaling(longest: int) -> None:
    """Print a row for each tenfold length. Memory is the peak that Python and NumPy allocate."""
    print(f"{'points':>9} {'seconds':>8} {'µs/point':>9} {'MB':>7} {'bytes/point':>12} {'C_x':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ellipse.dat"
        for count in (10**power for power in range(3, 7) if 10**power <= longest):
            np.savetxt(path, selig(ellipse(2.0, count // 2 + 1)).T[:-1], "%.5f")
            job = functools.partial(solve_file, path)
            seconds = best_times({"job": job}, repeats=1 if count > 10**5 else 2)["job"]
            tracemalloc.start()
            result = job()
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(
                f"{count:9,} {seconds:8.3f} {1e6 * seconds / count:9.1f} {peak / 1e6:7.1f} "
                f"{peak / count:12.0f} {result:9.6f}"
            )


def design_step() -> None:
    """Print the compiled costs for 50 points."""
    x, y = ellipse(2.0, 50, 60.0)

    def value(y: jax.Array) -> jax.Array:
        return drag(jhelm.Profile(x, y), "edge")

    jobs = {
        "fit": jax.jit(lambda y: jhelm.Profile(x, y).canonical()),
        "fit and solve": jax.jit(value),
        "with the gradient": jax.jit(jax.value_and_grad(value)),
    }
    times = best_times({name: functools.partial(job, y) for name, job in jobs.items()}, 100)
    for name, seconds in times.items():
        print(f"{name:18} {1e3 * seconds:6.2f} ms {seconds / times['fit and solve']:5.2f}×")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--longest", type=int, default=1_000_000, help="points in the last file")
    scaling(parser.parse_args().longest)
    design_step()
