"""What is tried when no method is named: a first method, then others while the answer is vague.

The tests here take plain numbers, for one solve or for an array of a sweep's lanes.
"""

from typing import Any, NamedTuple

import numpy as np

import jhelm
from jhelm.problem import Method, Problem
from jhelm.status import Status

_FINER_TERMS = (256, 768)
_VAGUE = 0.1  # the drag's error bar over the drag
_NEGLIGIBLE = 1e-8  # no method's bar gets far below this, so a drag this near 0 is left alone


class Attempt(NamedTuple):
    """How a solve ended, its drag, and the drag's error bar."""

    status: Any
    drag: Any
    error: Any


def first_method(problem: Problem) -> Method:
    """`Newton` where it takes the problem, else `Hodograph`."""
    newton = jhelm.Newton()
    return newton if newton.refusal(problem) is None else jhelm.Hodograph()


def later_methods(first: Method) -> list[Method]:
    """The methods to try in turn after the first: `Hodograph`, with ever more terms."""
    finer: list[Method] = [jhelm.Hodograph(terms) for terms in _FINER_TERMS]
    return finer if isinstance(first, jhelm.Hodograph) else [jhelm.Hodograph(), *finer]


def wants_another(attempt: Attempt, method: Method, problem: Problem) -> Any:
    """Whether a method failed where the next may not, or hardly knows a drag that is not 0."""
    converged = attempt.status == Status.CONVERGED
    if isinstance(method, jhelm.Hodograph):
        curable = np.isin(attempt.status, (Status.UNRESOLVED, Status.MAX_ITERATIONS))
    else:
        curable = ~converged & (attempt.status != Status.BAD_INPUT)
    vague = attempt.error > np.maximum(_VAGUE * np.abs(attempt.drag), _NEGLIGIBLE)
    return curable | (converged & vague & (problem.rule != "cusp"))


def improves_on(new: Attempt, old: Attempt) -> Any:
    """Whether to keep the new attempt. An answer is never given up for a failure."""
    tighter = (new.status == Status.CONVERGED) & (new.error < old.error)
    return tighter | (old.status != Status.CONVERGED)
