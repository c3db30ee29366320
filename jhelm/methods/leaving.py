"""Where a cavity leaves a symmetric wall: at its first smooth point, or else at its edge."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jhelm.arrays import Array, either, xp
from jhelm.numerics.continuation import Review, best_of
from jhelm.numerics.newton import Root
from jhelm.status import Status

_LEAST_OVERSHOOT = 1e-3  # this near a smooth point, the two flows have the same drag to 1e-9
_MOST_ATTEMPTS = 5
LEAST_SUCTION = 1e-3
"""Of the speed, by which a wall must outrun its cavity. Rounded points make smaller ripples."""


class Leaving(NamedTuple):
    """A method's root, and how its flow leaves the wall.

    The flow leaves at t = `end`, which is a smooth point if it `searches`. `is_flow` says that its
    equations hold, and `has_suction` that the wall's pressure falls below the cavity's. `overshoot`
    is positive just behind a smooth point. The wall's speed is greatest at t = `fastest`.
    """

    root: Root
    iterations: Array
    searches: Array
    end: Array
    is_flow: Array
    has_suction: Array
    overshoot: Array
    fastest: Array


def first_leaving(attempt: Callable[[Array], Leaving], guess: Array) -> Leaving:
    """The flow by the problem's own rule, or else one that leaves smoothly further forward.

    `attempt(t)` searches for a smooth point from t, or follows the problem's own rule if t is NaN.
    A suction shows that the flow has passed such a point. Under the rule "auto", `guess` is where
    to search from if the flow at the edge fails. Under any other it is NaN.
    """

    def is_wrong(each: Leaving) -> Array:
        return each.has_suction | ~each.root.converged

    def review(found: Leaving, best: Leaving, count: Array) -> Review:
        is_earlier = found.is_flow & ((found.end < 0.999 * best.end) | ~best.is_flow)
        # A failed search is reported, unless it has shown that there is no smooth point.
        may_exist = found.root.status != Status.NO_DETACHMENT
        replaces_edge = found.root.converged | (is_wrong(best) & may_exist)
        is_better = (count == 0) | xp.where(best.searches, is_earlier, replaces_edge)
        leaves_edge = ~xp.isnan(guess) & (is_wrong(found) | (found.overshoot > _LEAST_OVERSHOOT))
        goes_forward = found.has_suction & (is_better | ~best.searches)
        onward = xp.where(found.searches | found.root.converged, found.fastest, guess)
        again = xp.where(found.searches, goes_forward, leaves_edge)
        return Review(either(is_better, found, best), again, onward)

    return best_of(attempt, review, xp.full((), np.nan, float), _MOST_ATTEMPTS)
