"""`xp`: one name for NumPy and `jax.numpy`, so that a solver is written once and runs on either.

It is `jax.numpy`, except inside an `on_host` block, which `programs.hosted` opens for plain values.
NumPy changes an array in place where JAX makes a new one, so such code must not use `+=` or its
like on an array that anything else holds.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays.dual import Dual, value_of

Values = Any
"""A NumPy array, a `Dual` or a JAX array."""

_is_host = contextvars.ContextVar("is_host", default=False)
is_host = _is_host.get


class _Namespace:
    def __getattr__(self, name: str) -> Any:
        return getattr(np if is_host() else jnp, name)

    def asarray(self, value: Any, dtype: Any = None) -> Values:
        return value if isinstance(value, Dual) else self.__getattr__("asarray")(value, dtype)


if TYPE_CHECKING:
    xp: Any
else:
    xp = _Namespace()


@contextlib.contextmanager
def on_host(holds: bool = True) -> Iterator[None]:
    """Make `xp` NumPy for a block or a function. As in JAX, overflow and NaN are then silent."""
    before = _is_host.set(holds)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _is_host.reset(before)


def twin(on_numpy: Callable[..., Any], on_jax: Callable[..., Any]) -> Callable[..., Any]:
    """One function for an operation that the two libraries spell differently."""
    return lambda *arguments, **named: (on_numpy if is_host() else on_jax)(*arguments, **named)


def is_traced(value: Any) -> bool:
    """Whether `jit`, `vmap` or `grad` is following this value."""
    return isinstance(value, jax.core.Tracer)


def known(value: Any) -> np.ndarray | None:
    """The value on the host, or None under `jit` and `vmap`. Plain `grad` hides nothing."""
    if is_traced(value):
        value = jax.lax.stop_gradient(value)
    return None if is_traced(value) else np.asarray(value)


def frozen(tree: Any) -> Any:
    """The values without their derivatives. They are NumPy's unless `jit` or `vmap` hides them."""

    def freeze(leaf: Any) -> Any:
        leaf = jax.lax.stop_gradient(leaf) if is_traced(leaf) else value_of(leaf)
        return leaf if is_traced(leaf) or not isinstance(leaf, jax.Array) else np.asarray(leaf)

    return jax.tree.map(freeze, tree)


to_complex = twin(lambda x, y: x + 1j * y, jax.lax.complex)
"""x + iy."""
inverse_root = twin(lambda x: x**-0.5, jax.lax.rsqrt)
"""1/√x."""
running_maximum = twin(np.maximum.accumulate, jax.lax.cummax)
"""The greatest value so far, along an `axis`."""


def unit(angle: Values) -> Values:
    """e^{i angle}."""
    return to_complex(xp.cos(angle), xp.sin(angle))


def flatten(tree: Any) -> tuple[Values, Callable[[Values], Any]]:
    """A tree of real arrays as one vector, and the function that makes such a tree of a vector."""
    leaves, structure = jax.tree.flatten(tree)
    ends = np.cumsum([leaf.size for leaf in leaves]).tolist()

    def unflatten(flat: Values) -> Any:
        parts = zip(leaves, ends, strict=True)
        arrays = (flat[end - leaf.size : end].reshape(leaf.shape) for leaf, end in parts)
        return jax.tree.unflatten(structure, arrays)

    return xp.concatenate([leaf.ravel() for leaf in leaves]), unflatten


class Tree(eqx.Module):
    """A module for inner loops. Equinox makes a module of each bound method, which takes longer
    than NumPy takes over most of ours."""

    __getattribute__ = object.__getattribute__


def on_device(tree: Any) -> Any:
    """A tree with JAX's arrays in place of NumPy's."""
    leaves, structure = jax.tree.flatten(tree)
    moved = iter(jax.device_put([leaf for leaf in leaves if not isinstance(leaf, jax.Array)]))
    arrays = (leaf if isinstance(leaf, jax.Array) else next(moved) for leaf in leaves)
    return jax.tree.unflatten(structure, arrays)
