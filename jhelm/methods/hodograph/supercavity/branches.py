"""A root with no start from the user: the wetted face, the first smooth points, and the cavity."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.supercavity import flaws
from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall, Unknowns, lay_wall
from jhelm.methods.hodograph.supercavity.forces import position
from jhelm.methods.hodograph.supercavity.lines import Lines, trace_lines
from jhelm.methods.hodograph.supercavity.search import AFT, FoilRoot, find_root
from jhelm.methods.hodograph.supercavity.strip import Strip
from jhelm.methods.hodograph.supercavity.wetting import first_ends, rough_start
from jhelm.methods.hodograph.symmetric.roots import RUNNING, first_status
from jhelm.runtime.trees import either, zeros_in
from jhelm.status import Status

_TOLERANCE = 1e-5
_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.1, 0.005  # in β
_MOST_SEARCHES = 5
_CLOSE_ENOUGH = 0.996  # the greatest σ with a long enough cavity is found to this share
_FLAWLESS = 5
_SLACK = 1e-4  # radians: the coarse solve has no estimate of its error


class Candidate(NamedTuple):
    """A root, and the last flow that was found on the way to it, if it `has_flow`.

    That flow's cavity is long enough, and its log √(1 + σ) is `reached`.
    """

    root: FoilRoot
    wall: FoilWall
    lines: Lines
    has_flow: Array
    reached: Array
    suction: Array
    cut: Array

    @property
    def converged(self) -> Array:
        return self.root.status == Status.CONVERGED

    @property
    def is_too_short(self) -> Array:
        return self.root.status == Status.CAVITY_TOO_SHORT


def best_wetting(strip: Strip, case: FoilCase, ways: Array) -> tuple[Array, Candidate]:
    """The first of the ways to wet the section whose flow is admissible, else the least flawed."""
    if len(ways) == 1:
        return jnp.int32(0), _first_root(strip, case.wetted(ways[0]))

    def attempt(state: tuple) -> tuple:
        way, best_way, best, best_merit = state
        found = _first_root(strip, case.wetted(ways[way]))
        # A face that the flow wets without a flaw is the one, even if its cavity is too short.
        counts = found.converged | (found.has_flow & ~found.suction & ~found.cut)
        merit = jnp.where(counts, _FLAWLESS - 2 * found.cut - found.suction, found.is_too_short)
        better = merit > best_merit
        best_way, best_merit = either(better, (way, merit), (best_way, best_merit))
        return way + 1, best_way, _kept(better, found, best), best_merit

    def unsettled(state: tuple) -> Array:
        return (state[0] < len(ways)) & (state[3] < _FLAWLESS)

    state = (jnp.int32(0), jnp.int32(0), _blank(strip, case), jnp.full((), -1))
    return jax.lax.while_loop(unsettled, attempt, state)[1:3]


def _first_root(strip: Strip, case: FoilCase) -> Candidate:
    """The root whose smooth points lie nearest the stagnation point.

    A pressure below the cavity's shows that the search has passed such a point. But a side does
    not give up its edge for one whose free line runs back into the foil, so if the first root has
    such a line, the side that faces the stream is tried at its edge. So it is if the first root's
    cavity is too short: a higher σ may keep that side wetted, which makes the cavity longer.
    """

    def search(state: tuple) -> tuple:
        best, guess, count, _ = state
        found = _shorten_cavity(strip, case, rough_start(strip, case, guess))
        earlier = AFT * (found.wall.ends - best.wall.ends) < -1e-3
        spoilt = found.cut & jnp.any(earlier & (best.wall.ends == case.edges))
        is_flow = found.converged | found.is_too_short
        mended = best.cut & found.converged & ~found.cut
        is_sound = is_flow & ~found.suction & ~found.cut
        mended |= best.is_too_short & is_sound & (found.reached > best.reached)
        is_better = (count == 0) | (is_flow & earlier.any() & ~spoilt) | mended

        wall, node = found.wall, jnp.argmax(found.wall.speed)
        side = np.arange(2) == (wall.direction.u.ravel()[node] > wall.direction.places[0])
        guess = jnp.clip(jnp.where(side, wall.t.ravel()[node], wall.ends), case.least, case.most)
        again = is_better & is_flow & found.suction & ~flaws.rounds_a_corner(wall)
        to_edge = (count == 0) & ((found.converged & found.cut) | found.is_too_short)
        at_edge = jnp.where(np.arange(2) == (case.incidence >= 0), case.edges, wall.ends)
        guess, again = jnp.where(to_edge, at_edge, guess), again | to_edge
        again &= jnp.any(guess != wall.ends) & (count + 1 < _MOST_SEARCHES)
        return _kept(is_better, found, best), guess, count + 1, again

    state = (_blank(strip, case), first_ends(case), 0, jnp.array(True))
    return jax.lax.while_loop(lambda state: state[-1], search, state)[0]


def _shorten_cavity(strip: Strip, case: FoilCase, start: Unknowns) -> Candidate:
    """From the open wake, raise σ in strides until it is the case's or the cavity is too short.

    In that case, close in on the last cavity that is not.
    """

    def advance(state: tuple) -> tuple:
        last, ceiling, stride = state
        onward = last.reached + stride * jnp.exp(-last.root.unknowns.closure[0])
        onward = jnp.minimum(onward, (last.reached + ceiling) / 2)
        target = jnp.where(last.has_flow, jnp.minimum(onward, case.log_speed), 0.0)
        here = case._replace(log_speed=target)
        root = find_root(strip, here, last.root.unknowns, _TOLERANCE)
        wall = lay_wall(strip, here, root.unknowns)
        lines = trace_lines(here, wall, position(here, wall.ends))
        solved = root.status == Status.CONVERGED
        is_long = solved & ~flaws.is_too_short(here, lines)
        ceiling = jnp.where(solved & ~is_long, target, ceiling)
        found = _kept(is_long, Candidate(root, wall, lines, is_long, target, *last[-2:]), last)
        is_stuck = ~solved & (~last.has_flow | (stride < _SHORTEST_STRIDE))
        is_cornered = (found.reached > _CLOSE_ENOUGH * ceiling) | (ceiling < 1e-9)
        endings = [
            (is_long & (target >= case.log_speed), Status.CONVERGED),
            (is_cornered | (is_stuck & jnp.isfinite(ceiling)), Status.CAVITY_TOO_SHORT),
            (is_stuck, root.status),
        ]
        found = found._replace(root=found.root._replace(status=first_status(endings)))
        return found, ceiling, jnp.where(solved, stride, stride / 3)

    first = _blank(strip, case)._replace(root=FoilRoot(start, jnp.int32(RUNNING), jnp.int32(0)))
    state = (first, jnp.full((), jnp.inf, float), jnp.full((), _LONGEST_STRIDE, float))
    found = jax.lax.while_loop(lambda state: state[0].root.status == RUNNING, advance, state)[0]
    suction = flaws.has_suction(found.wall) | flaws.rounds_a_corner(found.wall)
    return found._replace(suction=suction, cut=flaws.is_cut(case, found.lines, _SLACK))


def _blank(strip: Strip, case: FoilCase) -> Candidate:
    """Zeros in the shapes of a candidate, to start a loop with."""
    return zeros_in(_shapes.eval_shape(strip, case))


@functools.partial(jax.jit, static_argnums=0)
def _shapes(strip: Strip, case: FoilCase) -> Candidate:
    unknowns, no = rough_start(strip, case, case.edges), jnp.array(False)
    wall = lay_wall(strip, case, unknowns)
    lines = trace_lines(case, wall, position(case, wall.ends))
    root = FoilRoot(unknowns, jnp.int32(0), jnp.int32(0))
    return Candidate(root, wall, lines, no, wall.scale, no, no)


def _kept(is_better: Array, found: Candidate, best: Candidate) -> Candidate:
    """One of the two, with the work of both."""
    kept = either(is_better, found, best)
    return kept._replace(
        root=kept.root._replace(iterations=found.root.iterations + best.root.iterations)
    )
