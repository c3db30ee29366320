"""Where the equations have several roots: which face is wetted, and the first smooth point."""

from typing import Any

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


def best_wetting(
    strip: Strip, case: FoilCase, ways: Array, tolerance: float
) -> tuple[Array, FoilRoot]:
    """The first of the ways to wet the section whose flow is admissible, else the least flawed."""
    if len(ways) == 1:
        return jnp.int32(0), _first_root(strip, case.wetted(ways[0]), tolerance)

    def attempt(state: tuple) -> tuple:
        way, best_way, best, best_merit = state
        wetted = case.wetted(ways[way])
        root = _first_root(strip, wetted, tolerance)
        wall = lay_wall(strip, wetted._replace(log_speed=root.share * case.log_speed), root.unknowns)
        lines = trace_lines(wetted, wall, position(wetted, root.unknowns.ends))
        suction = flaws.has_suction(wall) | flaws.rounds_a_corner(wall)
        merit = 4 - 2 * flaws.is_cut(wetted, lines, 1e-6) - suction
        # A face that the flow wets without a flaw is the one, even if its cavity cannot be closed.
        merit = jnp.where(root.has_flow & ((root.status == Status.CONVERGED) | (merit == 4)), merit, 0)
        kept = _either(merit > best_merit, (way, root, merit), (best_way, best, best_merit))
        return way + 1, kept[0], kept[1]._replace(iterations=best.iterations + root.iterations), kept[2]

    blank = _unsolved(strip, case, first_ends(case))
    state = (jnp.int32(0), jnp.int32(0), blank, jnp.full((), -1))
    return jax.lax.while_loop(lambda s: (s[0] < len(ways)) & (s[3] < 4), attempt, state)[1:3]


def _first_root(strip: Strip, case: FoilCase, tolerance: float) -> FoilRoot:
    """The root whose smooth points lie nearest the stagnation point.

    A pressure below the cavity's shows that the search has passed such a point nearby.
    """

    def search(state: tuple) -> tuple:
        best, guess, count, _ = state
        found = find_root(strip, case, _unsolved(strip, case, guess), tolerance)
        is_earlier = jnp.min(AFT * (found.unknowns.ends - best.unknowns.ends)) < -1e-3
        is_better = (count == 0) | ((found.status == Status.CONVERGED) & is_earlier)
        kept = _either(is_better, found, best)._replace(iterations=best.iterations + found.iterations)

        wall = lay_wall(strip, case, kept.unknowns)
        fastest = jnp.argmax(wall.speed)
        side = np.arange(2) == (wall.direction.u.ravel()[fastest] > kept.unknowns.stagnation)
        guess = jnp.clip(jnp.where(side, wall.t.ravel()[fastest], kept.unknowns.ends), case.least, case.most)
        again = is_better & (kept.status == Status.CONVERGED) & flaws.has_suction(wall)
        again &= jnp.any(side & (case.least < case.most)) & ~flaws.rounds_a_corner(wall)
        return kept, guess, count + 1, again & (count + 1 < _MOST_SEARCHES)

    ends = first_ends(case)
    state = (_unsolved(strip, case, ends), ends, 0, jnp.array(True))
    return jax.lax.while_loop(lambda state: state[-1], search, state)[0]


def _unsolved(strip: Strip, case: FoilCase, ends: Array) -> FoilRoot:
    none = jnp.int32(0)
    return FoilRoot(rough_start(strip, case, ends), jnp.zeros(()), jnp.array(False), none, none)


def _either(condition: Array, chosen: Any, other: Any) -> Any:
    return jax.tree.map(lambda *pair: jnp.where(condition, *pair), chosen, other)
