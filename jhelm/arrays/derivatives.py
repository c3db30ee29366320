"""The derivatives that a solver takes for itself: by JAX, or on the host by `Dual`."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.custom_derivatives import SymbolicZero

from jhelm.arrays.dual import Dual, value_of
from jhelm.arrays.namespace import Values, is_host, twin, xp

Function = Callable[[Any], Any]


def pushed(function: Function, place: Any, directions: Any) -> tuple[Any, Any]:
    """A function's value at a tree of arrays, and its derivatives (k, ...) along k directions."""
    if not is_host():
        along = jax.vmap(lambda each: jax.jvp(function, (place,), (each,)), out_axes=(None, 0))
        return along(directions)
    count = len(jax.tree.leaves(directions)[0])
    found = function(jax.tree.map(lambda v, d: Dual(np.asarray(v), d), place, directions))
    return jax.tree.map(value_of, found), jax.tree.map(
        lambda x: x.slopes if isinstance(x, Dual) else np.zeros((count, *np.shape(x))), found
    )


def with_slope(function: Function, t: Values) -> tuple[Any, Any]:
    """The value of a function that works elementwise, and its derivative."""
    if not is_host():
        return jax.jvp(function, (t,), (xp.ones_like(t),))
    value, slopes = pushed(function, t, np.ones((1, *np.shape(t))))
    return value, jax.tree.map(lambda each: each[0], slopes)


def with_jacobian(function: Function, x: Values) -> tuple[Values, Values]:
    """The value (m,) of a function at x (n,), and its Jacobian (m, n)."""
    value, slopes = pushed(function, x, xp.eye(x.size))
    return value, slopes.T


def _by_matrix(function: Function, x: Values) -> tuple[Values, Function]:
    value, jacobian = with_jacobian(function, x)
    return value, jacobian.dot


linearize = twin(_by_matrix, jax.linearize)
"""The value of a function, and the product with its Jacobian, which JAX does not write out."""


def derived_by(rule: Callable[..., tuple]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give a function of arrays a cheaper derivative than its own steps would have.

    `rule` takes the same arguments. It returns the value and then, for each argument, the linear
    function that takes a change of it to the change of the value, or None if there is no change.
    """

    def moved(arguments: Any, changes: Any, **static: Any) -> tuple[Values, Values]:
        value, *maps = rule(*arguments, **static)
        pairs = zip(maps, changes, strict=True)
        terms = [f(d) for f, d in pairs if not (f is None or isinstance(d, SymbolicZero | None))]
        return value, functools.reduce(operator.add, terms or [0 * value])

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def call(*arguments: Any, **static: Any) -> Any:
            if not is_host():
                traced = jax.custom_jvp(functools.partial(function, **static))
                traced.defjvp(functools.partial(moved, **static), symbolic_zeros=True)
                return traced(*arguments)
            changes = [each if isinstance(each, Dual) else None for each in arguments]
            if not any(each is not None for each in changes):
                return function(*arguments, **static)
            value, change = moved([*map(value_of, arguments)], changes, **static)
            return Dual(value, change.slopes) if isinstance(change, Dual) else value

        return call

    return decorate
