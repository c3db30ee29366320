"""Whole `jhelm.sweep` calls beside loops of single solves, ours and NumPy's or SciPy's.

Run as `python -m experiments.benchmarks.sweeps`. Compile time is left out of every ratio. A sweep
uses every core and a loop one, so each line also gives the ratio in processor time.
"""

import argparse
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
from experiments.benchmarks import numpy_relaxation, scipy_hodograph
from experiments.timing import best_times
from jhelm.cli.cache import enable_cache


def race(
    contenders: dict[str, tuple[Callable[[], Any], float]], repeats: int
) -> dict[str, np.ndarray]:
    """Print each contender's time, multiplied by its factor, over the first's; return results."""
    results: dict[str, np.ndarray] = {}
    processor: dict[str, list[float]] = {name: [] for name in contenders}

    def timed(name: str) -> Callable[[], None]:
        def call() -> None:
            start = time.process_time()
            results[name] = np.asarray(contenders[name][0](), float)
            processor[name].append(time.process_time() - start)

        return call

    wall = best_times({name: timed(name) for name in contenders}, repeats)
    costs = {
        name: factor * np.array([wall[name], min(processor[name][1:])])
        for name, (_, factor) in contenders.items()
    }
    for name, cost in costs.items():
        ratio, in_processor = cost / next(iter(costs.values()))
        print(f"  {name:46}{cost[0]:8.3f} s {ratio:7.2f}× ({in_processor:.2f}× in processor time)")
    return results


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
    table = jhelm.sweep(jhelm.Circle(), omega=omegas, dt=steps, mesh=mesh, progress=False)
    work = table["splitting_steps"].values.ravel()
    factor, part = work.sum() / work[sample].sum(), f"{len(sample)} of 32"

    def ours() -> list[float]:
        return [angle(jhelm.Circle(), jhelm.Relaxation(mesh, *lanes[lane])) for lane in sample]

    def baseline() -> list[float]:
        return [numpy_relaxation.solve(mesh, *lanes[lane]).detachment_angle for lane in sample]

    print("Relaxation, 32 lanes at 41x68; a part of them is scaled by its splitting steps")
    swept, *loops = race(
        {
            "sweep": (lambda: angles(jhelm.Circle(), omega=omegas, dt=steps, mesh=mesh), 1),
            f"loop of solve, {part}": (ours, factor),
            f"loop of NumPy and LAPACK, {part}": (baseline, factor),
        },
        repeats=1,
    ).values()
    print("  the loops' angles differ by", *(f"{abs(v - swept[sample]).max():.0e}°" for v in loops))


def compare_meshes(whole: bool) -> None:
    """Meshes that are padded to one shape, where a single solve has only its own."""
    omegas, meshes = [0.01, 0.02, 0.03, 0.04], [(35, 56), (41, 68)]
    inputs = {"omega": omegas, "mesh": meshes, "accelerate": True}

    def ours() -> list[float]:
        lanes = itertools.product(omegas, meshes)
        return [angle(jhelm.Circle(), jhelm.Relaxation(m, w, accelerate=True)) for w, m in lanes]

    print("Relaxation, accelerated, 8 lanes at 35x56 and 41x68 in one shape")
    race({"sweep": (lambda: angles(jhelm.Circle(), **inputs), 1), "loop of solve": (ours, 1)}, 2)


def compare_hodograph(whole: bool) -> None:
    """1,000 ellipses. With 50 terms the angle is within 1e-6°, as the baselines' is."""
    axes, stride = np.geomspace(0.25, 8.0, 1000), 1 if whole else 10
    body, part = jhelm.Ellipse(1.0), f"{1000 // stride} of 1,000"
    exact = angles(body, a=axes, terms=192)

    def loop(solver: Callable[[float], Any]) -> tuple[Callable[[], list], float]:
        return lambda: [float(solver(a)) for a in axes[::stride]], stride

    def ours(a: Any) -> Any:
        return jhelm.solve(jhelm.Ellipse(a), method=jhelm.Hodograph(50)).detachment_angle

    print("Hodograph, 1,000 ellipses from 0.25:1 to 8:1")
    results = race(
        {
            "sweep, 50 terms": (lambda: angles(body, a=axes, terms=50), 1),
            "sweep, default terms": (lambda: angles(body, a=axes, method="hodograph"), 1),
            f"loop of solve, 50 terms, {part}": loop(ours),
            f"loop of jit(solve), 50 terms, {part}": loop(jax.jit(ours)),
            f"SciPy, the series, {part}": loop(lambda a: scipy_hodograph.solve_by_series(a)[0]),
            f"SciPy, our equations, {part}": loop(
                lambda a: scipy_hodograph.solve_by_collocation(a)[0]
            ),
        },
        repeats=3,
    )
    errors = (abs(v - exact[:: len(exact) // len(v)]).max() for v in results.values())
    print("  their angles' errors:", *(f"{error:.0e}°" for error in errors))


def compare_newton(whole: bool) -> None:
    """16 ellipses."""
    axes, method = np.linspace(1.0, 3.0, 16), jhelm.Newton() if whole else jhelm.Newton((41, 68))
    print(f"Newton, 16 ellipses at {method.mesh[0]}x{method.mesh[1]}")
    race(
        {
            "sweep": (lambda: angles(jhelm.Ellipse(1.0), a=axes, method=method), 1),
            "loop of solve": (lambda: [angle(jhelm.Ellipse(a), method) for a in axes], 1),
        },
        repeats=3,
    )


def one_size(lanes: int) -> None:
    """Print the seconds of a sweep to a file, and the peak memory of this process."""
    import resource

    with tempfile.TemporaryDirectory() as folder:

        def run(count: int) -> float:
            out, start = Path(folder, f"{count}.nc"), time.perf_counter()
            angles(jhelm.Ellipse(1.0), a=np.geomspace(0.25, 8.0, count), terms=50, out=out)
            return time.perf_counter() - start

        run(1001)
        print(run(lanes), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def compare_sizes(whole: bool) -> None:
    """Ten times the lanes, each size in a process of its own, checkpoints and file included."""
    sizes = (20_000, 200_000) if whole else (3_000, 30_000)
    command = [sys.executable, "-m", "experiments.benchmarks.sweeps", "--size"]
    # The first run fills the compilation cache, so that the compiler's memory counts in neither.
    _, small, large = (
        np.array(subprocess.check_output([*command, str(size)], text=True).split(), float)
        for size in (1000, *sizes)
    )
    print(f"Hodograph, {sizes[0]:,} and {sizes[1]:,} lanes: {small[0]:.2f} s and {large[0]:.2f} s")
    print("  {:.2f}× the time, {:.2f}× the peak memory".format(*(large / small)))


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
