"""Which part of a section the flow may wet, and where the search for its two ends begins."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.supercavity.equations import HAIR, FoilCase, Unknowns, breaks, heading
from jhelm.methods.hodograph.supercavity.search import AFT
from jhelm.methods.hodograph.supercavity.strip import Strip

_SAMPLES = np.linspace(-1.0, 1.0, 256)
# From behind, a search meets the last smooth point first, and a suction shows if there is another.
_START_ANGLE = np.radians(80.0)
_LEAST_FACE = 1e-3  # in the parameter


def wettings(section: Any, incidence: Array, given: Array | None) -> Array:
    """The `least` and `most` of the ends (ways, 2, 2), for each way to wet the section, best first.

    A sharp nose sheds the flow, from the face that is turned to the stream or else the other, and
    a thick one can also be wetted on both. `given` is the parameter of the suction side's end.
    """
    if section.topology == "polygon":
        return jnp.array([[[-1.0, 1.0], [-1.0, 1.0]]])
    whole, both = [[-1.0, -1.0], [1.0, 1.0]], [[-1.0, _LEAST_FACE], [-_LEAST_FACE, 1.0]]
    ways = jnp.array([whole if section.topology == "smooth" else both])
    if given is not None:
        return jnp.where((np.arange(2) == 0) == (incidence >= 0), given, ways)
    if section.topology == "smooth":
        return ways
    faces = jnp.array([[[0.0, _LEAST_FACE], [0.0, 1.0]], [[-1.0, 0.0], [-_LEAST_FACE, 0.0]]])
    bisector = heading(section, np.array([-HAIR, HAIR]))[1].mean() + np.pi / 2
    faces = jnp.where(incidence >= bisector / 2, faces, faces[::-1])
    return faces if section.topology == "thin" else jnp.concatenate([faces, ways])


def parameter_at(section: Any, incidence: Array, station: Array) -> Array:
    """The suction side's parameter at this share of the chord, the last if there are several."""
    aft = jnp.where(incidence >= 0, -1.0, 1.0)
    place = section.bounding_box()[0][0] + station * section.chord

    def beyond(section: Any, place: Array, t: Any) -> Array:
        return section.point(aft * t)[0] - place

    fixed = jax.lax.stop_gradient((section, place))
    samples = np.linspace(HAIR, 1.0, 257)
    before = jnp.max(jnp.where(beyond(*fixed, samples[:-1]) <= 0, samples[:-1], HAIR))

    def halve(count: Array, low: Array) -> Array:
        middle = low + samples[1] * 0.5**count
        return jnp.where(beyond(*fixed, middle) <= 0, middle, low)

    t = jax.lax.fori_loop(1, 44, halve, before)
    # A Newton step of no length gives it its derivatives.
    miss, slope = beyond(section, place, t), aft * section.tangent(aft * t)[0]
    t -= (miss - jax.lax.stop_gradient(miss)) / jnp.where(slope > 0, slope, jnp.inf)
    return jnp.where(miss > -1e-9 * section.chord, aft * t, jnp.nan)


def first_ends(case: FoilCase) -> Array:
    """Where the wall has turned nearly along the stream on each side, or else its edges (2,)."""
    facing = heading(case.section, _SAMPLES)[1] + np.pi / 2 - case.incidence
    upper = jnp.min(jnp.where(facing > -_START_ANGLE, _SAMPLES, 0.9))
    lower = jnp.max(jnp.where(facing < _START_ANGLE, _SAMPLES, -0.9))
    # Each end keeps to its own side of a corner, and starts some way from it.
    ends = jnp.stack([upper, lower])
    ends = jnp.where(case.least * case.most < 0, ends, jnp.maximum(AFT * ends, 0.1) * AFT)
    return jnp.clip(ends, case.least, case.most)


def rough_start(strip: Strip, case: FoilCase, ends: Array) -> Unknowns:
    """The open wake of a plate across the stream, between these ends."""
    section = case.section
    marks = breaks(strip, section, ends)[1:-1]
    places = jnp.log((marks - ends[0]) / (ends[1] - marks)) / 2
    return Unknowns(
        y=jnp.zeros(0 if section.topology == "polygon" else np.prod(strip.shape)),
        stagnation=jnp.zeros(()),
        closure=jnp.array([np.log(0.25), 0.0, -2.0]),
        corners=jnp.append(places[:1], jnp.log(jnp.diff(places))),
        ends=ends,
    )
