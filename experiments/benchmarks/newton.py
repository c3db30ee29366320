"""A whole `Newton` solve beside one sparse LU solve of a Laplacian on the same mesh."""

import argparse
import resource
import sys
import time

import jax
import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

import jhelm
from experiments.timing import best_times
from jhelm.cli.inputs import parse_mesh


def nine_point_laplacian(mesh: tuple[int, int]) -> scipy.sparse.csc_array:
    """The compact stencil: 20 at the centre, −4 at the sides and −1 at the corners."""
    across, along = (
        scipy.sparse.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) for n in mesh
    )
    return (36 * scipy.sparse.eye_array(np.prod(mesh)) - scipy.sparse.kron(along, across)).tocsc()


def compare(mesh: tuple[int, int]) -> None:
    """Print the times, their ratios and the process's peak memory."""
    method, matrix = jhelm.Newton(mesh=mesh), nine_point_laplacian(mesh)

    def solve(a: float) -> jhelm.Flow:
        return jhelm.solve(jhelm.Ellipse(a), method=method)

    def peak() -> str:
        unit = 1 if sys.platform == "darwin" else 1024
        return (
            f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.2f} GB"
        )

    start = time.perf_counter()
    solve(1.0)
    print(f"{mesh}: first call {time.perf_counter() - start:.0f} s, {peak()}")
    gradient = jax.jit(jax.value_and_grad(lambda a: solve(a).detachment_angle))
    start = time.perf_counter()
    jax.block_until_ready(gradient(1.0))
    print(f"  first gradient {time.perf_counter() - start:.0f} s, {peak()}")
    times = best_times(
        {
            "splu": lambda: splu(matrix).solve(np.ones(matrix.shape[0])),
            "value": lambda: solve(1.0),
            "gradient": lambda: gradient(1.0),
        },
        repeats=3,
    )
    print("  " + ", ".join(f"{name} {seconds:.3f} s" for name, seconds in times.items()))
    print(f"  Newton / splu {times['value'] / times['splu']:.2f}")
    print(f"  value and gradient / value {times['gradient'] / times['value']:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", nargs="?", default="101x201", type=parse_mesh)
    compare(parser.parse_args().mesh)
