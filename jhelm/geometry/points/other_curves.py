"""The other curves that a body's points allow, which its error bars have to cover.

A fitted body keeps six curves, stacked: its own; three through thinned points; one through points
that are taken as exact; and its own again, with a blunt tail drawn shut further back.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from jhelm.geometry.points.fitting import SplineFit, Survey, distinct, fit_profile
from jhelm.geometry.points.landmarks import POINTED
from jhelm.geometry.points.loop_fit import LoopFit, fit_loop
from jhelm.geometry.points.noise import scatter
from jhelm.geometry.points.other_points import (
    THINNED,
    among,
    few_of,
    fresh_noise,
    thinned,
    with_midpoints,
)
from jhelm.geometry.points.turns import foremost
from jhelm.runtime.arrays import Values, is_host, xp
from jhelm.runtime.control import in_turn, pick, stack
from jhelm.runtime.programs import hosted

_LIGHT_SMOOTHING = 0.15
# An open tail acts on the flow as if the section went on, by up to this share of the gap.
_TAIL_REACH = 0.7


@hosted
def other_loop_fits(points: Values, *, pointed: bool) -> list[LoopFit]:
    """The four other fits of a section's points (n, 2), in Selig's order."""
    order, count = distinct(points)
    points = points[order]
    if is_host():
        points = points[few_of(_ends_and_nose(points[:count], count))]
        count = len(points)
    nose, index = foremost(points), np.arange(len(points) - 1)
    noise = scatter(points, count, xp.hypot(*(points[0] - points[nose])))

    def sparse(which: Values) -> LoopFit:
        # The two ends move together, so that a closed tail stays closed.
        offsets = fresh_noise(len(points), which)[xp.append(index * (index < count - 1), 0)]
        shaken = points + noise * offsets
        return fit_loop(
            shaken[among(thinned(_ends_and_nose(points, count), nose, which))[0]], pointed=pointed
        )

    first = xp.where(pointed & (index >= nose), nose, 0)
    last = xp.where(pointed & (index < nose), nose, count - 1)
    exact = fit_loop(
        with_midpoints(points, first, last), pointed=pointed, smoothing=_LIGHT_SMOOTHING
    )
    return [*_for_each_thinning(sparse), exact]


def _ends_and_nose(points: Values, count: Values) -> Values:
    index = np.arange(len(points))
    return (index == 0) | (index == foremost(points)) | (index >= count - 1)


@hosted
def other_profile_fits(
    points: Values, survey: Survey, *, nose: str | None, stiff: bool
) -> list[SplineFit]:
    """The four other fits of an upper half (n, 2). All keep the corners of its `survey`."""
    points, survey = _in_order(points, survey)
    if is_host():
        kept = few_of(_holds_a_corner(survey)[: survey.count])
        points, survey = _in_order(points, _part_of(survey, kept, len(kept)))
    index, marks = np.arange(len(points)), survey.marks
    is_fixed, height = _holds_a_corner(survey), xp.max(points[:, 1]) - points[0, 1]
    noise = scatter(points[xp.minimum(index, marks.end)], marks.end + 1, height)

    def sparse(which: Values) -> SplineFit:
        is_free = (index > 0) & (index < marks.end)
        shaken = points + noise * is_free[:, None] * fresh_noise(len(points), which)
        is_kept = thinned(is_fixed | (index > marks.end) | (marks.end < 6), 0, which) & (
            index < survey.count
        )
        return fit_profile(shaken, _part_of(survey, *among(is_kept)), nose=nose, stiff=stiff)

    # A blunt nose curves on into its mirror image.
    mirrored = xp.concatenate([(points[1:2] - points[0]) * np.array([1, -1]) + points[0], points])
    is_pointed = marks.nose == POINTED if nose is None else nose == "pointed"
    last = xp.where(xp.append(False, marks.straight), 0, marks.end + 1)
    dense = with_midpoints(mirrored, xp.full(len(points), 1 * is_pointed), last)[2:]
    halves = np.arange(len(dense)) // 2
    marks = marks._replace(
        end=2 * marks.end, straight=marks.straight[halves[:-1]], in_tail=marks.in_tail[halves]
    )
    finer = Survey(xp.arange(len(dense)), 2 * survey.count - 1, marks)
    return [
        *_for_each_thinning(sparse),
        fit_profile(dense, finer, nose=nose, stiff=stiff, as_exact=True),
    ]


def _in_order(points: Values, survey: Survey) -> tuple[Values, Survey]:
    """The points that a survey picks, and the same survey of those."""
    return points[survey.order], survey._replace(order=xp.arange(len(survey.order)))


def _holds_a_corner(survey: Survey) -> Values:
    """Whether each point (n,) is the nose, the edge, the last, or an end of a straight segment."""
    marks, index = survey.marks, np.arange(len(survey.order))
    straight = xp.pad(marks.straight, 1)
    return (
        (index == 0)
        | (index == marks.end)
        | (index == survey.count - 1)
        | straight[1:]
        | straight[:-1]
    )


def _part_of(survey: Survey, kept: Values, count: Values) -> Survey:
    """The survey of some of its points, which must include all that hold a corner."""
    marks = survey.marks
    straight = xp.append(marks.straight, False)[kept[:-1]]
    part = marks._replace(
        end=xp.sum(kept < marks.end), straight=straight, in_tail=marks.in_tail[kept]
    )
    return Survey(kept, xp.asarray(count), part)


def _for_each_thinning(fit: Callable[[Values], Any]) -> list[Any]:
    """Under tracing, the fit is compiled once for all three."""
    fits = in_turn(fit, np.arange(THINNED))
    return [pick(fits, k) for k in range(THINNED)]


@hosted
def stacked(own: Any, others: list[Any], sides: list[Values]) -> Any:
    """All six curves as one tree. The two `sides` (2, 2) are the last two points of each."""
    ends = xp.stack(sides)
    steps = ends[:, 1] - ends[:, 0]
    onward = xp.mean(steps / xp.hypot(*steps.T)[:, None], axis=0)
    shift = _TAIL_REACH * xp.hypot(*(ends[0, 1] - ends[1, 1])) * onward
    return stack([own, *others, dataclasses.replace(own, shift=shift)])
