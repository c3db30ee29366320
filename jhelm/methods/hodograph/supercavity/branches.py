"""A root with no start from the user: the wetted face, the first smooth points, and the cavity."""

import functools
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.supercavity import flaws
from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall, Unknowns, lay_wall
from jhelm.methods.hodograph.supercavity.lines import Lines, trace_lines
from jhelm.methods.hodograph.supercavity.search import Supercavity
from jhelm.methods.hodograph.supercavity.strip import Strip
from jhelm.methods.hodograph.supercavity.wetting import first_ends, rough_start
from jhelm.numerics.continuation import Point, Review, best_of, follow
from jhelm.numerics.newton import find_root, first_status
from jhelm.numerics.sliding import AFT
from jhelm.runtime.arrays import xp
from jhelm.runtime.control import either
from jhelm.runtime.programs import kernel, remembered
from jhelm.status import Status

_TOLERANCE = 1e-5
_LONGEST_STRIDE = 0.1  # in β
_MOST_SEARCHES = 5
_CLOSENESS = 0.004  # the greatest σ with a long enough cavity is found to this share
_FLAWLESS = 5
_SLACK = 1e-4  # radians: the coarse solve has no estimate of its error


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
        return Review(
            either(found.merit > best.merit, found, best), found.merit < _FLAWLESS, count + 1
        )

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
        again = is_better & is_flow & found.suction & ~flaws.rounds_a_corner(wall)
        to_edge = (count == 0) & ((found.converged & found.cut) | found.is_too_short)
        at_edge = xp.where(np.arange(2) == (case.incidence >= 0), case.edges, wall.ends)
        guess = xp.where(to_edge, at_edge, guess)
        return Review(
            either(is_better, found, best), (again | to_edge) & xp.any(guess != wall.ends), guess
        )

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
    return Candidate(
        status, *found, *flaws.find_flaws(case._replace(log_speed=reached), wall, lines, _SLACK)
    )


@remembered
@kernel
def _examine(case: FoilCase, unknowns: Unknowns, *, strip: Strip) -> tuple[Array, Any]:
    wall = lay_wall(strip, case, unknowns)
    lines = trace_lines(case, wall)
    return flaws.overhang(case, lines), (wall, lines)
