"""The other curves that a body's points allow, which its error bars have to cover.

A fitted body keeps six curves, stacked. The first is its own. The next three each lack a third of
the points, and have their noise drawn anew. The fifth takes the points as exact and joins them by
cubics, as a panel code does. The last is its own again, with a blunt tail drawn shut further back.
Points are (n, 2), and may end in repeats of the last.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from jhelm.arrays import Values, hosted, in_turn, is_host, pick, stack, xp
from jhelm.geometry.polylines import segment_lengths
from jhelm.numerics.sums import running_sum, search
from .fitting import SplineFit, Survey, distinct, fit_profile
from .landmarks import POINTED
from .loop_fit import LoopFit, fit_loop
from .noise import scatter
from .turns import foremost

_LIGHT_SMOOTHING = 0.15
# An open tail acts on the flow as if the section went on, by up to this share of the gap.
_TAIL_REACH = 0.7
THINNED = 3
_MOST_POINTS = 400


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
        is_kept = thinned(_ends_and_nose(points, count), nose, which)
        return fit_loop(shaken[among(is_kept)[0]], pointed=pointed)

    first = xp.where(pointed & (index >= nose), nose, 0)
    last = xp.where(pointed & (index < nose), nose, count - 1)
    dense = with_midpoints(points, first, last)
    exact = fit_loop(dense, pointed=pointed, smoothing=_LIGHT_SMOOTHING)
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
        is_kept = thinned(is_fixed | (index > marks.end) | (marks.end < 6), 0, which)
        is_kept &= index < survey.count
        return fit_profile(shaken, _part_of(survey, *among(is_kept)), nose=nose, stiff=stiff)

    # A blunt nose curves on into its mirror image.
    mirrored = xp.concatenate([(points[1:2] - points[0]) * np.array([1, -1]) + points[0], points])
    is_pointed = marks.nose == POINTED if nose is None else nose == "pointed"
    last = xp.where(xp.append(False, marks.straight), 0, marks.end + 1)
    dense = with_midpoints(mirrored, xp.full(len(points), 1 * is_pointed), last)[2:]
    halves = np.arange(len(dense)) // 2
    straight, in_tail = marks.straight[halves[:-1]], marks.in_tail[halves]
    marks = marks._replace(end=2 * marks.end, straight=straight, in_tail=in_tail)
    finer = Survey(xp.arange(len(dense)), 2 * survey.count - 1, marks)
    exact = fit_profile(dense, finer, nose=nose, stiff=stiff, as_exact=True)
    return [*_for_each_thinning(sparse), exact]


def _in_order(points: Values, survey: Survey) -> tuple[Values, Survey]:
    """The points that a survey picks, and the same survey of those."""
    return points[survey.order], survey._replace(order=xp.arange(len(survey.order)))


def _holds_a_corner(survey: Survey) -> Values:
    """Whether each point (n,) is the nose, the edge, the last, or an end of a straight segment."""
    marks, index = survey.marks, np.arange(len(survey.order))
    straight = xp.pad(marks.straight, 1)
    is_end = (index == 0) | (index == marks.end) | (index == survey.count - 1)
    return is_end | straight[1:] | straight[:-1]


def _part_of(survey: Survey, kept: Values, count: Values) -> Survey:
    """The survey of some of its points, which must include all that hold a corner."""
    marks = survey.marks
    straight = xp.append(marks.straight, False)[kept[:-1]]
    end = xp.sum(kept < marks.end)
    part = marks._replace(end=end, straight=straight, in_tail=marks.in_tail[kept])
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


def among(is_kept: Values) -> tuple[Values, Values]:
    """The indices (n,) of the kept points, padded with the last of them; and how many they are."""
    tally = running_sum(is_kept * 1.0)[1:].astype(int)
    return search(tally, xp.minimum(xp.arange(len(tally)) + 1, tally[-1])), tally[-1]


def few_of(is_fixed: np.ndarray) -> np.ndarray:
    """The indices of the fixed points (n,), and of some hundreds that are spread among the rest."""
    stride = 1 + len(is_fixed) // _MOST_POINTS
    return np.flatnonzero(is_fixed | (np.arange(len(is_fixed)) % stride == 0))


def thinned(is_fixed: Values, nose: Values, which: Values) -> Values:
    """Whether each point (n,) is in the given one of the three sets that lack every third."""
    return is_fixed | ((np.arange(len(is_fixed)) - nose) % THINNED != which)


def fresh_noise(count: int, which: Values) -> Values:
    """Offsets (count, 2) of unit variance, the same in every run."""
    offsets = np.random.default_rng(0).normal(size=(count, THINNED, 2)).swapaxes(0, 1)
    return xp.asarray(offsets)[which]


def with_midpoints(points: Values, first: Values, last: Values) -> Values:
    """The points (2n − 1, 2), with one between each two, on the cubic through the nearest four.

    For each segment (n − 1,), those four are among the points `first` to `last`. Where these are
    fewer, the segment is straight.
    """
    index, own = np.arange(len(points) - 1), np.eye(4)
    s = running_sum(segment_lengths(points))
    start = xp.maximum(xp.minimum(index - 1, last - 3), first)
    near = xp.minimum(start[:, None] + np.arange(4), len(index))
    apart = s[near][:, :, None] - s[near][:, None, :]
    middle = (s[1:] + s[:-1])[:, None, None] / 2 - s[near][:, None, :]
    weights = xp.prod(xp.where(own, 1.0, middle / xp.where(apart == 0, 1.0, apart)), axis=2)
    is_curved = (last - first >= 3) & (index < last)
    curved = xp.sum(weights[..., None] * points[near], axis=1)
    straight = (points[1:] + points[:-1]) / 2
    pairs = xp.stack([points[:-1], xp.where(is_curved[:, None], curved, straight)], axis=1)
    return xp.concatenate([pairs.reshape(-1, 2), points[-1:]])
