"""The equations that tie the half disc to a section.

The section's parameter advances along the wall at a rate proportional to eʸ times a flat plate's
arc length, so that it is monotonic and meets each end and corner, whatever y is.
"""

from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import Array, ArrayLike, inverse_root, matmul, xp
from jhelm.geometry.curve import HAIR, Curve
from jhelm.methods.hodograph.stream import FoilCase
from jhelm.numerics.quadrature import gauss
from . import plane
from .nodes import Strip, conjugate
from .plane import Closure, Direction


class Unknowns(NamedTuple):
    """All that is solved for. `ends`, last, is the section's parameter at the two detachments."""

    y: Any  # (nodes,); None on a polygon, where it is known
    stagnation: Array  # u₀
    closure: Array  # (3,): log β/log √(1 + σ), t_c/β² and A/β², each but for a bound
    corners: Any  # (J,): u at the first, then the log of each gap; None if there is none
    ends: Array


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
        return xp.abs(xp.tanh((u - places[0]) / 2)) * xp.exp(self.log_speed)


def heading(curve: Curve, t: ArrayLike) -> tuple[Array, Array]:
    """The tangent dz/dt, and its angle, which rises from about −π on the upper side to about 0."""
    tangent = curve.z(t, 1)
    return tangent, xp.arctan2(tangent.real, -tangent.imag) - np.pi / 2


def breaks(strip: Strip, curve: Curve, ends: Array) -> Array:
    """The parameter at the ends and the corners (J + 2,). One face has a corner of no turn."""
    if curve.topology == "polygon":
        inner = curve.knots[1:-1]
    else:
        inner = xp.where(ends[0] * ends[1] < 0, 0.0, ends.sum() / 2)[None]
    return xp.concatenate([ends[:1], inner, ends[1:]]) if strip.corners else ends


def as_closure(numbers: Array, log_speed: Array) -> tuple[Closure, Array]:
    """The closure, with β and |t_c| kept below 1; and β over the log of the free lines' speed."""
    ratio = xp.exp(numbers[0])
    ratio = ratio * inverse_root(1 + (ratio * log_speed) ** 2)
    beta = ratio * log_speed
    centre_ratio = numbers[1] * inverse_root(1 + (beta**2 * numbers[1]) ** 2)
    return Closure(beta, centre_ratio, numbers[2]), ratio


def lay_wall(strip: Strip, case: FoilCase, unknowns: Unknowns) -> FoilWall:
    """Lay the nodes on the section, and measure how far each equation is from holding.

    At the nodes the section's arc length must be the flow's, with one scale M on every side of
    every corner. Far away the stream must have its direction and speed, and the cavity must close.
    """
    curve, rule, straight = case.curve, gauss(strip.order), unknowns.y is None
    closure, beta_ratio = as_closure(unknowns.closure, case.log_speed)
    # Each side's own ends (J + 1, 2). A polygon's heading may pass the cut of `heading`.
    marks = breaks(strip, curve, unknowns.ends)
    own_ends = marks[np.arange(strip.corners + 1)[:, None] + [0, 1]] + np.array([HAIR, -HAIR])
    end_tangents, end_angles = heading(curve, own_ends)
    places, jumps = unknowns.stagnation[None], xp.full(1, -np.pi)
    (anchors, offsets, slopes), corner_log_speed = strip.nodes(None), xp.zeros(())
    if strip.corners:
        is_gap = np.arange(strip.corners) > 0
        corners = xp.cumsum(xp.where(is_gap, xp.exp(unknowns.corners), unknowns.corners))
        anchors, offsets, slopes = strip.nodes(corners)
        turns = end_tangents[1:, 0] * end_tangents[:-1, 1].conj()
        turns = xp.arctan2(turns.imag, turns.real)
        distances = (anchors[..., None] - corners) + offsets[..., None]
        corner_log_speed = matmul(-xp.log(xp.abs(xp.tanh(distances / 2))), turns) / np.pi
        places, jumps = xp.append(places, corners), xp.append(jumps, turns)
    u = xp.asarray(anchors + offsets)

    side = (np.arange(strip.shape[0]) + 1) // 2 if strip.corners else np.zeros(1, int)
    known = -xp.log(xp.abs(end_tangents[side, :1]) / case.curve.chord)
    y = known if straight else unknowns.y.reshape(strip.shape)
    rate = slopes * plane.plate_rate(closure, unknowns.stagnation, u)
    rate = rate * xp.exp(y - corner_log_speed)
    totals = matmul(rate, rule.weights)
    is_own = 1.0 * (side == np.arange(strip.corners + 1)[:, None])
    factors = xp.diff(marks) / matmul(is_own, totals)
    before = matmul(np.tril(is_own.T @ is_own, -1), totals)
    run = before[:, None] + matmul(rate, rule.running.T)
    t = marks[side, None] + factors[side, None] * run
    t = xp.clip(t, own_ends[side, :1], own_ends[side, 1:])

    tangent, angle = heading(curve, t)
    turned = xp.cumsum(jumps * (np.arange(jumps.size) > 0)) + end_angles[0, 0]
    bend, last_bend = angle - turned[side, None], end_angles[-1, 1] - turned[-1]
    if straight:
        bend, last_bend, bend_log_speed = 0 * u, xp.zeros(()), 0 * u
    else:
        bend_log_speed = matmul(conjugate(strip), bend.ravel()).reshape(strip.shape)
    first, du = end_angles[0, 0] + np.pi, slopes * rule.weights
    direction = Direction(first, places, jumps, u, du, bend, last_bend)

    stream_angle, stream_log_speed, residue = plane.far_stream(direction, closure)
    stretch = xp.log(tangent.real**2 + tangent.imag**2) / 2 - xp.log(case.curve.chord)
    far = [stream_angle - case.incidence, beta_ratio * stream_log_speed + 1]
    balance = [
        *([] if straight else [(y + bend_log_speed + stretch).ravel()]),
        xp.stack([*far, residue.real, residue.imag]),
        *([xp.diff(xp.log(factors))] if strip.corners else []),
    ]
    return FoilWall(
        direction=direction,
        closure=closure,
        scale=factors[0] * case.curve.chord,
        ends=unknowns.ends,
        end_angles=xp.stack([end_angles[0, 0], turned[-1] + last_bend]),
        t=t,
        dt=factors[side, None] * rate * rule.weights,
        tangent=tangent,
        bend_log_speed=bend_log_speed,
        log_speed=bend_log_speed + corner_log_speed + plane.spiral_log_speed(closure, u),
        balance=xp.concatenate(balance),
        slowing=plane.end_slowing(direction, closure),
    )


def refine(unknowns: Unknowns, coarse: Strip, fine: Strip) -> Unknowns:
    """The unknowns of other nodes, interpolated."""
    if unknowns.y is None:
        return unknowns
    y = gauss(fine.order).resampled(unknowns.y.reshape(-1, coarse.order))
    return unknowns._replace(y=y.ravel())
