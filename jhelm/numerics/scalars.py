"""Roots and extremes in one variable. Each search works elementwise on a batch of brackets."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import Array, Values, frozen, repeat, xp
from jhelm.numerics.newton import implicit_root

_PARTS, _ROUNDS = 16, 7


def crossing(function: Callable[[Any, Any], Array], inputs: Any, low: Any, high: Any) -> Array:
    """The first t (...) at which `function(inputs, t)` rises to 0, with derivatives by the inputs.

    It is `low` or `high` if the root lies beyond it. Each round cuts the bracket into 16 parts, and
    so gives the function a t with one more axis, the first.
    """
    fixed, (low, high) = frozen(inputs), xp.broadcast_arrays(*frozen((1.0 * low, 1.0 * high)))
    shares = np.linspace(0.0, 1.0, _PARTS + 1).reshape(-1, *[1] * low.ndim)

    def narrow(bracket: Any) -> Any:
        t = (1 - shares) * bracket[0] + shares * bracket[1]
        values = function(fixed, t)
        first = xp.argmax(~(values[1:] < 0) | (shares[1:] == 1), axis=0)[None]
        return tuple(xp.take_along_axis(v, first + k, 0)[0] for v in (t, values) for k in (0, 1))

    low, high, below, above = repeat(_ROUNDS, narrow, (low, high, 0 * low, 0 * low))
    share = xp.where(below < 0, xp.where(above > 0, below / (below - above), 1.0), 0.0)

    def divide(slope: Callable[[Array], Array], right: Array) -> Array:
        rate = slope(xp.ones_like(right))
        return right / xp.where(rate > 0, rate, np.inf)

    return implicit_root(function, lambda *_: (divide, divide), inputs, low + share * (high - low))


def climb(slope: Callable[[Array], Array], t: Any, low: Any, high: Any, steps: int = 4) -> Array:
    """The t (...) of a function's maximum in a bracket, by Newton's method on its `slope` from t.

    The slope is given a t with one more axis, the first, which holds a place and its neighbour.
    """
    nudge = frozen(1e-5 * (high - low))

    def step(t: Array) -> Array:
        inward = xp.where(2 * t < low + high, nudge, -nudge)
        here, beside = slope(xp.stack([t, t + inward]))
        bend = (here - beside) / inward
        # Where the function does not curve down, the step goes uphill as far as it may.
        newton = here / xp.where(bend > 0, bend, 1.0)
        move = xp.where(bend > 0, newton, xp.sign(here) * (high - low))
        return xp.clip(t + move, low, high)

    return repeat(steps, step, t)


class Peak(NamedTuple):
    """The greatest value of a function of t, its place, and minus its second derivative there."""

    value: Array
    t: Array
    bend: Array


def peak(t: Values, values: Array, degree: int = 4) -> Peak:
    """The top of the polynomial about the greatest value (n,) at ascending t, or an end."""
    t, top = xp.asarray(t), xp.argmax(values)
    near = xp.clip(top - degree // 2, 0, t.size - degree - 1) + np.arange(degree + 1)
    x, differences = t[near], [values[near]]
    for order in range(1, degree + 1):
        differences.append(xp.diff(differences[-1]) / (x[order:] - x[:-order]))

    def polynomial(at: Array) -> tuple[Any, Any, Any]:
        value, slope, curve = differences[degree][0], 0.0, 0.0
        for order in reversed(range(degree)):
            step = at - x[order]
            curve, slope = curve * step + 2 * slope, slope * step + value
            value = value * step + differences[order][0]
        return value, slope, -curve

    inner = xp.clip(top, 1, t.size - 2)
    at = climb(lambda at: polynomial(at)[1], t[inner], t[inner - 1], t[inner + 1], degree)
    value, _, bend = polynomial(at)
    is_inside = (top == inner) & (value >= values[top])
    return Peak(xp.where(is_inside, value, values[top]), xp.where(is_inside, at, t[top]), bend)


def greatest(values: Array) -> Array:
    """The greatest of some values (n,), whose derivative is the mean of those that tie for it.

    `max` finds its derivative by looking for its result among the values again. Where XLA computes
    them twice and rounds them differently, it finds none, and divides by 0.
    """
    place, fixed = xp.argmax(values), xp.asarray(frozen(values))
    ties = (fixed >= fixed[place] - 1e-14 * xp.abs(fixed[place])) | (xp.arange(fixed.size) == place)
    return xp.sum(xp.where(ties, values, 0.0)) / xp.sum(ties)


def least(values: Array) -> Array:
    """The least of some values (n,), as for `greatest`."""
    return -greatest(-values)
