"""A grid round a foil and its cavity, and the stream function on it.

Each column rises in s from a point of the boundary. A half circle in s, the cap, joins the ends of
a closed cavity's two lines and keeps the grid out of their spiral.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.flow import Field
from jhelm.methods.hodograph.supercavity.chart import Chart, travel
from jhelm.runtime.arrays import xp
from jhelm.runtime.programs import kernel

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
    s, z = xp.append(chart.along, cap[1:]), chart.x + 1j * chart.y
    z = xp.append(z, z[-1] + xp.cumsum(dz))
    flux = xp.pad(xp.cumsum(df.imag), (chart.along.size, 0))

    reach = xp.where(chart.cap > 0, _CLOSED_REACH / chart.epsilon, chart.along[-1])
    heights = finest * xp.sinh(xp.arcsinh(reach / finest) * np.linspace(0.0, 1.0, rows))
    s = s + 1j * heights[:, None]
    dz, df = travel(chart, s[:-1], s[1:], order)
    return Grid(s, *(xp.vstack(steps).cumsum(axis=0) for steps in ([z, dz], [flux, df.imag])))


def grid_shape(chart: Chart) -> tuple[int, int]:
    """The rows and columns of the grid of the stream function."""
    return _FIELD_ROWS, chart.along.size + _CAP.size - 1


@kernel
def supercavity_field(chart: Chart, number: Array) -> Field:
    """ψ by the midpoint rule. Its errors in z and in ψ are alike, and hardly move a streamline."""
    grid = lay_grid(chart, _FIELD_ROWS, 0.05, 1)
    return Field(grid.z.real, grid.z.imag, -xp.sqrt(1 + number) * grid.flux)
