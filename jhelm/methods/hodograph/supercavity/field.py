"""The map from a coordinate s to the fluid round a foil, and the stream function on its grid.

With ζ = −(t + 1/t)/2 = tan(εs)/ε and ε = 2β/(1 − β²), the fluid is Im s > 0 and the far stream is
at s = i∞. These are elliptic coordinates about the foil and its cavity, of period π/ε, and they
become parabolic as the cavity opens. The plane is mirrored: z̄ is analytic in s, and z is not.

Each column rises in s from a point of the boundary. A half circle in s, the cap, joins the ends of
a closed cavity's two lines and keeps the grid out of their spiral.
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Array, kernel, matmul, to_complex, xp
from jhelm.flow import Field
from jhelm.methods.hodograph.stream import FoilCase
from jhelm.numerics.quadrature import gauss
from .cavity import LINE_POINTS, Lines
from .equations import FoilWall
from .nodes import Strip

_LINE_STRIDE, _WALL_POINTS, _LEAST_ON_A_PIECE = 4, 96, 8
_CAP = (1 - np.exp(-1j * np.linspace(0.0, np.pi, 25))) / 2
# A closed cavity's grid reaches cosh(2 × 1.5) = 10 half-lengths from its middle.
_CLOSED_REACH = 1.5
_FIELD_ROWS = 65


class Chart(NamedTuple):
    """All that fixes the map, as real numbers and lists of them.

    Most are as in `FoilWall`. `along` is s at the points (`x`, `y`) of the boundary, which runs
    from the upper line's end, by the wall, to the lower line's. `cap` is the gap in s from there
    to the upper line's end again, which holds the spiral; it is 0 for an open wake.
    """

    beta: Array
    centre: Array
    strength: Array
    scale: Array
    first: Array
    places: Array
    jumps: Array
    u: Array
    du: Array
    bend: Array
    bend_log_speed: Array
    cap: Array
    along: Array
    x: Array
    y: Array

    @property
    def epsilon(self) -> Array:
        return _epsilon(self.beta)

    @property
    def nose(self) -> Array:
        """ζ₀, the stagnation point."""
        return xp.tanh(self.places[0])


def _epsilon(beta: Array) -> Array:
    return xp.maximum(2 * beta / (1 - beta**2), 1e-30)


def _kept_nodes(pieces: int, order: int) -> tuple[slice, slice]:
    stride = max(min(pieces * order // _WALL_POINTS, order // _LEAST_ON_A_PIECE), 1)
    return np.s_[:, stride // 2 :: stride]


def blank_chart(strip: Strip, is_polygon: bool) -> Chart:
    """Zeros in the shapes that `make_chart` gives."""
    nodes = np.zeros(strip.shape)
    boundary = nodes[_kept_nodes(*strip.shape)].size + 2 * len(range(0, LINE_POINTS, _LINE_STRIDE))
    jumps, bends = strip.corners + 1, 1 if is_polygon else nodes.size
    return Chart._make(map(np.zeros, [*[()] * 5, jumps, jumps, *[bends] * 4, (), *[boundary] * 3]))


def make_chart(case: FoilCase, wall: FoilWall, lines: Lines) -> Chart:
    """The chart of a solution, with some of the points of its wall and its lines."""
    closure, (first, places, jumps, u, du, bend, _) = wall.closure, wall.direction
    epsilon, t = _epsilon(closure.beta), closure.centre + lines.from_centre[:, ::_LINE_STRIDE]
    side, z = np.array([[1.0], [-1.0]]), lines.z[:, ::_LINE_STRIDE]
    on_lines = -side * xp.arctan2(epsilon * (1 + t**2), 2 * side * t)
    kept = _kept_nodes(*u.shape)
    on_wall = xp.arctan(epsilon * xp.tanh(u[kept])).ravel()
    along = xp.concatenate([on_lines[0, ::-1], on_wall, on_lines[1]]) / epsilon
    z = xp.concatenate([z[0, ::-1], case.curve.z(wall.t[kept]).ravel(), z[1]])
    cap = xp.where(lines.closed, along[0] + np.pi / epsilon - along[-1], 0.0)
    # A polygon has many nodes but no bend, which one node says as well.
    count = 1 if case.curve.topology == "polygon" else u.size
    nodes = (values.ravel()[:count] for values in (u, du, bend, wall.bend_log_speed))
    numbers = closure.beta, closure.centre, closure.strength, wall.scale, first, places, jumps
    return Chart._make([*numbers, *nodes, cap, along, z.real, z.imag])


def _sine_and_cosine(chart: Chart, s: Array) -> tuple[Array, Array]:
    """sin(εs)/ε and cos εs, whose ratio is ζ."""
    a, b = chart.epsilon * s.real, chart.epsilon * s.imag
    sin, cos, sinh = xp.sin(a), xp.cos(a), xp.sinh(b)
    cosh = xp.sqrt(1 + sinh**2)
    sine = to_complex(sin * cosh / chart.epsilon, cos * sinh / chart.epsilon)
    return sine, to_complex(cos * cosh, -sin * sinh)


def potential_rate(chart: Chart, s: Array) -> Array:
    """df/ds, which is (ζ − ζ₀)(ζ − ζ_c) cos² εs but for a constant."""
    (sine, cosine), centre = _sine_and_cosine(chart, s), chart.centre
    nose = sine - chart.nose * cosine
    tail = (1 + centre**2) * cosine + 2 * centre * sine
    return chart.scale / (1 - chart.beta**2) ** 4 * nose * tail


def log_velocity(chart: Chart, s: Array) -> Array:
    """w = T + iθ: that of the jumps and of the spiral in closed form, and that of the bend."""
    sine, cosine = _sine_and_cosine(chart, s)
    # p = (1 − t)/(1 + t). The turns keep the cuts of the root and the log off the boundary.
    p = np.sqrt(-1j) * xp.sqrt(1j * (sine + cosine) / (sine - cosine))
    t, q = 2 * cosine / ((cosine - sine) * (1 + p) ** 2), p[..., None] * xp.exp(-chart.places)
    steps = (xp.log((1 + 1j * q) / (1j + q)) + 0.5j * np.pi) * chart.jumps / np.pi
    spiral = chart.strength * (1 - t**2) / ((t - chart.centre) * (1 - t * chart.centre))
    bend = _bend(chart, t, sine / cosine)
    return steps.sum(axis=-1) + 1j * (chart.first + spiral + bend)


def _bend(chart: Chart, t: Array, zeta: Array) -> Array:
    """The bend's θ − iT, by Cauchy's integral round the unit circle over that of 1.

    The errors of the two sums cancel, so the ratio is accurate right up to the wall. A node and
    its mirror image share the pole 1/(ζ′ − ζ).
    """
    cos, sin = -xp.tanh(chart.u), 1 / xp.cosh(chart.u)
    columns = [chart.bend, chart.bend * cos + chart.bend_log_speed * sin, 1 + 0 * cos, cos]
    shares = xp.stack(columns, axis=1) * (chart.du * sin)[:, None]
    # In real numbers, which XLA divides several times as fast.
    along, across = -cos - zeta.real[..., None], zeta.imag[..., None]
    inverse = 1 / (along**2 + across**2)
    sums = to_complex(matmul(along * inverse, shares), across * matmul(inverse, shares))
    return (sums[..., 0] - t * sums[..., 1]) / (sums[..., 2] - t * sums[..., 3])


def travel(chart: Chart, start: Array, end: Array, order: int) -> tuple[Array, Array]:
    """The changes in z and in f from one s to another, by Gauss's rule for dz̄ = e⁻ʷ df."""
    rule, step = gauss(order), (end - start)[..., None]
    s = start[..., None] + step * rule.nodes
    df = potential_rate(chart, s) * step * rule.weights
    return xp.sum(df * xp.exp(-log_velocity(chart, s)), axis=-1).conj(), df.sum(axis=-1)


def chart_of(stored: dict[str, Array]) -> Chart:
    """The supercavity's part of a flow's `chart`."""
    return Chart._make(stored[name] for name in Chart._fields)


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
