"""Products of arrays, in a form that a GPU's compiler cannot fail on. Use them in place of `@`.

XLA fuses the slices and reshapes around a matrix product into the product's own kernel, and only
then looks for tiles that suit them all. In JAX 0.10 it gives up if its tiles do not fit. Whether
they do depends on every size, and `vmap` or a derivative can make a matrix of any vector.

So a product stays one operation of ours until the program is lowered, when all its axes are known.
A CPU then gets the usual product. Any other device gets a plain stack of matrices between barriers,
which leave nothing to fuse.
"""

import math
import string
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

from jhelm.arrays.namespace import is_host, xp

Axes = tuple[str, str]
"""A letter for each axis of the left factor, and for each axis of the right one."""


def matmul(left: Any, right: Any) -> Any:
    """`left @ right`, where the right factor is a vector or a matrix."""
    if right.ndim > 2:
        raise ValueError("the right factor is a stack of matrices: name its axes with einsum")
    if is_host() or (isinstance(left, np.ndarray) and isinstance(right, np.ndarray)):
        return left @ right
    return tensordot(left, right)


def tensordot(left: Any, right: Any) -> Array:
    """The sum over the left factor's last axis and the right factor's first."""
    if is_host():
        return xp.tensordot(left, right, 1)
    rows, columns = "abcdefghij"[: left.ndim - 1], "qrstuvwxyz"[: right.ndim - 1]
    return einsum(f"{rows}k,k{columns}->{rows}{columns}", left, right)


def einsum(subscripts: str, left: Any, right: Any) -> Array:
    """`jnp.einsum` for two factors. Each letter must be in at least two of the three places."""
    if is_host():
        return np.einsum(subscripts, left, right, optimize=True)
    factors, wanted = subscripts.split("->")
    first, second = factors.split(",")
    kind = jnp.result_type(left, right)
    left, right = (x if x.dtype == kind else x.astype(kind) for x in (left, right))
    summed = "".join(letter for letter in first if letter not in wanted)
    result = _product.bind(left, right, axes=(first, second), summed=summed)
    return _arranged(result, "".join(_result_axes((first, second), summed)), wanted)


def _result_axes(axes: Axes, summed: str) -> tuple[str, str, str]:
    """The result's axes in order: those of both factors, the left's own, and the right's own."""
    first, second = axes
    return (
        "".join(letter for letter in first if letter in second and letter not in summed),
        "".join(letter for letter in first if letter not in second),
        "".join(letter for letter in second if letter not in first),
    )


def _arranged(array: Array, letters: str, wanted: str) -> Array:
    return array if letters == wanted else jax.lax.transpose(array, [*map(letters.index, wanted)])


def _usual(left: Array, right: Array, *, axes: Axes, summed: str) -> Array:
    shared = _result_axes(axes, summed)[0]
    places: Any = [[[*map(side.index, letters)] for side in axes] for letters in (summed, shared)]
    return jax.lax.dot_general(left, right, places)


def _between_barriers(left: Array, right: Array, *, axes: Axes, summed: str) -> Array:
    shared, rows, columns = _result_axes(axes, summed)
    sizes = dict(zip("".join(axes), left.shape + right.shape, strict=True))

    def size(letters: str) -> int:
        return math.prod(sizes[letter] for letter in letters)

    def stacked(factor: Array, letters: str, *groups: str) -> Array:
        return _arranged(factor, letters, "".join(groups)).reshape([*map(size, groups)])

    # XLA makes a sum of a product with a vector, and needs no tiles for it.
    if 1 in map(size, (rows, summed, columns)):
        return _usual(left, right, axes=axes, summed=summed)
    stack = [shared] if size(shared) > 1 else []
    spare = "" if stack else shared
    left = stacked(left, axes[0], *stack, spare + rows, summed)
    right = stacked(right, axes[1], *stack, spare + summed, columns)
    result = jax.lax.optimization_barrier(jnp.matmul(*jax.lax.optimization_barrier((left, right))))
    return result.reshape([sizes[letter] for letter in shared + rows + columns])


def _result_type(left: Any, right: Any, **letters: Any) -> Any:
    return jax.make_jaxpr(partial(_usual, **letters))(left, right).out_avals[0]


def _transposed(side: int, cotangent: Array, *factors: Any, axes: Axes, summed: str) -> Array:
    """The cotangent of the factor on one side."""
    result = "".join(_result_axes(axes, summed))
    return einsum(f"{result},{axes[1 - side]}->{axes[side]}", cotangent, factors[1 - side])


def _over_lanes(factors: Any, places: Any, *, axes: Axes, summed: str) -> tuple[Array, int]:
    """The lanes of a `vmap` are one more letter."""
    lane = next(letter for letter in string.ascii_letters if letter not in "".join(axes))
    first, second = (
        side if place is None else side[:place] + lane + side[place:]
        for side, place in zip(axes, places, strict=True)
    )
    result = _product.bind(*factors, axes=(first, second), summed=summed)
    return result, "".join(_result_axes((first, second), summed)).index(lane)


_product = Primitive("product")
_product.def_impl(_usual)
_product.def_abstract_eval(_result_type)
ad.defbilinear(_product, partial(_transposed, 0), partial(_transposed, 1))
batching.primitive_batchers[_product] = _over_lanes
mlir.register_lowering(_product, mlir.lower_fun(_between_barriers, multiple_results=False))
mlir.register_lowering(_product, mlir.lower_fun(_usual, multiple_results=False), platform="cpu")
