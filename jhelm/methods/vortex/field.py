"""The stream function, on a grid whose first row is the wall and the free line.

Its columns are hyperbolas with foci inside the nose and its image, so they do not cross.
"""

import functools

import numpy as np

from jhelm.arrays import Array, frozen, in_turn, kernel, to_complex, xp
from jhelm.flow import Field
from .case import Case
from .equations import over_sheet, vortices
from .rules import Layout, basis_at, lay_out
from .sheet import LINE, WALL, frame_of, middle_of, pieces, series
from .tunnel import whole_reflection

_COLUMNS, _ROWS = 25, 25
_REACH = 5.0  # in half-lengths of the cavity, or in twice the size of the wall


@functools.cache
def _layout() -> Layout:
    return lay_out(np.linspace(0.0, 1.0, _COLUMNS), 20)


@kernel
def stream_field(case: Case, unknowns: Array, *, terms: int) -> Field:
    """The stream function round the whole cavity, in the body's own lengths and frame."""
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

    psi = xp.concatenate([xp.zeros_like(x[:1]), in_turn(row, (x[1:], y[1:]))])
    x, y, psi = (xp.hstack([a[:, WALL, ::-1], a[:, LINE, 1:]]) for a in (x, y, psi))
    rear = 2 * (middle + start) - x, y, psi
    x, y, psi = (xp.hstack([a, b[:, -2::-1]]) for a, b in zip((x, y, psi), rear, strict=True))
    return Field(case.origin + case.unit * x, case.unit * y, case.unit**case.power * psi)


def _columns(case: Case, x: Array, y: Array, middle: Array) -> tuple[Array, Array]:
    """The points (rows, ...) over these of the sheet. A tunnel's wall is first sent to infinity."""
    opened = y if case.tunnel is None else case.tunnel * xp.arctanh(y / case.tunnel)
    # The focus of the narrowest parabola that touches the nose from inside.
    focus = xp.min(xp.where(x > 1e-9 * y, opened**2 / (4 * xp.abs(x) + 1e-300), np.inf))
    focus = frozen(xp.clip(focus, 1e-3 * xp.min(y[LINE]), middle / 2))
    focus = xp.minimum(focus, 0.5)
    span = middle - focus
    foot = xp.arccosh(to_complex(middle - x, xp.maximum(opened, 0.0)) / span)
    size = xp.max(xp.hypot(x, y)[WALL])
    distance = _REACH * xp.maximum(middle, 2 * size)
    if case.tunnel is not None:
        distance = xp.clip(4 * case.tunnel, distance, 30 * distance)
    # Rows start at the body's scale, and widen to the cavity's.
    reach = xp.arcsinh(distance / span)
    stretch = xp.arcsinh(4 * reach * xp.sqrt(span / size))
    outward = reach * xp.sinh(stretch * np.linspace(0.0, 1.0, _ROWS)) / xp.sinh(stretch)
    z = span * xp.cosh(foot + outward[:, None, None])
    height = z.imag if case.tunnel is None else case.tunnel * xp.tanh(z.imag / case.tunnel)
    return xp.concatenate([x[None], middle - z.real[1:]]), xp.concatenate([y[None], height[1:]])
