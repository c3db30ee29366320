"""Where the equations have several roots: which face is wetted, and the first smooth point."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.hodograph.foil import flaws
from jhelm.hodograph.foil.equations import FoilCase, lay_wall
from jhelm.hodograph.foil.forces import position
from jhelm.hodograph.foil.lines import trace_lines
from jhelm.hodograph.foil.search import AFT, FoilRoot, find_root
from jhelm.hodograph.foil.strip import Strip
from jhelm.hodograph.foil.wetting import first_ends, rough_start
from jhelm.status import Status

_MOST_SEARCHES = 5
_FLAWLESS = 4
_SLACK = 1e-4  # radians: the coarse solve has no estimate of its error


class _Candidate(NamedTuple):
    """A root and its flaws. `fastest` is the ends, with one moved to the wall's fastest point."""

    root: FoilRoot
    suction: Array
    cut: Array
    fastest: Array


def best_wetting(
    strip: Strip, case: FoilCase, ways: Array, tolerance: float
) -> tuple[Array, FoilRoot]:
    """The first of the ways to wet the section whose flow is admissible, else the least flawed."""

    def attempt(state: tuple) -> tuple:
        way, best_way, best, best_merit = state
        root, suction, cut, _ = _first_root(strip, case.wetted(ways[way]), tolerance)
        # A face that the flow wets without a flaw is the one, even if its cavity cannot be closed.
        counts = (root.status == Status.CONVERGED) | (root.has_flow & ~suction & ~cut)
        merit = jnp.where(counts, _FLAWLESS - 2 * cut - suction, 0)
        iterations = best.iterations + root.iterations
        kept = _either(merit > best_merit, (way, root, merit), (best_way, best, best_merit))
        return way + 1, kept[0], kept[1]._replace(iterations=iterations), kept[2]

    state = (jnp.int32(0), jnp.int32(0), _unsolved(strip, case, case.edges), jnp.full((), -1))
    if len(ways) == 1:
        return attempt(state)[1:3]
    return jax.lax.while_loop(lambda s: (s[0] < len(ways)) & (s[3] < _FLAWLESS), attempt, state)[
        1:3
    ]


def _first_root(strip: Strip, case: FoilCase, tolerance: float) -> _Candidate:
    """The root whose smooth points lie nearest the stagnation point.

    A pressure below the cavity's shows that the search has passed such a point. But a side does
    not give up its edge for one whose free line runs back into the foil.
    """

    def search(state: tuple) -> tuple:
        best, count, _ = state
        found = _judged(
            strip, case, find_root(strip, case, _unsolved(strip, case, best.fastest), tolerance)
        )
        ends = best.root.unknowns.ends
        earlier = AFT * (found.root.unknowns.ends - ends) < -1e-3
        spoilt = found.cut & jnp.any(earlier & (ends == case.edges))
        is_better = (count == 0) | (
            (found.root.status == Status.CONVERGED) & earlier.any() & ~spoilt
        )
        kept = _either(is_better, found, best)
        root = kept.root._replace(iterations=best.root.iterations + found.root.iterations)
        again = is_better & (root.status == Status.CONVERGED) & kept.suction
        again &= jnp.any(kept.fastest != root.unknowns.ends) & (count + 1 < _MOST_SEARCHES)
        return kept._replace(root=root), count + 1, again

    no, ends = jnp.array(False), first_ends(case)
    state = (_Candidate(_unsolved(strip, case, ends), no, no, ends), 0, ~no)
    return jax.lax.while_loop(lambda state: state[-1], search, state)[0]


def _judged(strip: Strip, case: FoilCase, root: FoilRoot) -> _Candidate:
    wall = lay_wall(strip, case._replace(log_speed=root.share * case.log_speed), root.unknowns)
    cut = flaws.is_cut(case, trace_lines(case, wall, position(case, wall.ends)), _SLACK)
    node, at_corner = jnp.argmax(wall.speed), flaws.rounds_a_corner(wall)
    side = np.arange(2) == (wall.direction.u.ravel()[node] > root.unknowns.stagnation)
    fastest = jnp.where(side & ~at_corner, wall.t.ravel()[node], wall.ends)
    suction = flaws.has_suction(wall) | at_corner
    return _Candidate(root, suction, cut, jnp.clip(fastest, case.least, case.most))


def _unsolved(strip: Strip, case: FoilCase, ends: Array) -> FoilRoot:
    none = jnp.int32(0)
    return FoilRoot(rough_start(strip, case, ends), jnp.zeros(()), jnp.array(False), none, none)


def _either(condition: Array, chosen: Any, other: Any) -> Any:
    return jax.tree.map(lambda *pair: jnp.where(condition, *pair), chosen, other)
