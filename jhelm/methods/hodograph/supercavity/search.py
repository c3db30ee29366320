"""The search for a supercavity, with no start from the user.

It tries each way to wet the section, and raises σ from that of the open wake. In each Newton step,
the two ends of the wall slide towards their smooth points or their edges.
"""

import functools
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import numpy as np

from jhelm.arrays import Array, either, flatten, kernel, pushed, remembered, xp
from jhelm.geometry.curve import HAIR
from jhelm.methods.hodograph.stream import LEAST_FACE, FoilCase, Stream, parameter_at, turning_rate
from jhelm.numerics.continuation import Point, Review, best_of, follow
from jhelm.numerics.newton import Endings, find_root, first_status
from jhelm.numerics.sliding import AFT, Move, Sliding, longest_slide
from jhelm.status import Status
from . import cavity
from .cavity import Lines, trace_lines
from .equations import FoilWall, Unknowns, as_closure, breaks, heading, lay_wall
from .nodes import Strip

_LONGEST_SLIDE, _WIDEST_TURN = 0.15, 0.25  # of an end in one step: in the parameter, and radians
_LOST = 11.0  # |u₀|: the stagnation point has run off the wall, or log β/σ: the wake has closed
_SAMPLES = np.linspace(-1.0, 1.0, 256).clip(-0.999, 0.999)  # a round tail is on `heading`'s cut
# From behind, a search meets the last smooth point first, and a suction shows if there is another.
_START_ANGLE = np.radians(80.0)
_TOLERANCE = 1e-5
_LONGEST_STRIDE = 0.1  # in β
_MOST_SEARCHES = 5
_CLOSENESS = 0.004  # the greatest σ with a long enough cavity is found to this share
_FLAWLESS = 5
_SLACK = 1e-4  # radians: the coarse solve has no estimate of its error


class Supercavity(Sliding):
    """The equations on one strip. The watched quantities are the slowing at each end."""

    case: FoilCase
    strip: Strip = eqx.field(static=True)
    most_iterations: ClassVar[int] = 100
    settled: ClassVar[float] = 0.15

    def residual(self, unknowns: Unknowns) -> Array:
        wall = lay_wall(self.strip, self.case, unknowns)
        return xp.append(wall.balance, wall.slowing)

    def bounds(self) -> tuple[Array, Array]:
        return self.case.least, self.case.most

    def excess(self, unknowns: Unknowns, step: Unknowns) -> Array:
        def shape(numbers: Array) -> Array:
            closure = as_closure(numbers, self.case.log_speed)[0]
            return xp.stack([closure.centre, closure.strength])

        spiral = pushed(shape, unknowns.closure, step.closure[None])[1][0] / 0.15
        places = flatten((step.stagnation, step.closure[0], step.corners))[0] / 0.7
        return xp.max(xp.abs(flatten((step.y, places, spiral))[0]))

    def reach(self, ends: Array) -> Array:
        """Neither end may pass the other."""
        longest = xp.minimum(_LONGEST_SLIDE, (ends[1] - ends[0]) / 3)
        return longest_slide(longest, turning_rate(self.case.curve, ends), _WIDEST_TURN)

    def slide(self, ends: Array, model: Array, reach: Array) -> tuple[Array, None]:
        """Newton's step where that is short and goes the way of the sign, and else the reach."""
        case, slowing, slopes = self.case, model[:, 0], model[:, 1:]
        room = AFT * (xp.where(slowing * AFT > 0, case.most, case.least) - ends)
        own = xp.minimum(xp.diag(slopes), -xp.abs(slowing) / reach - 1e-300)
        stops = (xp.abs(slowing) >= xp.abs(own * room)) | (room == 0)
        matrix = xp.where(np.eye(2, dtype=bool), own[:, None], slopes)
        (a, b), (c, d) = xp.where(stops[:, None], np.eye(2), matrix)
        first, second = xp.where(stops, room, -slowing)
        coupled = xp.stack([d * first - b * second, a * second - c * first]) / (a * d - b * c)
        is_stable = b * c < 0.9 * a * d
        alone = xp.where(stops, room, -slowing / own)
        return xp.clip(xp.where(is_stable | stops.any(), coupled, alone), -reach, reach), None

    def review(self, move: Move, notes: None) -> tuple[Unknowns, Array, Endings, None]:
        runaway = xp.maximum(xp.abs(move.after.stagnation), xp.abs(move.after.closure[0])) > _LOST
        return move.after, move.size, [(runaway, Status.NO_CAVITY)], None


def wettings(stream: Stream) -> Array:
    """The `least` and `most` of the ends (ways, 2, 2), for each way to wet the section, best first.

    A sharp nose sheds the flow, from the face that is turned to the stream or else the other, and
    a thick one can also be wetted on both.
    """
    curve, incidence, _, station = stream
    if curve.topology == "polygon":
        return xp.array([[[-1.0, 1.0], [-1.0, 1.0]]])
    whole, both = [[-1.0, -1.0], [1.0, 1.0]], [[-1.0, LEAST_FACE], [-LEAST_FACE, 1.0]]
    ways = xp.array([whole if curve.topology == "smooth" else both])
    if station is not None:
        given = parameter_at(curve, xp.where(incidence >= 0, 1.0, -1.0), station[None])
        return xp.where((np.arange(2) == 0) == (incidence >= 0), given, ways)
    if curve.topology == "smooth":
        return ways
    faces = xp.array([[[0.0, LEAST_FACE], [0.0, 1.0]], [[-1.0, 0.0], [-LEAST_FACE, 0.0]]])
    bisector = heading(curve, np.array([-HAIR, HAIR]))[1].mean() + np.pi / 2
    faces = xp.where(incidence >= bisector / 2, faces, faces[::-1])
    return faces if curve.topology == "thin" else xp.concatenate([faces, ways])


def first_ends(case: FoilCase) -> Array:
    """Where the wall has turned nearly along the stream on each side, or else its edges (2,)."""
    facing = heading(case.curve, _SAMPLES)[1] + np.pi / 2 - case.incidence
    upper = xp.min(xp.where(facing > -_START_ANGLE, _SAMPLES, 0.9))
    lower = xp.max(xp.where(facing < _START_ANGLE, _SAMPLES, -0.9))
    # Each end keeps to its own side of a corner, and starts some way from it.
    ends = xp.stack([upper, lower])
    ends = xp.where(case.least * case.most < 0, ends, xp.maximum(AFT * ends, 0.1) * AFT)
    return xp.clip(ends, case.least, case.most)


def rough_start(strip: Strip, case: FoilCase, ends: Array) -> Unknowns:
    """The open wake of a plate across the stream, between these ends."""
    curve = case.curve
    corners, marks = None, breaks(strip, curve, ends)
    if strip.corners:
        places = xp.log((marks[1:-1] - ends[0]) / (ends[1] - marks[1:-1])) / 2
        gaps = xp.diff(places, prepend=places[:1] - 1)
        corners = xp.where(np.arange(strip.corners) > 0, xp.log(gaps), places)
    y = None if curve.topology == "polygon" else xp.zeros(np.prod(strip.shape))
    return Unknowns(y, xp.zeros(()), xp.array([np.log(0.25), 0.0, -2.0]), corners, ends)


class Candidate(NamedTuple):
    """How a search ended, and the last flow that it found on the way, if it `has_flow`.

    That flow's cavity is long enough, and its log √(1 + σ) is `reached`. Its ends kept to the
    `bounds` (2, 2), which are one way to wet the section.
    """

    status: Array
    iterations: Array
    bounds: Array
    has_flow: Array
    reached: Array
    unknowns: Unknowns
    wall: FoilWall
    lines: Lines
    suction: Array
    cut: Array

    @property
    def converged(self) -> Array:
        return self.status == Status.CONVERGED

    @property
    def is_too_short(self) -> Array:
        return self.status == Status.CAVITY_TOO_SHORT

    @property
    def merit(self) -> Array:
        """A face that the flow wets without a flaw is the one, even if its cavity is too short."""
        counts = self.converged | (self.has_flow & ~self.suction & ~self.cut)
        return xp.where(counts, _FLAWLESS - 2 * self.cut - self.suction, self.is_too_short)


def best_wetting(strip: Strip, case: FoilCase, ways: Array) -> Candidate:
    """The first of the ways to wet the section whose flow is admissible, else the least flawed."""
    if len(ways) == 1:
        return _first_root(strip, case.wetted(ways[0]))

    def review(found: Candidate, best: Candidate, count: Array) -> Review:
        best = either(found.merit > best.merit, found, best)
        return Review(best, found.merit < _FLAWLESS, count + 1)

    return best_of(
        lambda way: _first_root(strip, case.wetted(ways[way])), review, xp.int32(0), len(ways)
    )


def _first_root(strip: Strip, case: FoilCase) -> Candidate:
    """The root whose smooth points lie nearest the stagnation point.

    A pressure below the cavity's shows that the search has passed such a point. But a side does
    not give up its edge for one whose free line runs back into the foil, so if the first root has
    such a line, the side that faces the stream is tried at its edge. So it is if the first root's
    cavity is too short: a higher σ may keep that side wetted, which makes the cavity longer.
    """

    def review(found: Candidate, best: Candidate, count: Array) -> Review:
        earlier = AFT * (found.wall.ends - best.wall.ends) < -1e-3
        spoilt = found.cut & xp.any(earlier & (best.wall.ends == case.edges))
        is_flow = found.converged | found.is_too_short
        mended = best.cut & found.converged & ~found.cut
        is_sound = is_flow & ~found.suction & ~found.cut
        mended |= best.is_too_short & is_sound & (found.reached > best.reached)
        is_better = (count == 0) | (is_flow & earlier.any() & ~spoilt) | mended

        wall, node = found.wall, xp.argmax(found.wall.speed)
        side = np.arange(2) == (wall.direction.u.ravel()[node] > wall.direction.places[0])
        guess = xp.clip(xp.where(side, wall.t.ravel()[node], wall.ends), case.least, case.most)
        again = is_better & is_flow & found.suction & ~cavity.rounds_a_corner(wall)
        to_edge = (count == 0) & ((found.converged & found.cut) | found.is_too_short)
        at_edge = xp.where(np.arange(2) == (case.incidence >= 0), case.edges, wall.ends)
        guess = xp.where(to_edge, at_edge, guess)
        again = (again | to_edge) & xp.any(guess != wall.ends)
        return Review(either(is_better, found, best), again, guess)

    attempt = functools.partial(_shorten_cavity, strip, case)
    return best_of(attempt, review, first_ends(case), _MOST_SEARCHES)


def _shorten_cavity(strip: Strip, case: FoilCase, ends: Array) -> Candidate:
    """From the open wake, raise σ until it is the case's, or until the cavity is too short."""

    def solve(log_speed: Array, start: Unknowns) -> Point:
        here = case._replace(log_speed=log_speed)
        root = find_root(Supercavity(here, strip), start, _TOLERANCE)._replace(memory=None)
        margin, details = _examine(here, root.unknowns, strip=strip)
        return Point(log_speed, margin, root, details)

    def longest(last: Point) -> Array:
        return _LONGEST_STRIDE * xp.exp(-last.root.unknowns.closure[0])

    path = follow(solve, rough_start(strip, case, ends), case.log_speed, longest, _CLOSENESS)
    (reached, _, root, (wall, lines)), bounds = path.last, xp.stack([case.least, case.most])
    status = first_status([(path.is_at_end, Status.CAVITY_TOO_SHORT)], path.status)
    found = path.iterations, bounds, path.has_begun, reached, root.unknowns, wall, lines
    flaws = cavity.find_flaws(case._replace(log_speed=reached), wall, lines, _SLACK)
    return Candidate(status, *found, *flaws)


@remembered
@kernel
def _examine(case: FoilCase, unknowns: Unknowns, *, strip: Strip) -> tuple[Array, Any]:
    wall = lay_wall(strip, case, unknowns)
    lines = trace_lines(case, wall)
    return cavity.overhang(case, lines), (wall, lines)
