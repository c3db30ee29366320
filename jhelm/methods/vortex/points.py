"""The velocity at any point, by the integral over the sheet itself.

Each point has its own rule on each piece, split at the nearest place and stretched by the distance
from there, so the accuracy holds right up to the sheet.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Array, tensordot
from jhelm.interior.velocity import in_batches
from .case import Case, set_up
from .equations import induced
from .rules import basis_at, gauss
from .sheet import (
    LINE,
    SCALARS,
    WALL,
    Frame,
    Points,
    frame_of,
    joined,
    middle_of,
    on_line,
    on_wall,
    trace,
)
from .tunnel import whole_reflection

_SAMPLES = np.linspace(0.0, 1.0, 129)
# A point on the sheet is moved this far into the fluid, over the height there, to choose its side.
_SETBACK = 3e-8
_ROUNDING = 1e-9
_BATCH = 128
_LAST = np.array([[1 - 1e-9], [1.0]])  # at a pointed nose the wall stands still, and has no normal


class Foot(NamedTuple):
    """The nearest place v (2, m) of each piece, the distance from it, and the unit normal there."""

    v: Array
    distance: Array
    points: Points
    normal_x: Array
    normal_y: Array


def sheet_velocity(flow: Any, x: Array, y: Array, terms: int) -> tuple[Array, Array]:
    """(u, v) of a flow by `Vortex`."""
    case, unknowns = set_up(flow.problem), flow.chart["unknowns"]
    return _evaluate(case, unknowns, flow.admissible, flow.converged, x, y, terms=terms)


@functools.partial(jax.jit, static_argnames="terms")
def _evaluate(
    case: Case, unknowns: Array, admissible: Array, valid: Array, x: Array, y: Array, terms: int
) -> tuple[Array, Array]:
    frame = frame_of(case, unknowns)
    middle, walls = middle_of(frame, unknowns)[0], whole_reflection(case, unknowns, terms)
    fixed = jax.lax.stop_gradient((case, unknowns))
    samples = trace(*fixed, basis_at(_SAMPLES, terms))

    def at(x: Array, y: Array) -> tuple[Array, Array]:
        x, y = (x - case.origin) / case.unit - frame.x, y / case.unit
        behind, below = x > middle, y < 0
        x, y = jnp.where(behind, 2 * middle - x, x), jnp.where(below, -y, y)
        # A sharp tip's stagnation point is far finer than the setback.
        moves = jnp.hypot(*jax.lax.stop_gradient((x + frame.x, y))) > 1e-14
        fluid, shift_x, shift_y, foot = _locate(*fixed, admissible, samples, x, y)
        # Other points borrow a harmless place, or their NaN would reach every gradient.
        x, y = jnp.where(fluid, x + shift_x, -frame.x - 1), jnp.where(fluid, y + shift_y, 0.5)
        nodes = _nodes(case, unknowns, frame, foot, terms)

        def disturbance(x: Array, y: Array) -> Array:
            return jnp.sum(walls.added_to(-jnp.sum(induced(case, x, y, nodes, middle), -1), x, y))

        by_x, by_y = jax.grad(disturbance, (0, 1))(x, y)
        scale = y ** (1 - case.power)
        sign = jnp.where(below == behind, 1, -1)
        return jax.lax.complex(1 + scale * by_y, sign * scale * by_x) * moves, fluid

    return in_batches(at, valid, x, y, _BATCH)


def _on_pieces(case: Case, unknowns: Array, frame: Frame, v: Array) -> Points:
    """The sheet at places v (2, ...), of which each piece has its own."""
    pairs = unknowns[SCALARS:].reshape(-1, 2, *[1] * (v.ndim - 1))

    def clenshaw(v: Array) -> Array:
        def lower(last: tuple[Array, Array], pair: Array) -> tuple[tuple, None]:
            return (pair + (4 * v - 2) * last[0] - last[1], last[0]), None

        zeros = jnp.zeros_like(v)
        first, second = jax.lax.scan(lower, (zeros, zeros), pairs, reverse=True, unroll=4)[0]
        return (2 * v - 1) * first - second

    values, slopes = jax.jvp(clenshaw, (v,), (jnp.ones_like(v),))
    values -= tensordot((-1.0) ** np.arange(1, len(pairs) + 1), pairs)
    wall = on_wall(case, frame, v[WALL], values[WALL])
    line = on_line(frame, v[LINE], values[LINE], slopes[LINE])
    return joined(wall, line)


def _nearest(case: Case, unknowns: Array, samples: Points, x: Array, y: Array) -> Foot:
    """Newton's method from the nearest sample, in v², since the sheet stands still at v = 0."""
    frame = frame_of(case, unknowns)
    apart = (x[:, None] - samples.x[:, None]) ** 2 + (y[:, None] - samples.y[:, None]) ** 2
    best = jnp.argmin(apart, axis=-1)
    low, v, high = (jnp.clip((best + k) / (_SAMPLES.size - 1), 1e-7, _LAST) for k in (-1, 0, 1))

    def project(_: int, state: tuple[Array, Array, Points]) -> tuple[Array, Array, Points]:
        v = state[0]
        points = _on_pieces(case, unknowns, frame, v)
        along = (x - points.x) * points.dx + (y - points.y) * points.dy
        step = along / (points.dx**2 + points.dy**2 + 1e-300)
        return jnp.sqrt(jnp.clip(v * (v + 2 * step), low**2, high**2)), v, points

    _, v, points = jax.lax.fori_loop(0, 6, project, (v, v, Points(*[v] * len(Points._fields))))
    # The wall's v runs against the stream.
    outward = np.array([[-1.0], [1.0]]) / jnp.sqrt(points.dx**2 + points.dy**2 + 1e-300)
    distance = jnp.hypot(x - points.x, y - points.y)
    return Foot(v, distance, points, -points.dy * outward, points.dx * outward)


def _locate(
    case: Case, unknowns: Array, admissible: Array, samples: Points, x: Array, y: Array
) -> tuple[Array, Array, Array, Foot]:
    """Which points are in the fluid, how to move each off the sheet or the axis, and their feet."""
    x, y = jax.lax.stop_gradient((x, y))
    foot, start = _nearest(case, unknowns, samples, x, y), frame_of(case, unknowns).x
    is_wall = foot.distance[WALL] < foot.distance[LINE]
    near = jax.tree.map(lambda both: jnp.where(is_wall, *both), foot)
    height = (x - near.points.x) * near.normal_x + (y - near.points.y) * near.normal_y
    slack = _ROUNDING * (1 + jnp.abs(x) * 1e-4)
    fluid = jnp.isfinite(x + y) & (height > -slack)
    if case.tunnel is not None:
        fluid &= y <= case.tunnel * (1 + _ROUNDING)
    # The body sticks out of the cavity of a flow that is not admissible.
    fluid &= jax.lax.cond(
        admissible,
        lambda: fluid,
        lambda: (x + start > case.tail) | (case.curve.clearance(x + start, y) > -slack),
    )
    setback = _SETBACK * (near.points.y + 1e-3)
    shift = jnp.where(near.distance < setback, setback - height, 0.0)
    shift_y = jnp.maximum(shift * near.normal_y, 1e-12 - y)
    distance = jnp.where(fluid, jnp.maximum(foot.distance, setback), 1.0)
    foot = foot._replace(v=jnp.where(fluid, foot.v, 0.5), distance=distance)
    return fluid, shift * near.normal_x, shift_y, foot


def _nodes(case: Case, unknowns: Array, frame: Frame, foot: Foot, terms: int) -> tuple[Array, ...]:
    """x, y and circulation (3, m, n), at v = foot ± width · sinh(u) for Gauss's nodes u."""
    pace = jnp.hypot(foot.points.dx, foot.points.dy)
    # Where the sheet stands still in v, at its ends, the distance goes as the square of v.
    size = jax.lax.stop_gradient(jnp.hypot(frame.x, frame.y) + frame.reach)
    width = foot.distance / (jnp.nan_to_num(pace) + jnp.sqrt(foot.distance * size))
    (u, weights), width = gauss(terms + 20), width[..., None, None]
    sides = jnp.stack([-foot.v, 1 - foot.v], axis=-1)[..., None]
    span = jnp.arcsinh(sides / width)
    v = foot.v[..., None, None] + width * jnp.sinh(span * u)
    steps = jnp.abs(span) * width * jnp.cosh(span * u) * weights
    points = _on_pieces(case, unknowns, frame, v)
    nodes = jnp.stack([points.x, points.y, points.strength * steps])
    return tuple(jnp.moveaxis(nodes, 1, 2).reshape(3, foot.v.shape[1], -1))
