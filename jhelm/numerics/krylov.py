"""BiCGStab for operators of the form identity plus compact, which it solves in a few steps.

It needs only products with fixed matrices, so a batch costs two matrix products a step, and it
holds no factorisation. JAX's own version breaks down on the sparse right sides of reverse mode.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.runtime.arrays import xp
from jhelm.runtime.control import loop

Operator = Callable[[Array], Array]

_MAX_STEPS = 80
_ROUNDS = 4


def _ratio(top: Array, bottom: Array) -> Array:
    """top/bottom, and 0 where an exact solution has made both vanish."""
    return top / xp.where(bottom == 0, xp.inf, bottom)


def bicgstab(operator: Operator, right: Array, tolerance: ArrayLike) -> tuple[Array, Array]:
    """x (n,) with |operator(x) − right| ≤ tolerance, and whether that was reached."""
    # The irregular part keeps the shadow from being orthogonal to a later residual.
    irregular = np.cos(np.arange(right.size) ** 2) / np.sqrt(8 * right.size)
    shadow = right + xp.sqrt(xp.sum(right * right)) * irregular

    def unfinished(state: tuple[Array, ...]) -> Array:
        *_, size, steps = state
        return (size > tolerance**2) & (steps < _MAX_STEPS)

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        x, residual, direction, rho, _, steps = state
        image = operator(direction)
        alpha = _ratio(rho, xp.sum(shadow * image))
        half = residual - alpha * image
        half_image = operator(half)
        omega = _ratio(xp.sum(half_image * half), xp.sum(half_image * half_image))
        x = x + alpha * direction + omega * half
        residual = half - omega * half_image
        next_rho = xp.sum(shadow * residual)
        direction = residual + _ratio(next_rho * alpha, rho * omega) * (direction - omega * image)
        return x, residual, direction, next_rho, xp.sum(residual * residual), steps + 1

    rho, size = xp.sum(shadow * right), xp.sum(right * right)
    start: tuple[Array, ...] = (xp.zeros_like(right), right, right, rho, size, xp.zeros((), int))
    x, *_, size, _ = loop(unfinished, step, start)
    return x, size <= tolerance**2


def solve_accurately(operator: Operator, right: Array) -> Array:
    """operator⁻¹(right), restarted on the true residual; NaN rather than an inexact answer."""
    scale = xp.max(xp.abs(right))
    unit = _ratio(right, scale)

    def inexact(residual: Array) -> Array:
        return ~(xp.sum(residual * residual) <= 1e-18)

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        _, residual, rounds = state
        return inexact(residual) & (rounds < _ROUNDS)

    def refine(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        x, residual, rounds = state
        x = x + bicgstab(operator, residual, 1e-12)[0]
        return x, unit - operator(x), rounds + 1

    start = (xp.zeros_like(right), unit, xp.zeros((), int))
    x, residual, _ = loop(unfinished, refine, start)
    return xp.where(inexact(residual), xp.nan, x * scale)
