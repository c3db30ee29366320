"""The stream function, on a grid whose first row is the wall and the free line.

Its columns are hyperbolas with foci inside the nose and its image, so they do not cross.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.vortex.case import Case
from jhelm.methods.vortex.equations import over_sheet, vortices
from jhelm.methods.vortex.rules import Layout, basis_at, lay_out
from jhelm.methods.vortex.sheet import LINE, WALL, frame_of, middle_of, pieces, series
from jhelm.methods.vortex.tunnel import whole_reflection

_COLUMNS, _ROWS = 25, 25
_REACH = 5.0  # in half-lengths of the cavity, or in twice the size of the wall


@functools.cache
def _layout() -> Layout:
    return lay_out(np.linspace(0.0, 1.0, _COLUMNS), 20)


def stream_field(case: Case, unknowns: Array, terms: int) -> tuple[Array, Array, Array]:
    """x from the nose, y and ψ (rows, columns), round the whole cavity."""
    layout, frame = _layout(), frame_of(case, unknowns)
    basis, start, middle = basis_at(layout.nodes, terms), frame.x, middle_of(frame, unknowns)[0]
    nodes = vortices(*pieces(case, frame, basis.v, series(unknowns, basis)))
    foot_x, foot_y = map(layout.at_places, nodes[:2])
    x, y = _columns(case, foot_x + start, foot_y, middle + start)
    reflection = whole_reflection(case, unknowns, terms)

    def row(points: tuple[Array, Array]) -> Array:
        x, y = points[0] - start, points[1]
        own = over_sheet(case, layout, x, y, nodes, middle)
        return case.stream(y) + reflection.added_to(-own, x, y)

    psi = jnp.concatenate([jnp.zeros_like(x[:1]), jax.lax.map(row, (x[1:], y[1:]))])
    x, y, psi = (jnp.hstack([a[:, WALL, ::-1], a[:, LINE, 1:]]) for a in (x, y, psi))
    rear = 2 * (middle + start) - x, y, psi
    x, y, psi = (jnp.hstack([a, b[:, -2::-1]]) for a, b in zip((x, y, psi), rear, strict=True))
    return x, y, psi


def _columns(case: Case, x: Array, y: Array, middle: Array) -> tuple[Array, Array]:
    """The points (rows, ...) over these of the sheet. A tunnel's wall is first sent to infinity."""
    opened = y if case.tunnel is None else case.tunnel * jnp.arctanh(y / case.tunnel)
    # The focus of the narrowest parabola that touches the nose from inside.
    focus = jnp.min(jnp.where(x > 1e-9 * y, opened**2 / (4 * jnp.abs(x) + 1e-300), np.inf))
    focus = jax.lax.stop_gradient(jnp.clip(focus, 1e-3 * jnp.min(y[LINE]), middle / 2))
    focus = jnp.minimum(focus, 0.5)
    span = middle - focus
    foot = jnp.arccosh(jax.lax.complex(middle - x, jnp.maximum(opened, 0.0)) / span)
    size = jnp.max(jnp.hypot(x, y)[WALL])
    distance = _REACH * jnp.maximum(middle, 2 * size)
    if case.tunnel is not None:
        distance = jnp.clip(4 * case.tunnel, distance, 30 * distance)
    # Rows start at the body's scale, and widen to the cavity's.
    reach = jnp.arcsinh(distance / span)
    stretch = jnp.arcsinh(4 * reach * jnp.sqrt(span / size))
    outward = reach * jnp.sinh(stretch * np.linspace(0.0, 1.0, _ROWS)) / jnp.sinh(stretch)
    z = span * jnp.cosh(foot + outward[:, None, None])
    height = z.imag if case.tunnel is None else case.tunnel * jnp.tanh(z.imag / case.tunnel)
    return (middle - z.real).at[0].set(x), height.at[0].set(y)
