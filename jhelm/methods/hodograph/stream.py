"""A foil's problem as its regimes take it, and what they all ask of its curve."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Array

from jhelm.geometry.curve import HAIR, Curve
from jhelm.numerics.scalars import crossing
from jhelm.runtime.arrays import frozen, xp

LEAST_FACE = 1e-3
"""In the section's parameter: the least that lies between a sharp nose and a smooth detachment."""


class Stream(NamedTuple):
    """A section's curve in a stream at an `incidence` in radians, with the cavitation `number` σ.

    `detach_at` is the x/c at which the suction side is to detach, if that is given.
    """

    curve: Curve
    incidence: Array
    number: Any
    detach_at: Array | None

    @property
    def log_speed(self) -> Array:
        """log √(1 + σ): the free lines' speed over the stream's."""
        return xp.log1p(self.number) / 2


def parameter_at(curve: Curve, side: Array, stations: Array) -> Array:
    """The t at shares (n,) of the chord: on the upper side if `side` is 1, or the lower if −1.

    Of several it is the last, and it is NaN if the side does not reach so far.
    """
    places, samples = curve.box[0, 0] + stations * curve.chord, np.linspace(HAIR, 1.0, 257)

    def beyond(inputs: tuple[Curve, Array, Array], along: Any) -> Array:
        return inputs[0].point(-inputs[1] * along)[0] - inputs[2]

    inputs = curve, side, places
    misses = beyond(frozen(inputs), samples[:, None])
    before = xp.max(xp.where(misses[:-1] <= 0, samples[:-1, None], HAIR), axis=0)
    along = crossing(beyond, inputs, before, before + (samples[1] - HAIR))
    is_reached = (before < samples[-2]) | (misses[-1] > -1e-9 * curve.chord)
    return xp.where(is_reached, -side * along, np.nan)
