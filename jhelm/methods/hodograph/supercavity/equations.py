"""The equations that tie the half disc to a section.

The section's parameter advances along the wall at a rate proportional to eʸ times a flat plate's
arc length, so that it is monotonic and meets each end and corner, whatever y is.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.methods.hodograph.supercavity import plane
from jhelm.methods.hodograph.supercavity.plane import Closure, Direction
from jhelm.methods.hodograph.supercavity.strip import Strip, conjugate
from jhelm.methods.hodograph.symmetric.grid import gauss
from jhelm.runtime.products import matmul

HAIR = 1e-14  # in the section's parameter: enough to tell on which side of a corner a point lies


class Unknowns(NamedTuple):
    """All that is solved for. `ends`, last, is the section's parameter at the two detachments."""

    y: Array  # (nodes,); empty on a polygon, where it is known
    stagnation: Array  # u₀
    closure: Array  # (3,): log β/log √(1 + σ), t_c/β² and A/β², each but for a bound
    corners: Array  # (J,): u at the first, then the log of each gap
    ends: Array


class FoilCase(NamedTuple):
    """A section in a stream, and how it is wetted.

    The ends keep between `least` and `most` (2,), which are equal for an end that is given. A
    pointed nose is a corner of the wall only if both faces are wetted.
    """

    section: Any
    chord: Array
    moment_centre: Array  # complex
    incidence: Array  # radians
    log_speed: Array  # log √(1 + σ)
    least: Array
    most: Array

    @property
    def edges(self) -> Array:
        """How far aft each end may go."""
        return jnp.stack([self.least[0], self.most[1]])

    def wetted(self, bounds: Array) -> "FoilCase":
        """The same section and stream, with another `least` and `most` (2, 2)."""
        return self._replace(least=bounds[0], most=bounds[1])


class FoilWall(NamedTuple):
    """What the unknowns stand for. The arrays are at the nodes."""

    direction: Direction
    closure: Closure
    scale: Array  # M
    ends: Array  # (2,)
    end_angles: Array  # (2,): the section's `heading` there
    t: Array  # the section's parameter
    dt: Array  # its weights
    tangent: Array  # dz/dt, complex
    bend_log_speed: Array
    log_speed: Array  # T, but for the stagnation point's factor
    balance: Array  # the residuals of every equation but the ends'
    slowing: Array  # (2,)

    @property
    def speed(self) -> Array:
        """|v| over the free lines'."""
        u, places = self.direction.u, self.direction.places
        return jnp.abs(jnp.tanh((u - places[0]) / 2)) * jnp.exp(self.log_speed)


def heading(section: Any, t: ArrayLike) -> tuple[Array, Array]:
    """The tangent dz/dt, and its angle, which rises from about −π on the upper side to about 0."""
    dx, dy = section.tangent(t)
    return jax.lax.complex(dx, dy), jnp.arctan2(dx, -dy) - np.pi / 2


def breaks(strip: Strip, section: Any, ends: Array) -> Array:
    """The parameter at the ends and the corners (J + 2,). One face has a corner of no turn."""
    if section.topology == "polygon":
        inner = section.corners
    else:
        inner = jnp.where(ends[0] * ends[1] < 0, 0.0, ends.mean())[None][: strip.corners]
    return jnp.concatenate([ends[:1], inner, ends[1:]])


def as_closure(numbers: Array, log_speed: Array) -> tuple[Closure, Array]:
    """The closure, with β and |t_c| kept below 1; and β over the log of the free lines' speed."""
    ratio = jnp.exp(numbers[0])
    ratio *= jax.lax.rsqrt(1 + (ratio * log_speed) ** 2)
    beta = ratio * log_speed
    centre_ratio = numbers[1] * jax.lax.rsqrt(1 + (beta**2 * numbers[1]) ** 2)
    return Closure(beta, centre_ratio, numbers[2]), ratio


def lay_wall(strip: Strip, case: FoilCase, unknowns: Unknowns) -> FoilWall:
    """Lay the nodes on the section, and measure how far each equation is from holding.

    At the nodes the section's arc length must be the flow's, with one scale M on every side of
    every corner. Far away the stream must have its direction and speed, and the cavity must close.
    """
    section, rule, straight = case.section, gauss(strip.order), not unknowns.y.size
    closure, beta_ratio = as_closure(unknowns.closure, case.log_speed)
    corners = jnp.cumsum(jnp.append(unknowns.corners[:1], jnp.exp(unknowns.corners[1:])))
    anchors, offsets, slopes = strip.nodes(corners)
    u, marks = jnp.asarray(anchors + offsets), breaks(strip, section, unknowns.ends)

    # Each side's own ends (J + 1, 2). A polygon's heading may pass the cut of `heading`.
    own_ends = marks[np.arange(strip.corners + 1)[:, None] + [0, 1]] + np.array([HAIR, -HAIR])
    end_tangents, end_angles = heading(section, own_ends)
    turns = end_tangents[1:, 0] * end_tangents[:-1, 1].conj()
    turns = jnp.arctan2(turns.imag, turns.real)
    distances = (anchors[..., None] - corners) + offsets[..., None]
    corner_log_speed = matmul(-jnp.log(jnp.abs(jnp.tanh(distances / 2))), turns) / np.pi

    side = (np.arange(strip.shape[0]) + 1) // 2 if strip.corners else np.zeros(1, int)
    known = -jnp.log(jnp.abs(end_tangents[side, :1]) / case.chord)
    y = known if straight else unknowns.y.reshape(strip.shape)
    rate = slopes * plane.plate_rate(closure, unknowns.stagnation, u)
    rate *= jnp.exp(y - corner_log_speed)
    totals = matmul(rate, rule.weights)
    is_own = 1.0 * (side == np.arange(strip.corners + 1)[:, None])
    factors = jnp.diff(marks) / matmul(is_own, totals)
    before = matmul(np.tril(is_own.T @ is_own, -1), totals)
    run = before[:, None] + matmul(rate, rule.integrals_to(rule.nodes).T)
    t = marks[side, None] + factors[side, None] * run
    t = jnp.clip(t, own_ends[side, :1], own_ends[side, 1:])

    tangent, angle = heading(section, t)
    turned = jnp.append(0.0, jnp.cumsum(turns)) + end_angles[0, 0]
    bend, last_bend = angle - turned[side, None], end_angles[-1, 1] - turned[-1]
    if straight:
        bend, last_bend, bend_log_speed = 0 * u, jnp.zeros(()), 0 * u
    else:
        bend_log_speed = matmul(conjugate(strip), bend.ravel()).reshape(strip.shape)
    places, jumps = jnp.append(unknowns.stagnation, corners), jnp.append(-np.pi, turns)
    first, du = end_angles[0, 0] + np.pi, slopes * rule.weights
    direction = Direction(first, places, jumps, u, du, bend, last_bend)

    stream_angle, stream_log_speed, residue = plane.far_stream(direction, closure)
    stretch = jnp.log(tangent.real**2 + tangent.imag**2) / 2 - jnp.log(case.chord)
    far = [stream_angle - case.incidence, beta_ratio * stream_log_speed + 1]
    balance = [
        (y + bend_log_speed + stretch).ravel()[: unknowns.y.size],
        jnp.stack([*far, residue.real, residue.imag]),
        jnp.diff(jnp.log(factors)),
    ]
    return FoilWall(
        direction=direction,
        closure=closure,
        scale=factors[0] * case.chord,
        ends=unknowns.ends,
        end_angles=jnp.stack([end_angles[0, 0], turned[-1] + last_bend]),
        t=t,
        dt=factors[side, None] * rate * rule.weights,
        tangent=tangent,
        bend_log_speed=bend_log_speed,
        log_speed=bend_log_speed + corner_log_speed + plane.spiral_log_speed(closure, u),
        balance=jnp.concatenate(balance),
        slowing=plane.end_slowing(direction, closure),
    )


def refine(unknowns: Unknowns, coarse: Strip, fine: Strip) -> Unknowns:
    """The unknowns of other nodes, interpolated."""
    matrix = gauss(coarse.order).values_at(gauss(fine.order).nodes)
    return unknowns._replace(y=matmul(unknowns.y.reshape(-1, coarse.order), matrix.T).ravel())
