"""Whole `jhelm.sweep` calls beside loops of single solves, ours and NumPy's or SciPy's.

Run as `python -m experiments.benchmarks.sweeps`. Compile time is left out of every ratio. A sweep
uses every core and a loop one, so each line also gives the ratio in processor time.
"""

import argparse
import functools
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jhelm
from experiments.benchmarks import numpy_relaxation
from experiments.benchmarks.scipy_hodograph import solve_by_collocation, solve_by_series
from experiments.benchmarks.timing import best_times
from jhelm.runtime.cache import enable_cache

Contenders = dict[str, Callable[[], Any]]


def race(contenders: Contenders, repeats: int) -> tuple[dict[str, np.ndarray], list]:
    """Each contender's least wall and processor time, and their results."""
    results, processor = {}, {name: [] for name in contenders}

    def call(name: str) -> None:
        start = time.process_time()
        results[name] = contenders[name]()
        processor[name].append(time.process_time() - start)

    wall = best_times({name: functools.partial(call, name) for name in contenders}, repeats)
    costs = {name: np.array([wall[name], min(processor[name][1:])]) for name in contenders}
    return costs, list(results.values())


def show(costs: dict[str, np.ndarray], factor: float = 1.0) -> None:
    """Print the times over the first one's. A loop over part of the lanes counts `factor` times."""
    for name, cost in costs.items():
        cost = cost * (factor if "loop" in name else 1.0)
        ratio, in_processor = cost / next(iter(costs.values()))
        print(f"  {name:46}{cost[0]:8.3f} s {ratio:7.2f}× ({in_processor:.2f}× in processor time)")


def short_at_first(run: Callable[[int], Any]) -> Callable[[], Any]:
    """A run whose first call, which only compiles it, has a limit of one iteration."""
    limits = itertools.chain([1], itertools.repeat(20_000))
    return lambda: run(next(limits))


def angles(body: jhelm.Body, **inputs: Any) -> np.ndarray:
    """The detachment angles of a sweep, all of whose lanes must converge."""
    table = jhelm.sweep(body, progress=False, **inputs)
    if not table["converged"].all():
        raise RuntimeError(f"a lane failed: {table['status'].values}")
    return table["detachment_angle"].values.ravel()


def angle(body: jhelm.Body, method: Any) -> float:
    """The detachment angle of a single solve."""
    return float(jhelm.solve(body, method=method).detachment_angle)


def compare_relaxation(whole: bool) -> None:
    """32 lanes at 41x68, each to the paper's stop rule."""
    omegas, steps, mesh = np.linspace(0.01, 0.045, 8), [0.4, 0.5, 0.75, 1.0], (41, 68)
    lanes = list(itertools.product(omegas, steps))
    # One lane for each Δt, from each quarter of the range of ω.
    sample = range(32) if whole else [2, 15, 16, 29]
    body, part = jhelm.Circle(), f"{len(sample)} of 32"

    def swept(limit: int) -> Any:
        options = {"omega": omegas, "dt": steps, "mesh": mesh, "max_iterations": limit}
        return jhelm.sweep(body, progress=False, **options)

    def ours(limit: int) -> list[float]:
        methods = (jhelm.Relaxation(mesh, *lanes[k], max_iterations=limit) for k in sample)
        return [float(jhelm.solve(body, method=m, throw=False).detachment_angle) for m in methods]

    def baseline(limit: int) -> list[float]:
        runs = (numpy_relaxation.solve(mesh, *lanes[k], max_iterations=limit) for k in sample)
        return [run.detachment_angle for run in runs]

    print("Relaxation, 32 lanes at 41x68; a part of them is scaled by its splitting steps")
    runs = {"sweep": swept, f"loop of solve, {part}": ours, f"NumPy loop, {part}": baseline}
    costs, (table, *loops) = race({name: short_at_first(run) for name, run in runs.items()}, 1)
    work, found = (table[name].values.ravel() for name in ("splitting_steps", "detachment_angle"))
    show(costs, work.sum() / work[sample].sum())
    gaps = (f"{abs(found[sample] - loop).max():.0e}°" for loop in loops)
    print(f"  {int(table['converged'].sum())} lanes converged; the loops' angles differ by", *gaps)


def compare_meshes(whole: bool) -> None:
    """Meshes that are padded to one shape, where a single solve has only its own."""
    omegas, meshes = [0.01, 0.02, 0.03, 0.04], [(35, 56), (41, 68)]
    inputs = {"omega": omegas, "mesh": meshes, "accelerate": True}

    def ours() -> list[float]:
        lanes = itertools.product(omegas, meshes)
        return [angle(jhelm.Circle(), jhelm.Relaxation(m, w, accelerate=True)) for w, m in lanes]

    print("Relaxation, accelerated, 8 lanes at 35x56 and 41x68 in one shape")
    show(race({"sweep": lambda: angles(jhelm.Circle(), **inputs), "loop of solve": ours}, 2)[0])


def compare_hodograph(whole: bool) -> None:
    """1,000 ellipses. With 50 terms the angle is within 1e-6°, as the baselines' is."""
    axes, stride = np.geomspace(0.25, 8.0, 1000), 1 if whole else 10
    body, part = jhelm.Ellipse(1.0), f"{1000 // stride} of 1,000"
    exact = angles(body, a=axes, terms=192)

    def loop(solver: Callable[[float], Any]) -> Callable[[], list]:
        return lambda: [float(solver(a)) for a in axes[::stride]]

    def ours(a: Any) -> Any:
        return jhelm.solve(jhelm.Ellipse(a), method=jhelm.Hodograph(50)).detachment_angle

    print("Hodograph, 1,000 ellipses from 0.25:1 to 8:1")
    costs, results = race(
        {
            "sweep, 50 terms": lambda: angles(body, a=axes, terms=50),
            "sweep, default terms": lambda: angles(body, a=axes, method="hodograph"),
            f"loop of solve, 50 terms, {part}": loop(ours),
            f"loop of jit(angle alone), {part}": loop(jax.jit(ours)),
            f"SciPy loop, the series, {part}": loop(lambda a: solve_by_series(a)[0]),
            f"SciPy loop, our equations, {part}": loop(lambda a: solve_by_collocation(a)[0]),
        },
        repeats=5,
    )
    show(costs, stride)
    errors = (abs(v - exact[:: len(exact) // len(v)]).max() for v in results)
    print("  their angles' errors:", *(f"{error:.0e}°" for error in errors))


def compare_newton(whole: bool) -> None:
    """16 ellipses."""
    axes, method = np.linspace(1.0, 3.0, 16), jhelm.Newton() if whole else jhelm.Newton((41, 68))
    print(f"Newton, 16 ellipses at {method.mesh[0]}x{method.mesh[1]}")
    contenders = {
        "sweep": lambda: angles(jhelm.Ellipse(1.0), a=axes, method=method),
        "loop of solve": lambda: [angle(jhelm.Ellipse(a), method) for a in axes],
    }
    show(race(contenders, repeats=3)[0])


def one_size(lanes: int) -> None:
    """Print the wall and processor time of a sweep to a file, and this process's peak memory."""
    import resource

    def clocks() -> np.ndarray:
        return np.array([time.perf_counter(), time.process_time()])

    with tempfile.TemporaryDirectory() as folder:

        def run(count: int) -> np.ndarray:
            out, start = Path(folder, f"{count}.nc"), clocks()
            angles(jhelm.Ellipse(1.0), a=np.geomspace(0.25, 8.0, count), terms=50, out=out)
            return clocks() - start

        run(1001)
        print(*run(lanes), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def compare_sizes(whole: bool) -> None:
    """Ten times the lanes, each size in a process of its own, checkpoints and file included."""
    sizes = (20_000, 200_000) if whole else (3_000, 30_000)
    command = [sys.executable, "-m", "experiments.benchmarks.sweeps", "--size"]
    # The first run fills the compilation cache, so that the compiler's memory counts in neither.
    _, small, large = (
        np.array(subprocess.check_output([*command, str(size)], text=True).split(), float)
        for size in (1000, *sizes)
    )
    ratios = large / small
    print(f"Hodograph, {sizes[0]:,} and {sizes[1]:,} lanes: {small[0]:.2f} s and {large[0]:.2f} s")
    print("  {:.2f}× the time ({:.2f}× in processor time), {:.2f}× the memory".format(*ratios))


STUDIES = {
    "relaxation": compare_relaxation,
    "meshes": compare_meshes,
    "hodograph": compare_hodograph,
    "newton": compare_newton,
    "sizes": compare_sizes,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    parser.add_argument("--whole", action="store_true", help="every lane and the full sizes")
    parser.add_argument("--size", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    enable_cache()
    if arguments.size:
        one_size(arguments.size)
    else:
        for study in arguments.only:
            STUDIES[study](arguments.whole)
