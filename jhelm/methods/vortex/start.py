"""A crude first guess at the unknowns."""

import numpy as np
from jaxtyping import Array

from jhelm.methods.vortex.case import Aim, Case
from jhelm.methods.vortex.sheet import LINE
from jhelm.runtime.arrays import xp

_SAMPLES = np.linspace(0.0, 1.0, 513)


def first_guess(case: Case, end: Array, terms: int) -> Array:
    """A wall at the cavity's speed, and a rounded cavity of about the size that its drag needs."""
    x, y, dx, dy = case.wall_at(end)
    slope = xp.arctan2(dy, dx)
    number = xp.where(case.aim == Aim.NUMBER, xp.maximum(case.goal, 1e-9), 0.3)
    drag = (1 + number) * xp.sin(slope) * (1 + y / xp.hypot(x, y)) / 2
    # How a slender cavity's length goes with its drag, in either kind of flow.
    reach = xp.sqrt(0.8 * drag * xp.log1p(1 / number)) if case.revolved else 2 * drag / number
    reach = y * xp.clip(reach / number, 0.3, 30.0)
    if case.tunnel is not None:
        reach = xp.minimum(reach, case.tunnel - y)
    scalars = xp.stack([xp.log(reach), end, xp.sqrt(1 + number) - 1])
    return xp.append(scalars, (np.arange(2 * terms) == LINE) * -0.2 * slope)


def first_end(case: Case) -> Array:
    """A smooth point is sought from where the wall has lost half its slope.

    A given one is approached from where the body last widens, since a cavity that first narrows is
    far from the guess.
    """
    _, _, dx, dy = case.wall_at(_SAMPLES)
    slopes = xp.arctan2(dy, dx)
    smooth = xp.min(xp.where(slopes < slopes[0] / 2, _SAMPLES, 1.0))
    widens = (slopes > xp.minimum(slopes[0] / 2, 0.15)) & (case.end + _SAMPLES[1] > _SAMPLES)
    return xp.where(case.searches, smooth, xp.minimum(xp.max(widens * _SAMPLES), case.end))
