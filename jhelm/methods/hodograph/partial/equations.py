"""The equations that tie the circle to a section with a cavity on its upper side.

As for a supercavity, T + iθ = log((u + iv)/√(1 + σ)) is analytic in the strip, with T = 0 on the
free line. The far stream is at u = i g/4, where g is the free line's angle. Given the two ends of
the cavity, σ and the plate's height come out.
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Array, matmul, unit, xp
from jhelm.geometry.curve import HAIR
from jhelm.methods.hodograph.stream import FoilCase
from . import nodes
from .nodes import ABOVE, BELOW, LINE, NOSE, PLATE, Layout

_NOSE_PIECE = 0.05  # in the parameter: the least that the first piece reaches past detachment


class Unknowns(NamedTuple):
    """All that is solved for. `ends`, last, is t at detachment and the log of the cavity's share.

    The share is that of the parameter from detachment to the farthest foot.
    """

    y: Array  # the log of the pace of t at the nodes, over that on a wall with no bend
    arcs: Array  # (3,): the logs of the first and third piece and the line, over the second
    stagnation: Array  # the log of its angle from detachment over its angle from the tail
    plate: Array  # the root of the plate's angle over the line's: about its height over the length
    ends: Array


class PartialWall(NamedTuple):
    """What the unknowns stand for. Arrays are at the wall's nodes, unless they are the line's."""

    arcs: Array  # (5,): the angles of the pieces and of the line
    stagnation: Array  # its angle from detachment
    angle: Array
    weight: Array
    line_angle: Array
    line_weight: Array
    scale: Array  # |C|/√(1 + σ)
    ends: Array  # (2,): t at detachment and at the foot
    end_points: Array  # (2,)
    end_headings: Array  # (2,): the tangent's angle there, which is about −π
    rounds_a_corner: Array
    t: Array
    z: Array
    steps: Array  # dz, anticlockwise
    lengths: Array
    line_steps: Array  # dz, downstream
    speed: Array  # over the free line's
    balance: Array  # the residuals of every equation but the ends'
    slowing: Array  # 0 where the flow detaches smoothly, and positive where it would leave later
    log_speed: Array


def breaks(case: FoilCase, ends: Array) -> Array:
    """t at detachment, at the end of the first piece, and at the foot."""
    start = ends[0]
    has_corner = (case.curve.topology != "smooth") & (start < 0)
    nose = xp.where(has_corner, 0.0, xp.maximum(start + _NOSE_PIECE, 0.0))
    return xp.stack([start, nose, start + (case.farthest - start) * xp.exp(ends[1])])


def _heading(t: Array, tangent: Array) -> Array:
    """The tangent's angle, which is about −π on the upper side and about 0 on the lower."""
    sign = xp.where(t < 0, -1.0, 1.0)
    return xp.arctan2(sign * tangent.imag, sign * tangent.real) + np.pi / 2 * (sign - 1)


class _Strip(NamedTuple):
    """What the angles alone fix. `places` (4,) is u at the stagnation point and at the corners.

    `log_factors` (n, 4) is log |tanh((u − place)/2)|. `stretch` is |df| over the stagnation point's
    factor, which has the same zero.
    """

    arcs: Array
    stagnation: Array
    angle: Array
    weight: Array
    u: Array
    du: Array
    places: Array
    log_factors: Array
    stretch: Array


def _lay_strip(tables: Layout, unknowns: Unknowns) -> _Strip:
    first, third, line = xp.exp(unknowns.arcs)
    arcs = xp.stack([first, 1.0, third, line * unknowns.plate**2, line])
    arcs = arcs * 2 * np.pi / arcs.sum()
    apart, weight = nodes.place_nodes(tables, arcs)
    ahead, behind = xp.cumsum(arcs[:PLATE]), xp.cumsum(arcs[PLATE:NOSE:-1])[::-1]
    front, rest = ahead[BELOW] / (1 + xp.exp(np.array([-1.0, 1.0]) * unknowns.stagnation))
    ahead, behind = xp.append(front, ahead), xp.append(rest + behind[BELOW], behind)

    sines, gap = xp.sin(apart / 2), xp.sin(arcs[LINE] / 2)
    a, b = xp.sqrt(sines[:, 0]), xp.sqrt(sines[:, 4])
    place_a, place_b = xp.sqrt(xp.sin(ahead / 2)), xp.sqrt(xp.sin(behind / 2))
    # tanh((u − u′)/2) is sin((d − d′)/2) times this ratio.
    ratios = gap / (a[:, None] * place_b + b[:, None] * place_a) ** 2
    from_front = xp.abs(xp.sin((apart[:, :1] - front) / 2)) + 1e-300
    return _Strip(
        arcs=arcs,
        stagnation=front,
        angle=apart[:, 0],
        weight=weight,
        u=xp.log(a / b),
        du=weight * gap / (2 * a * b) ** 2,
        places=xp.log(place_a / place_b),
        log_factors=xp.log(xp.hstack([from_front, sines[:, 1:4]]) * ratios),
        stretch=4 * sines[:, 2] * weight / ratios[:, 0],
    )


def _line_steps(tables: Layout, strip: _Strip, jumps: Array, bend: Array) -> tuple[Array, ...]:
    """On the free line: the angle from detachment, its weight, |df|, and θ less the first."""
    (v, dv), half = tables.line_nodes, strip.arcs[LINE] / 2
    squares = np.exp(np.array([[2.0], [-2.0]]) * v)
    gone, left = xp.arctan2(squares * xp.sin(half), 1 + squares * xp.cos(half))
    weight = 4 * xp.sin(gone) * xp.sin(left) / xp.sin(half) * dv
    tail = strip.arcs[NOSE] + strip.arcs[BELOW]
    rate = 4 * xp.sin(gone + strip.stagnation / 2) * xp.sin(gone + tail / 2)
    steps = matmul(xp.arctan(xp.exp(v[:, None] - strip.places)), jumps) * 2 / np.pi
    direction = steps + nodes.line_direction(v, strip.u, strip.du, bend)
    return -2 * gone, weight, rate * weight, direction


def _far_stream(strip: _Strip, jumps: Array, bend: Array) -> tuple[Array, Array]:
    """T and θ, less the first, at u = i g/4."""
    sin, cos = xp.sin(strip.arcs[LINE] / 4), xp.cos(strip.arcs[LINE] / 4)
    sinh, cosh = xp.sinh(strip.u), xp.cosh(strip.u)
    shares = bend * strip.du / (sinh**2 + sin**2)
    offsets = xp.sinh(strip.places)
    steps = xp.log((xp.cosh(strip.places) + cos) ** 2 / (offsets**2 + sin**2)) / 2
    log_speed = cos * xp.sum(shares * sinh) + matmul(jumps, steps)
    direction = sin * xp.sum(shares * cosh) + matmul(jumps, xp.arctan2(sin, offsets))
    return log_speed / np.pi, direction / np.pi


def lay_wall(tables: Layout, case: FoilCase, unknowns: Unknowns) -> PartialWall:
    """Lay the nodes on the section, and measure how far each equation is from holding.

    At the nodes the section's arc length must be the flow's, with one scale on every piece. Far
    away the stream must have its direction, and the free line must end on top of the plate.
    """
    strip, count = _lay_strip(tables, unknowns), tables.on_foil
    piece, member = tables.piece[:count], tables.member[:PLATE, :count]
    start, nose, foot = breaks(case, unknowns.ends)
    marks = xp.stack([start, nose, nose, 1.0, -1.0, foot]) + HAIR * np.tile([1, -1], 3)
    mark_points, mark_tangents = case.curve.z(marks), case.curve.z(marks, 1)
    firsts, lasts = _heading(marks, mark_tangents).reshape(3, 2).T
    turns = firsts[1:] - lasts[:-1]
    jumps = xp.stack([-np.pi, turns[0], turns[1] + np.pi, -np.pi / 2])
    jump_log_speed = matmul(-strip.log_factors[:, 1:], jumps[1:]) / np.pi

    plain = strip.stretch * xp.exp(-jump_log_speed)
    steps = plain[:count] * xp.exp(unknowns.y)
    low, high = marks.reshape(3, 2).T
    factors = (high - low) / matmul(member, steps)
    t = low[piece] + factors[piece] * matmul(tables.running[:count, :count], steps)
    t = xp.clip(t, low[piece], high[piece])
    z, tangent = case.curve.z(t), case.curve.z(t, 1)
    turned = firsts[0] + xp.append(0.0, xp.cumsum(turns))
    bend = _heading(t, tangent) - turned[piece]
    bend = xp.append(bend, np.ones(tables.orders[PLATE]) * (lasts[ABOVE] - turned[ABOVE]))
    bend_log_speed = nodes.wall_log_speed(tables, strip.u, strip.du, bend)

    scale, first = factors[BELOW] * case.curve.chord, firsts[0] + np.pi
    lengths = scale * plain * xp.exp(-bend_log_speed)
    line_angle, line_weight, line_lengths, direction = _line_steps(tables, strip, jumps, bend)
    line_steps = scale * line_lengths * unit(first + direction)
    ends, outward = mark_points[::5], -1j * unit(lasts[ABOVE])
    plate_top = ends[1] + outward * lengths[count:].sum()
    miss = (ends[0] + line_steps.sum() - plate_top) / case.curve.chord
    far_log_speed, far_angle = _far_stream(strip, jumps, bend)
    pace = xp.log((tangent.real**2 + tangent.imag**2) / case.curve.chord**2) / 2
    balance = [
        unknowns.y + bend_log_speed[:count] + pace,
        xp.diff(xp.log(factors)),
        xp.stack([first + far_angle - case.incidence, miss.real, miss.imag]),
    ]
    curving = xp.sum(bend * xp.exp(-strip.u) * strip.du) + matmul(jumps, xp.exp(-strip.places))
    return PartialWall(
        arcs=strip.arcs,
        stagnation=strip.stagnation,
        angle=strip.angle,
        weight=strip.weight,
        line_angle=line_angle,
        line_weight=line_weight,
        scale=scale,
        ends=xp.stack([start, foot]),
        end_points=ends,
        end_headings=xp.stack([firsts[0], lasts[ABOVE]]),
        rounds_a_corner=turns[0] > 1e-9,
        t=t,
        z=xp.append(z, ends[1] + outward * matmul(tables.running[count:], lengths)),
        steps=xp.append(tangent / xp.abs(tangent), np.ones(tables.orders[PLATE]) * outward)
        * lengths,
        lengths=lengths,
        line_steps=line_steps,
        speed=xp.exp(strip.log_factors[:, 0] + jump_log_speed + bend_log_speed),
        balance=xp.concatenate(balance),
        slowing=-curving / np.pi,
        log_speed=-far_log_speed,
    )


def refine(unknowns: Unknowns, coarse: Layout, fine: Layout) -> Unknowns:
    """The unknowns of other nodes, interpolated."""
    return unknowns._replace(y=coarse.resampled(unknowns.y, fine))
