"""The part of an error bar that is due to what a body's points leave open.

The flow is solved again on each of the other curves that the points allow, by the same compiled
program, and the bar grows by how far the results move.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jhelm.arrays import Values, hosted, known, pick, stack, xp
from jhelm.geometry.base import Body
from jhelm.geometry.parameters import parts
from jhelm.geometry.points.other_curves import THINNED
from jhelm.runtime.arguments import init_fields

# On the root mean square of the three thinned fits. So few samples often all come out small.
_MARGIN = 2.5
# The unsmoothed curve fails when it is rough, which is when it would move a result most.
_FOR_A_FAILURE = 2.0


def count_other_curves(body: Body) -> int:
    """How many other curves there are to solve: none, for a body that has a formula."""
    allowed = (part.allowed_curves for part in parts(body))
    curves = next((each for each in allowed if each is not None), None)
    if curves is None:
        return 0
    # The last differs only in how a foil's tail is drawn shut.
    shifts = known(curves.shift)
    return THINNED + 1 + (body.flow_kind == "foil" and (shifts is None or bool(shifts.any())))


def with_curve(body: Any, index: Any) -> Any:
    """The body with one of its curves in the place of its points. Its own has the index 0."""
    if body.allowed_curves is not None:
        return pick(body.allowed_curves, index)
    inner = {k: with_curve(v, index) for k, v in init_fields(body).items() if isinstance(v, Body)}
    return dataclasses.replace(body, **inner) if inner else body


def on_other_curves(body: Body, solve: Callable[[Any], Any], is_traced: bool = False) -> Any:
    """What `solve` gives for the body with each of its other curves, stacked."""
    indices = np.arange(1, 1 + count_other_curves(body))
    if is_traced:
        return jax.lax.map(lambda index: solve(with_curve(body, index)), indices)
    return stack([solve(with_curve(body, k)) for k in indices])


@hosted
def spreads(values: Any, others: Any, converged: Values) -> Any:
    """The shape's part of each result's bar, from its values (curves, ...) on the other curves.

    A thinned curve whose solve failed is left out, and if all three failed, the part is infinite.
    Any other that failed counts as a multiple of what those show.
    """
    return jax.tree.map(functools.partial(_spread, converged), values, others)


@hosted
def widened(bars: dict[str, Values], parts: dict[str, Values], is_solved: Values) -> dict:
    """The solve's own bars with the shape's parts. What outlives a failure keeps its own bar."""
    return {name: bar + xp.where(is_solved, parts[name], 0.0) for name, bar in bars.items()}


def _spread(converged: Values, value: Values, others: Values) -> Values:
    counts = converged & ~xp.isnan(others)
    moves = xp.where(counts & xp.isfinite(value), xp.abs(others - value), 0.0)
    samples = xp.sum(counts[:THINNED], axis=0)
    mean_square = xp.sum(moves[:THINNED] ** 2, axis=0) / xp.maximum(samples, 1)
    margin = _MARGIN * (1 + _FOR_A_FAILURE * xp.sum(~counts[THINNED:], axis=0))
    total = margin * xp.sqrt(mean_square) + xp.sum(moves[THINNED:], axis=0)
    return xp.where(xp.isnan(value), np.nan, xp.where(samples > 0, total, np.inf))
