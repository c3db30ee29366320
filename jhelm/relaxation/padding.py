"""Which meshes of a sweep are worth padding to one shape, so that they share a program."""

import math
from collections.abc import Sequence

_LEAST_FILL = 2 / 3
"""A mesh is padded to a larger one only if its own nodes are this share of the padded ones."""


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
