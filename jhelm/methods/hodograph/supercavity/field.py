"""A grid round a foil and its cavity, and the stream function on it.

Each column rises in s from a point of the boundary. A half circle in s, the cap, joins the ends of
a closed cavity's two lines and keeps the grid out of their spiral.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.flow import Field
from jhelm.methods.hodograph.supercavity.chart import Chart, travel

_CAP = (1 - np.exp(-1j * np.linspace(0.0, np.pi, 25))) / 2
# A closed cavity's grid reaches cosh(2 × 1.5) = 10 half-lengths from its middle.
_CLOSED_REACH = 1.5
_FIELD_ROWS = 65


class Grid(NamedTuple):
    """s, z and the potential's imaginary part (rows, columns). Row 0 is the boundary."""

    s: Array
    z: Array
    flux: Array


def lay_grid(chart: Chart, rows: int, finest: float, order: int) -> Grid:
    """Rows are evenly spaced up to a height `finest`, and in geometric progression from there."""
    cap = chart.along[-1] + chart.cap * _CAP
    dz, df = travel(chart, cap[:-1], cap[1:], max(order, 3))
    s, z = jnp.append(chart.along, cap[1:]), chart.x + 1j * chart.y
    z = jnp.append(z, z[-1] + jnp.cumsum(dz))
    flux = jnp.pad(jnp.cumsum(df.imag), (chart.along.size, 0))

    reach = jnp.where(chart.cap > 0, _CLOSED_REACH / chart.epsilon, chart.along[-1])
    heights = finest * jnp.sinh(jnp.arcsinh(reach / finest) * np.linspace(0.0, 1.0, rows))
    s += 1j * heights[:, None]
    dz, df = travel(chart, s[:-1], s[1:], order)
    return Grid(s, *(jnp.vstack(steps).cumsum(axis=0) for steps in ([z, dz], [flux, df.imag])))


def grid_shape(chart: Chart) -> tuple[int, int]:
    """That of the stream function's grid."""
    return _FIELD_ROWS, chart.along.size + _CAP.size - 1


def stream_field(chart: Chart, log_speed: Array) -> Field:
    """ψ by the midpoint rule. Its errors in z and in ψ are alike, and hardly move a streamline."""
    grid = lay_grid(chart, _FIELD_ROWS, 0.05, 1)
    return Field(grid.z.real, grid.z.imag, -jnp.exp(log_speed) * grid.flux)
