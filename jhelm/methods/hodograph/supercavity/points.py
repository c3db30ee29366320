"""The velocity at any points round a foil, by Newton's method on z(s).

z(s) is integrated from the nearest node of a grid. No step leaves the fluid, so a point that is
not in it is never reached.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.interior.velocity import in_batches
from .field import Chart, chart_of, lay_grid, log_velocity, potential_rate, travel

_ROWS, _FINEST, _ORDER = 41, 1e-10, 5
_LEAST_HEIGHT = 1e-14  # in s: clear of the singular points, which all lie on the boundary
_ROUNDING, _TOLERANCE = 1e-10, 1e-13
_MOST_STEPS = 60


class Anchors(NamedTuple):
    """s and z at the nodes.

    z(s) is trusted within `reach` of a node's s, and there it may miss a point of the boundary by
    `slack`.
    """

    s: Array
    z: Array
    reach: Array
    slack: Array


def foil_velocity(flow: Any, x: Array, y: Array) -> tuple[Array, Array]:
    """(u, v) of a foil's `Flow`, from its `chart`."""
    chart = chart_of(flow.chart)
    section = jax.lax.stop_gradient(flow.problem.body).curve
    speed = jnp.sqrt(1 + flow.problem.cavitation_number)
    # Two programs, so that a new shape of points does not compile the first again.
    return _evaluate(chart, _lay_anchors(chart), section, speed, flow.converged, x, y)


@jax.jit
def _lay_anchors(chart: Chart) -> Anchors:
    """The slack is what the solution's own error leaves between neighbours on the boundary."""
    s, z, _ = lay_grid(chart, _ROWS, _FINEST, _ORDER)
    s += 1j * _LEAST_HEIGHT
    fixed, rim_s, rim_z = jax.lax.stop_gradient((chart, s[0], z[0]))
    misfit = jnp.pad(jnp.abs(travel(fixed, rim_s[:-1], rim_s[1:], _ORDER)[0] - jnp.diff(rim_z)), 1)
    slack = 4 * (misfit[1:] + misfit[:-1]) + _ROUNDING * fixed.scale
    return Anchors(s, z, _reach(fixed, jax.lax.stop_gradient(s)), jnp.broadcast_to(slack, s.shape))


def _reach(chart: Chart, s: Array) -> Array:
    """Twice the distance to the farthest neighbour. The outer nodes serve all that lies beyond."""
    across = jnp.pad(jnp.abs(jnp.diff(s, axis=1)), ((0, 0), (1, 1)))
    up = jnp.diff(s.imag, axis=0, append=jnp.inf)
    is_last = (chart.cap == 0) & ((s.real <= chart.along[0]) | (s.real >= chart.along[-1]))
    return jnp.where(is_last, jnp.inf, 2 * (up + jnp.maximum(across[:, 1:], across[:, :-1])))


@jax.jit
def _evaluate(
    chart: Chart, anchors: Anchors, section: Any, speed: Array, valid: Array, x: Array, y: Array
) -> tuple[Array, Array]:
    def at(x: Array, y: Array) -> tuple[Array, Array]:
        z = jax.lax.complex(x, y)
        node, s, fluid = _locate(*jax.lax.stop_gradient((chart, anchors, z)), section)
        anchor = _pick(anchors, node)

        def miss(s: Array) -> Array:
            return _miss(chart, anchor, s, jnp.where(fluid, z, 0.0))

        s = jax.lax.custom_root(miss, s, lambda _, s: s, lambda slope, b: b / slope(1 + 0 * s))
        return speed * jnp.exp(log_velocity(chart, s)).conj(), fluid

    return in_batches(at, valid, x, y)


def _pick(anchors: Anchors, node: Array) -> Anchors:
    return Anchors(*(values.ravel()[node] for values in anchors))


def _miss(chart: Chart, anchor: Anchors, s: Array, z: Array) -> Array:
    """The conjugate of z(s) − z, which is analytic in s."""
    return (anchor.z - z + travel(chart, anchor.s, s, _ORDER)[0]).conj()


def _locate(chart: Chart, anchors: Anchors, z: Array, section: Any) -> tuple[Array, Array, Array]:
    """For points (m,): a node near each, its s, and whether it is in the fluid."""
    nodes = _nearest_nodes(chart, anchors, z)
    starts = _pick(anchors, nodes)
    s, miss = _newton(chart, starts, z)
    slack = starts.slack + _ROUNDING * jnp.abs(z - starts.z) + 10 * _TOLERANCE * jnp.abs(z)
    # The foil counts apart, since it sticks out of the cavity of a flow that is not admissible.
    found = jnp.isfinite(z) & (miss <= slack) & (section.clearance(z.real, z.imag) >= -slack)
    # Other points borrow a harmless place, or their NaN would reach every gradient.
    spare = anchors.s.size - anchors.s.shape[1] // 2
    node = jnp.select(list(found), list(nodes), spare)
    return node, jnp.select(list(found), list(s), anchors.s.ravel()[spare]), found.any(axis=0)


def _nearest_nodes(chart: Chart, anchors: Anchors, z: Array) -> Array:
    """The nearest node (2, m), then the other side's, in case the first is across a thin cavity."""

    def squares(nodes: Array, z: Array) -> Array:
        return (nodes.real - z.real) ** 2 + (nodes.imag - z.imag) ** 2

    is_upper = anchors.s[0].real < jnp.arctan(chart.epsilon * chart.nose) / chart.epsilon
    by_column = squares(anchors.z, z[:, None, None]).min(axis=1)
    first = by_column.argmin(axis=1)
    second = jnp.where(is_upper == is_upper[first, None], jnp.inf, by_column).argmin(axis=1)
    columns = jnp.stack([first, second])
    return squares(anchors.z.T[columns], z[:, None]).argmin(axis=2) * is_upper.size + columns


def _newton(chart: Chart, starts: Anchors, z: Array) -> tuple[Array, Array]:
    """From each start (2, m), the s that it has come to and the distance that is left."""

    def advance(state: tuple[Array, ...]) -> tuple[Array, ...]:
        count, s, _, moving = state
        miss = _miss(chart, starts, s, z)
        step = -miss * jnp.exp(log_velocity(chart, s)) / potential_rate(chart, s)
        # Far away z grows as s², and beyond a closed cavity as exp(2ε|s|).
        step = _at_most(step, jnp.minimum(1 + jnp.abs(s), 1 / chart.epsilon) / 2)
        onward = _into_fluid(chart, starts.s + _at_most(s + step - starts.s, starts.reach))
        arrived = jnp.abs(step) < _TOLERANCE * (1 + jnp.abs(s))
        # A point is out of reach once nearly all of a step towards it is stopped.
        moving &= (jnp.abs(onward - s) > 0.05 * jnp.abs(step)) & ~arrived & ~arrived[0]
        return count + 1, jnp.where(moving, onward, s), jnp.abs(miss), moving

    def goes_on(state: tuple[Array, ...]) -> Array:
        return (state[0] < _MOST_STEPS) & state[3].any()

    shape = starts.s.shape
    state: Any = jnp.zeros((), int), starts.s, jnp.zeros(shape), jnp.ones(shape, bool)
    _, s, miss, _ = jax.lax.while_loop(goes_on, advance, state)
    return s, miss


def _at_most(step: Array, length: Array) -> Array:
    return step / jnp.maximum(jnp.abs(step) / length, 1.0)


def _into_fluid(chart: Chart, s: Array) -> Array:
    """The nearest s that is above the real axis and outside the cap."""
    s = jax.lax.complex(s.real, jnp.maximum(s.imag, _LEAST_HEIGHT))
    radius, period = chart.cap / 2, np.pi / chart.epsilon
    offset = s - chart.along[-1] - radius
    offset -= period * jnp.round(offset.real / period)
    return s + offset * jnp.maximum(radius / jnp.abs(offset) - 1, 0.0)
