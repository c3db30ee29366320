"""Meshes in arrays of a larger shape, so that they share a program, and which are worth that."""

import math
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp

from jhelm.arrays import is_traced
from jhelm.checks import as_mesh, as_real
from jhelm.errors import InputError

LEAST_MESH = (21, 34)
MOST_MESH = (401, 801)
_LEAST_FILL = 2 / 3
"""A mesh is padded to a larger one only if its own nodes are this share of the padded ones."""


class Padded(tuple[int, int]):
    """A `mesh` that is only the arrays' shape. A copy of the method can tell it from a new mesh."""


def as_shape(mesh: Any) -> tuple[int, int]:
    """The shape of a method's arrays."""
    if _is_traced(mesh):
        raise InputError(
            "a traced mesh needs padded_to, the shape of the arrays that hold each of its values: "
            "for example, Relaxation(mesh=mesh, padded_to=(101, 201))"
        )
    return mesh if isinstance(mesh, Padded) else as_mesh(mesh, LEAST_MESH, MOST_MESH)


def as_padding(shape: Any) -> Padded:
    """The shape that `padded_to` gives."""
    if _is_traced(shape):
        raise InputError("padded_to is the shape of the arrays, so it cannot be traced")
    return Padded(as_mesh(shape, LEAST_MESH, MOST_MESH, "padded_to"))


def as_nodes(mesh: Any) -> Any:
    """The counts (M, N) of a mesh that may be traced. A traced fraction becomes 0, which is bad."""
    if not _is_traced(mesh):
        return as_mesh(mesh, LEAST_MESH, MOST_MESH)
    nodes = as_real(mesh)
    if nodes.shape != (2,):
        raise InputError(f"mesh must be two whole numbers (M, N), got an array {nodes.shape}")
    return jnp.where(nodes == nodes.round(), nodes, 0)


def _is_traced(mesh: Any) -> bool:
    return any(map(is_traced, jax.tree.leaves(mesh)))


def pad_together(meshes: Sequence[tuple[int, int]]) -> list[list[int]]:
    """The indices of the meshes, largest first, in sets that are worth padding to one shape."""
    sets: list[list[int]] = []
    for index in sorted(range(len(meshes)), key=lambda index: -math.prod(meshes[index])):
        for members in sets:
            shape = common_shape([meshes[member] for member in (*members, index)])
            if math.prod(meshes[index]) >= _LEAST_FILL * math.prod(shape):
                members.append(index)
                break
        else:
            sets.append([index])
    return sets


def common_shape(meshes: Sequence[tuple[int, int]]) -> tuple[int, int]:
    """The smallest shape that holds each of the meshes."""
    return max(mesh[0] for mesh in meshes), max(mesh[1] for mesh in meshes)
