"""The rule "auto": a cavity leaves the wall smoothly where it can, and else at the edge."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jhelm.runtime.trees import either
from jhelm.status import Status

_LEAST_OVERSHOOT = 1e-3  # this near a smooth point, the two flows have the same drag to 1e-9


class Leaving(NamedTuple):
    """A method's root, which has a `status` and `iterations`, and how its flow leaves the wall.

    `has_suction` says that the wall's pressure falls below the cavity's. `overshoot` is positive if
    the flow leaves just behind a smooth point. The wall's speed is greatest at t = `fastest`.
    """

    root: Any
    has_suction: Array
    overshoot: Array
    fastest: Array


def smooth_or_edge(
    attempt: Callable[[Array], Leaving], blank: Any, guess: Array
) -> tuple[Any, Array]:
    """The root at the edge and NaN, or else the smooth one and the t at which its search began.

    `attempt(t)` searches for a smooth point from t, or follows the problem's own rule if t is NaN.
    It is traced once, and `blank` has the shapes of its root. `guess` is where to search from if
    the flow at the edge fails. If that is NaN, the problem's own rule is final.
    """
    none = jnp.full((), jnp.nan, float)

    def solve(state: tuple) -> tuple:
        edge, _, start, is_wrong, _ = state
        root, has_suction, overshoot, fastest = attempt(start)
        is_first, is_solved = jnp.isnan(start), root.status == Status.CONVERGED
        # A failed search is reported, unless it has shown that there is no smooth point.
        replaces = is_first | is_solved | (is_wrong & (root.status != Status.NO_DETACHMENT))
        kept = either(replaces, root, edge)._replace(iterations=edge.iterations + root.iterations)
        is_wrong = has_suction | ~is_solved
        again = is_first & ~jnp.isnan(guess) & (is_wrong | (overshoot > _LEAST_OVERSHOOT))
        onward = jnp.where(is_solved, fastest, guess)
        return kept, jnp.where(replaces, start, none), onward, is_wrong, again

    state = (blank, none, none, jnp.bool_(False), jnp.bool_(True))
    return jax.lax.while_loop(lambda state: state[-1], solve, state)[:2]
