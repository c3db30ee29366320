"""Where a partial cavity may lie, and a first guess at it from the wetted flow."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.geometry.closed import close
from jhelm.methods.hodograph.partial.equations import PartialCase, Unknowns, breaks
from jhelm.methods.hodograph.partial.nodes import Layout
from jhelm.methods.hodograph.supercavity.wetting import parameter_at
from jhelm.methods.hodograph.wetted.run import Guide

ATTEMPTS = 3
LAST_FOOT = 0.9  # x/c: steady theory has no sound cavity that ends nearer the trailing edge
_LEAST_FACE = 1e-3  # in the parameter: between a sharp nose and a smooth detachment
# Under a parabolic peak, linear theory puts a cavity's ends at 0.63 and 3.2 times the distances at
# which the wetted pressure is the cavity's. A guess on the short side finds the shorter cavity.
_AHEAD, _BEHIND = 0.63, 2.8
_LONGEST_GUESS = 0.5  # of the angle from the peak to the tail


def make_case(foil: Any, number: Array, detach_at: Array, guide: Guide) -> PartialCase:
    """The cavity leaves at `detach_at` or, if that is NaN, smoothly or from a sharp nose."""
    section, side = foil.section, guide.side
    is_free = jnp.isnan(detach_at)
    stations = jnp.stack([LAST_FOOT, jnp.where(is_free, LAST_FOOT, detach_at)])
    farthest, given = side * jax.vmap(lambda x: parameter_at(section, side, x))(stations)
    if section.topology == "smooth":
        least, most = farthest, jnp.full((), 0.9)
    else:
        is_sharp = jnp.isinf(guide.peak.value)
        least, most = jnp.where(is_sharp, 0.0, farthest), jnp.where(is_sharp, 0.0, -_LEAST_FACE)
    least, most = jnp.where(is_free, jnp.stack([least, most]), given)
    incidence, log_speed = side * jnp.radians(foil.incidence), jnp.log1p(number) / 2
    closed = close(section, side)
    centre = closed.turned(jax.lax.complex(*section.moment_centre))
    return PartialCase(closed, section.chord, centre, incidence, log_speed, least, most, farthest)


def _guess_ends(case: PartialCase, guide: Guide, attempt: Array) -> Array:
    """The cavity covers all of its side on which the wetted pressure is below its own.

    There may be several such stretches. The next attempt covers only the peak's, and the last as
    much of the side as any guess does.
    """
    t, peak, square = guide.t, guide.peak, jnp.exp(2 * case.log_speed)
    is_low = (guide.velocity < 0) & (guide.velocity**2 > square) & (t > case.farthest)
    stretches = jnp.cumsum(~is_low)
    is_low &= (attempt != 1) | (stretches == stretches[jnp.argmin(jnp.abs(t - peak.t))])
    # A stretch that is too short to hold a node shows in the peak's own curvature.
    width = jnp.sqrt(2 * (peak.value - square) / peak.bend)
    width = jnp.where(jnp.isinf(peak.value), 1e-8, jnp.fmin(width, 0.01))
    front = jnp.max(jnp.where(is_low, t, peak.t + width))
    back = jnp.min(jnp.where(is_low, t, peak.t - width))
    front, top, back = jnp.interp(jnp.stack([front, peak.t, back]), t, guide.angle)
    start = jnp.interp(top + _AHEAD * (front - top), guide.angle, t)
    start = jnp.clip(start, case.least, case.most)
    top = jnp.minimum(top, jnp.interp(start, t, guide.angle))
    length = jnp.where(attempt == ATTEMPTS - 1, top, _BEHIND * jnp.abs(top - back))
    length = jnp.clip(length, 1e-5, _LONGEST_GUESS * top)
    share = (jnp.interp(top - length, guide.angle, t) - start) / (case.farthest - start)
    return jnp.stack([start, jnp.log(jnp.clip(share, 1e-9, 0.9))])


def first_guess(tables: Layout, case: PartialCase, guide: Guide, attempt: Array) -> Unknowns:
    """Each end of each piece has the angle that it has in the wetted flow."""
    ends = _guess_ends(case, guide, attempt)
    start, nose, foot = jnp.interp(breaks(case, ends), guide.t, guide.angle)
    front = jnp.maximum(guide.stagnation - start, 1e-4)
    return Unknowns(
        y=jnp.zeros(tables.on_foil),
        arcs=jnp.log(jnp.stack([nose - start, foot, start - foot]) / (2 * np.pi - nose)),
        stagnation=jnp.log(front / jnp.maximum(2 * np.pi - start - front, 0.1)),
        plate=0.1 * jnp.tanh(case.log_speed) * jnp.tanh(start - foot),
        ends=ends,
    )
