"""Whole `Newton` solves on two meshes, beside one sparse LU solve of a Laplacian on each."""

import argparse
import time
from functools import partial

import jax
import numpy as np
import scipy.sparse
from scipy.sparse.linalg import splu

import jhelm
from experiments.benchmarks.timing import best_times
from jhelm.cli.inputs import parse_mesh


def nine_point_laplacian(mesh: tuple[int, int]) -> scipy.sparse.csc_array:
    """The compact stencil: 20 at the centre, −4 at the sides and −1 at the corners."""
    across, along = (
        scipy.sparse.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)) for n in mesh
    )
    return (36 * scipy.sparse.eye_array(np.prod(mesh)) - scipy.sparse.kron(along, across)).tocsc()


def solve(mesh: tuple[int, int], a: float) -> jhelm.Flow:
    return jhelm.solve(jhelm.Ellipse(a), method=jhelm.Newton(mesh=mesh))


def compare(meshes: list[tuple[int, int]]) -> None:
    """Print each mesh's times and working memory, and how they grow from the first to the last."""
    contenders, memory = {}, {}
    for mesh in meshes:
        start, matrix = time.perf_counter(), nine_point_laplacian(mesh)
        value = jax.jit(partial(solve, mesh)).lower(1.0).compile()
        sizes, seconds = value.memory_analysis(), time.perf_counter() - start
        memory[mesh] = sizes.temp_size_in_bytes + sizes.output_size_in_bytes
        print(f"{mesh}: compiled in {seconds:.0f} s, working memory {memory[mesh] / 1e6:.1f} MB")
        gradient = jax.jit(jax.value_and_grad(lambda a, m=mesh: solve(m, a).detachment_angle))
        contenders |= {
            f"splu {mesh}": lambda matrix=matrix: splu(matrix).solve(np.ones(matrix.shape[0])),
            f"value {mesh}": partial(solve, mesh, 1.0),
            f"gradient {mesh}": partial(gradient, 1.0),
        }
    times = best_times(contenders, repeats=7)
    for mesh in meshes:
        lu, value, gradient = (times[f"{name} {mesh}"] for name in ("splu", "value", "gradient"))
        print(f"{mesh}: {value:.3f} s, {value / lu:.2f} of splu; ", end="")
        print(f"value and gradient / value {gradient / value:.2f}")
    first, last = meshes[0], meshes[-1]
    print(f"nodes × {np.prod(last) / np.prod(first):.1f}", end=", ")
    print(f"time × {times[f'value {last}'] / times[f'value {first}']:.1f}", end=", ")
    print(f"memory × {memory[last] / memory[first]:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", nargs="*", default=[(101, 201), (321, 640)], type=parse_mesh)
    compare(parser.parse_args().meshes)
