"""Where a profile's smooth front ends, whether that is an edge, and what kind of nose it has.

Points are (n, 2), from the nose at the origin, scaled so that the highest has y = 1. Only the
first `count` differ; the rest repeat the last. Nothing here changes an array's shape, so the same
decisions are made under `jit` as on the host. They rest on three principles.

1. A curve needs points. Where only a few of them turn, each turn is a corner.
2. A corner stands out from the turns around it, and still does when the drawing is squeezed until
   the body is as long as it is wide. That evens out a slender curve that is coarsely sampled.
3. Only the body proper has edges. What is low down at its front is a detail of the nose, and what
   narrows behind its widest point is its tail, unless a base cuts it short.
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Values, xp
from jhelm.geometry.polylines import cross, segment_lengths, turning
from jhelm.numerics.sums import running_sum, search

NOSES = ("round", "flat", "pointed")
ROUND, FLAT, POINTED = range(3)

# No threshold is a round number, so that no hand-drawn shape sits on one.
DETAIL = 0.1003
"""The height, over the half-width, below which a nose's corner or a tail's base is a detail."""
_TAIL = 0.337  # a body that has narrowed to this height is too thin to shed a wake
_SLIGHT, _STEEP, _ABRUPT = np.radians([1.03, 29.3, 59.3])
_STANDS_OUT = 3.03
_POLYGON_TURNS = 4  # where no more points than this turn, each of them is a corner
_FLAT = 0.0103  # x/y² at the nose: a radius of about 50 half-widths
_ZIGZAG = np.radians(5.03)
_LEAST_REACH = 2.03e-3
_BLUNT_SHARE = 0.703


class Landmarks(NamedTuple):
    """`end` indexes the last point of the smooth front: the first corner, or the last point.

    `concave` says that this is a concave corner, and `gentle` that it turns so little that it may
    be part of a curve. `passed` indexes a turn ahead of it that may be a corner, or is 0. `nose`
    indexes `NOSES`. `straight` (n − 1,) marks long segments that are meant as straight lines, and
    `in_tail` (n,) the points of the tail.
    """

    end: Values
    has_edge: Values
    concave: Values
    gentle: Values
    passed: Values
    nose: Values
    nose_unsure: Values
    straight: Values
    in_tail: Values


class _Bends(NamedTuple):
    """The turn `bend` (n,) at each point, between chords to the points `behind` and `ahead`.

    The chords, `back` and `forth` long, are long enough to outweigh the noise, which leaves
    `doubt`. `squeezed` is the same turn once the body is no longer than it is wide. `level` says
    that both chords run exactly along the stream, at the body's full width.
    """

    behind: Values
    ahead: Values
    back: Values
    forth: Values
    inner: Values
    bend: Values
    squeezed: Values
    doubt: Values
    level: Values


def find_landmarks(
    points: Values, count: Values, noise: Values, corners: bool, wants_edge: bool, has_face: bool
) -> Landmarks:
    """Find the first corner, the straight segments ahead of it, and the kind of nose.

    With `wants_edge`, a body that has no sure edge takes a doubtful corner or a thin base for one.
    `has_face` says that the first segment is a flat face which was added to reach the axis.
    """
    index, y = xp.arange(len(points)), points[:, 1]
    s = running_sum(segment_lengths(points))
    reach = xp.clip(203 * noise, _LEAST_REACH, 0.203)
    bends = _measure_bends(points, s, count - 1, noise, reach)
    in_tail = index > xp.max(xp.where(y > _TAIL, index, 0))
    sure, possible = (found & corners for found in _corners(bends, y, in_tail))
    if has_face and corners:
        sure |= (index == 1) & (y > DETAIL) & (points[:, 0] == 0) & (bends.bend > _STEEP)

    def first_of(marked: Values) -> Values:
        """Among dense points a corner shows at several; its own is the farthest from a chord."""
        first = xp.argmax(marked)
        cluster = (index >= first) & (s < s[first] + reach)
        sharpest = xp.argmax(cluster * xp.abs(bends.bend))
        start, finish = points[bends.behind[first]], points[bends.ahead[sharpest]]
        bulge = xp.abs(cross(points - start, finish - start))
        return xp.argmax(xp.where(cluster, bulge, -1.0))

    end = xp.where(xp.any(sure), first_of(sure), count - 1)
    # A base too thin to be measured through the noise still shows as a sharp last turn.
    last_chords = xp.diff(points[xp.maximum(count - np.array([3, 2, 1]), 0)], axis=0)
    has_base = (turning(*last_chords) > _ABRUPT) & (s[end] > s[count - 2] - reach) & corners
    end = xp.where(has_base, count - 2, end)
    passed = xp.where(xp.any(possible), first_of(possible), end)
    has_edge = ~in_tail[end]
    if wants_edge:
        end = xp.where(has_edge, end, xp.minimum(passed, end))
        has_edge = ~in_tail[end] | (y[end] > _LEAST_REACH)
    bend = xp.where(xp.any(sure | possible), bends.bend[end], 0.0)
    nose, nose_unsure = _nose_kind(points, s, end, noise)
    return Landmarks(
        end=end,
        has_edge=has_edge,
        concave=has_edge & (bend < 0) & (end < count - 1),
        gentle=has_edge & (y[end] < 1 - DETAIL) & _is_one_of_many(bends, end),
        passed=xp.where(~has_edge & (passed < end), passed, 0),
        nose=nose,
        nose_unsure=nose_unsure,
        straight=_straights(bends, points, s, end),
        in_tail=in_tail,
    )


def _measure_bends(points: Values, s: Values, last: Values, noise: Values, reach: Values) -> _Bends:
    behind = xp.maximum(search(s, s - reach, side="right") - 1, 0)
    ahead = xp.minimum(search(s, s + reach), last)
    back, forth = s - s[behind], s[ahead] - s
    inner = (back > 0.3 * reach) & (forth > 0.3 * reach)
    squeeze = xp.stack([2 / xp.maximum(xp.max(points[:, 0]), 2.0), xp.ones(())])
    bend, squeezed = (
        xp.where(inner, turning(drawn - drawn[behind], drawn[ahead] - drawn), 0.0)
        for drawn in (points, points * squeeze)
    )
    doubt = 24 * noise / xp.maximum(xp.minimum(back, forth), 0.3 * reach)
    level = (xp.minimum(points[behind, 1], points[ahead, 1]) > 1 - 1e-9) & (xp.abs(bend) < 1e-9)
    return _Bends(behind, ahead, back, forth, inner, bend, squeezed, doubt, level)


def _corners(bends: _Bends, y: Values, in_tail: Values) -> tuple[Values, Values]:
    """Which turns (n,) are corners, and which others could be taken for corners."""
    index, size = xp.arange(len(y)), xp.abs(bends.bend) - bends.doubt
    isolated, after_straight = _standing_out(bends, bends.bend)
    still_isolated, still_after_straight = _standing_out(bends, bends.squeezed)
    steep = (size > _ABRUPT) | (size > _STEEP) & after_straight & still_after_straight
    is_narrowing = index > xp.max(xp.where(y > 1 - DETAIL, index, 0))
    sharp = steep | (size > _SLIGHT) & isolated & still_isolated & (~is_narrowing | (size > _STEEP))
    sharp, dented = _without_strays(bends, sharp)
    past_nose = index >= xp.argmax(y > DETAIL)
    sure = (sharp | (dented & ~in_tail)) & past_nose

    possible = (bends.bend - bends.doubt > _STEEP) & (isolated | after_straight) & ~in_tail
    return sure | (_vertices(bends, sure) & past_nose), possible


def _vertices(bends: _Bends, sure: Values) -> Values:
    """The points (n,) that turn, up to the first sure corner, if they are too few for a curve.

    The others must be in line: together they turn far less than any one of these.
    """
    in_front = bends.inner & (xp.cumsum(sure) - sure == 0)
    size = xp.where(in_front, xp.abs(bends.bend), 0.0)
    turns = size > xp.where(xp.sum(bends.inner) <= _POLYGON_TURNS, 1e-3, _SLIGHT)
    in_line = _STANDS_OUT * xp.sum(xp.where(turns, 0.0, size)) < xp.min(xp.where(turns, size, 9.0))
    return turns & in_line & (xp.sum(turns) <= _POLYGON_TURNS)


def _standing_out(bends: _Bends, bend: Values) -> tuple[Values, Values]:
    """Which turns (n,) dwarf the turns around them, and which dwarf those on one whole side.

    A side is three points, as the turns of rounded or tabulated points go up and down. It ends
    sooner where a straight side of the body begins, or at another corner.
    """
    size = xp.abs(bend)
    counts = xp.abs(bends.bend) < _ABRUPT

    def largest(step: Values, toward: Values, away: Values) -> tuple[Values, Values]:
        """The nearest turn on one side, and the largest of three."""
        same_run = counts & (toward < _STANDS_OUT * away) & ~bends.level
        place, within, found = step, same_run[step], []
        for _ in range(3):
            found.append(xp.where(within, size[place], 0.0))
            place = step[place]
            within = within & same_run[place]
        return found[0], xp.maximum(found[0], xp.maximum(found[1], found[2]))

    before = largest(bends.behind, bends.forth, bends.back)[1]
    following, after = largest(bends.ahead, bends.back, bends.forth)
    # A chord from the nose is not known to be straight: there, what follows must be.
    is_early = bends.behind[bends.behind[bends.behind]] == 0
    around = xp.maximum(before, xp.where(is_early, after, following))
    # Nor is the last chord: a side with no turn to measure is not a calm one.
    has_turns = bends.inner[xp.stack([bends.behind, bends.ahead])]
    sides = xp.where(has_turns, xp.stack([before, after]), 9.0)
    calmer_side = xp.min(sides, axis=0)
    return size > _STANDS_OUT * around, size > _STANDS_OUT**2 * calmer_side


def _without_strays(bends: _Bends, sharp: Values) -> tuple[Values, Values]:
    """The sharp turns (n,) that no stray point makes, and the dents that such points leave.

    A stray point makes a dent beside a bump, and the bump must not pass for an edge.
    """
    behind, ahead, bend = bends.behind, bends.ahead, bends.bend
    is_notch = (bend < -_ZIGZAG) & (xp.abs(bend[behind] + bend + bend[ahead]) < -0.3 * bend)
    sharp &= ~(is_notch[ahead] & (bend[ahead[ahead]] > _ZIGZAG))
    convex = xp.where(sharp, 0.0, bend)
    bump = xp.maximum(convex[behind], convex[ahead])
    return sharp, xp.minimum(-bend, bump) > _ZIGZAG + bends.doubt


def _is_one_of_many(bends: _Bends, end: Values) -> Values:
    """Whether a corner is slight, and other points turn enough for it to be a facet of a curve."""
    bend = bends.bend[end]
    size = xp.abs(bends.bend) - bends.doubt
    others = (size > bend / _STANDS_OUT**2) & (size < _STEEP) & (bends.behind >= end)
    return (bend > 0) & (bend < _STEEP) & (xp.sum(others) > 2)


def _straights(bends: _Bends, points: Values, s: Values, end: Values) -> Values:
    """Which segments (n − 1,) are far longer than a neighbour, yet turn no more at their ends."""
    behind, ahead, back, forth, inner, bend, _, doubt, _ = bends
    index, size, lengths = xp.arange(len(s)), xp.abs(bend), xp.diff(s)
    # At the nose, the turn is that from the mirror image.
    across_nose = 2 * xp.arctan2(xp.abs(points[:, 0]), xp.abs(points[:, 1]) + 1e-100)
    before, after = xp.where(inner[behind], size[behind], across_nose), size[ahead]
    runs_in = (lengths > 2.97 * back[:-1]) & (size < before + 1e-3 + doubt)[:-1]
    runs_out = (lengths > 2.97 * forth[1:]) & (size < after + 1e-3 + doubt)[1:]
    level = size < 1e-3
    straight = runs_in | level[:-1] | (index[:-1] == 0)
    straight &= runs_out | level[1:] | (index[1:] == end)
    straight &= (runs_in & inner[:-1]) | (runs_out & inner[1:] & (index[1:] < end)) | (end == 1)
    return straight & (index[:-1] < end)


def _nose_kind(points: Values, s: Values, end: Values, noise: Values) -> tuple[Values, Values]:
    """Pointed, flat (a radius of over 50 half-widths) or round; and whether that is a close call.

    Of x = a y + b y² through two points near the nose, a wedge has only the first term and a round
    nose only the second.
    """
    reach = xp.clip(303 * noise, _LEAST_REACH, 0.203)
    near = xp.clip(search(s, reach), 1, xp.maximum(end - 1, 1))
    far = xp.minimum(search(s, s[near] + reach), end)
    (x1, y1), (x2, y2) = points[near], points[far]
    y1 = xp.maximum(y1, 1e-30)
    chord, rises = x1 / y1, y2 > y1
    y2 = xp.where(rises, y2, 2 * y1)
    slope = xp.where(rises, (chord * y2 - x2 / y2 * y1) / (y2 - y1), chord) * xp.sign(chord)
    doubt = _SLIGHT + 12 * noise / xp.maximum(s[near], 1e-30)

    front = xp.arange(len(points)) <= end
    bow = xp.max(xp.where(front, xp.abs(cross(points, points[end])), 0.0))
    is_wedge = (bow < 1e-9 * s[end] ** 2) & (points[end, 0] != 0)
    x, y = points[xp.minimum(xp.argmax(points[:, 1] > DETAIL), end)]
    blunt = xp.where(xp.abs(x) < _FLAT * y**2, FLAT, ROUND)
    is_blunt = (slope < xp.maximum(_BLUNT_SHARE * xp.abs(chord), doubt)) | (xp.abs(chord) < doubt)
    # Only a first chord that is a good part of the body leaves the two readings far apart.
    unsure = (xp.abs(slope - _BLUNT_SHARE * xp.abs(chord)) < 0.15 * xp.abs(chord)) & (y1 > DETAIL)
    return xp.where(is_blunt & ~is_wedge, blunt, POINTED), unsure & (slope > doubt)
