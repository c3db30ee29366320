"""The velocity at any points round a closed outline, by Newton's method on z(ω).

No step enters the circle, so a point that is not in the fluid is never reached.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.interior.velocity import in_batches
from .rim import SETBACK, Rim, conjugate_velocity, polar_grid, position

_ROWS, _COLUMNS, _MOST_STEPS, _TOLERANCE = 33, 257, 40, 1e-12


@jax.jit
def rim_velocity(rim: Rim, valid: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """(u, v) at points that broadcast, or NaN inside the outline."""
    fixed = jax.lax.stop_gradient(rim)
    logs, grid = polar_grid(fixed, _ROWS, _COLUMNS)

    def at(x: Array, y: Array) -> tuple[Array, Array]:
        z = jax.lax.complex(x, y)
        log, fluid = _locate(fixed, jnp.asarray(logs), grid, jax.lax.stop_gradient(z))

        def miss(omega: Array) -> Array:
            return position(rim, omega) - jnp.where(fluid, z, 0.0)

        # Other points borrow a harmless place, or their NaN would reach every gradient.
        omega = jnp.where(fluid, jnp.exp(log), 2.0)
        omega = jax.lax.custom_root(miss, omega, lambda _, w: w, lambda f, b: b / f(1 + 0 * omega))
        return conjugate_velocity(rim, omega), fluid

    return in_batches(at, valid, x, y)


def _locate(rim: Rim, logs: Array, grid: Array, z: Array) -> tuple[Array, Array]:
    """log ω of points (m,), and whether they are in the fluid.

    The search starts on both sides of the foil, since the nearest node may be across a thin one.
    """
    is_upper = np.arange(_COLUMNS) < jnp.argmax(jnp.abs(grid[0] - grid[0, 0]))
    squares = jnp.abs(grid[1:] - z[:, None, None])
    sides = jnp.where(jnp.stack([is_upper, ~is_upper])[:, None, None], squares, jnp.inf)
    starts = logs[1:].ravel()[sides.reshape(2 * z.size, -1).argmin(axis=1)]
    target = jnp.tile(z, 2)
    starts = jnp.where(jnp.abs(target - grid[0, 0]) > 30 * rim.size, _far(rim, target), starts)

    def advance(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, log, _, moving = state
        omega = jnp.exp(log)
        place, rate = jax.jvp(lambda at: position(rim, at), (omega,), (omega,))
        step = (target - place) / rate
        onward = log + step / jnp.maximum(jnp.abs(step) / 0.3, 1.0)
        onward = jax.lax.complex(jnp.maximum(onward.real, 100 * SETBACK), onward.imag)
        moving &= jnp.abs(onward - log) > _TOLERANCE
        return count + 1, jnp.where(moving, onward, log), jnp.abs(target - place), moving

    def goes_on(state: tuple[Array, ...]) -> Array:
        return (state[0] < _MOST_STEPS) & state[3].any()

    state: Any = jnp.zeros((), int), starts, jnp.zeros(starts.shape), jnp.ones(starts.shape, bool)
    log, miss = (part.reshape(2, -1) for part in jax.lax.while_loop(goes_on, advance, state)[1:3])
    is_first = ~(miss[1] < miss[0])
    fluid = jnp.fmin(*miss) <= rim.slack + 1e-9 * jnp.abs(z - grid[0, 0])
    return jnp.where(is_first, log[0], log[1]), fluid & jnp.isfinite(z)


def _far(rim: Rim, z: Array) -> Array:
    return jnp.log((z - jax.lax.complex(rim.x[0], rim.y[0])) / rim.leading)
