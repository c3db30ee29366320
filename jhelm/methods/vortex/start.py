"""A crude first guess at the unknowns."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.vortex.case import Aim, Case
from jhelm.methods.vortex.sheet import (
    LINE,
)

_SAMPLES = np.linspace(0.0, 1.0, 513)


def first_guess(case: Case, end: Array, terms: int) -> Array:
    """A wall at the cavity's speed, and a rounded cavity of about the size that its drag needs."""
    x, y, dx, dy = case.wall_at(end)
    slope = jnp.arctan2(dy, dx)
    number = jnp.where(case.aim == Aim.NUMBER, jnp.maximum(case.goal, 1e-9), 0.3)
    drag = (1 + number) * jnp.sin(slope) * (1 + y / jnp.hypot(x, y)) / 2
    # How a slender cavity's length goes with its drag, in either kind of flow.
    reach = jnp.sqrt(0.8 * drag * jnp.log1p(1 / number)) if case.revolved else 2 * drag / number
    reach = y * jnp.clip(reach / number, 0.3, 30.0)
    if case.tunnel is not None:
        reach = jnp.minimum(reach, case.tunnel - y)
    scalars = jnp.stack([jnp.log(reach), end, jnp.sqrt(1 + number) - 1])
    return jnp.append(scalars, jnp.zeros(2 * terms).at[LINE].set(-0.2 * slope))


def first_end(case: Case) -> Array:
    """A smooth point is sought from where the wall has lost half its slope.

    A given one is approached from where the body last widens, since a cavity that first narrows is
    far from the guess.
    """
    _, _, dx, dy = case.wall_at(_SAMPLES)
    slopes = jnp.arctan2(dy, dx)
    smooth = jnp.min(jnp.where(slopes < slopes[0] / 2, _SAMPLES, 1.0))
    widens = (slopes > jnp.minimum(slopes[0] / 2, 0.15)) & (case.end + _SAMPLES[1] > _SAMPLES)
    return jnp.where(case.searches, smooth, jnp.minimum(jnp.max(widens * _SAMPLES), case.end))
