"""The fully wetted foil: its flow, its inception, and what a search for a cavity starts from."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.flow import Error
from jhelm.geometry.closed import WIDEST_BASE, ClosedSection, base_size, close
from jhelm.methods.hodograph.symmetric.grid import gauss
from jhelm.methods.hodograph.wetted import suction
from jhelm.methods.hodograph.wetted.fields import Shapes, circle_fields
from jhelm.methods.hodograph.wetted.mapping import CircleMap, map_to_circle
from jhelm.methods.hodograph.wetted.rim import Rim, lift_and_moment
from jhelm.runtime.products import matmul
from jhelm.runtime.programs import kept
from jhelm.runtime.trees import either
from jhelm.status import Status

_LEAST_FORCE_ERROR, _LEAST_PEAK_ERROR = 3e-10, 1e-7  # for rounding
_ABEAM = 0.01  # the chord line of a cambered section is a little off its x axis
_MOST_FORCE_ERROR, _MOST_PEAK_ERROR = 0.02, 0.05  # the second is a share of the peak's |v|²


class Guide(NamedTuple):
    """The wetted flow, turned over if need be so that its suction peak is on the upper side.

    `side` is −1 if it has been. The arrays are at the nodes, and `velocity` is anticlockwise. Below
    the cavitation number `floor` there is no partial cavity.
    """

    side: Array
    t: Array
    angle: Array
    velocity: Array
    stagnation: Array
    peak: suction.Peak
    forces: Array
    floor: Array
    base: Array


def nodes_a_side(terms: int) -> int:
    """The resolution of the map."""
    return 4 * terms // 3


@kept
def solve_wetted(foil: Any, *, terms: int, shapes: Shapes) -> tuple[dict[str, Any], Guide]:
    """The fields of the `Flow` of a canonical foil, but for its inputs and its regime."""
    base = base_size(jax.lax.stop_gradient(foil.section))
    # What cannot be closed may give NaN, which must not reach the derivatives of a supercavity.
    section = either(base < WIDEST_BASE, foil.section, jax.lax.stop_gradient(foil.section))
    closed, incidence = close(section), jnp.radians(foil.incidence)
    circle = map_to_circle(closed, nodes_a_side(terms))
    coarse = map_to_circle(jax.lax.stop_gradient(closed), 5 * terms // 6)

    rim, velocity = _rim(circle, incidence), suction.wall_velocity(circle, incidence)
    forces, peak = _forces(closed, rim), suction.find_peak(circle.t.ravel(), velocity**2)
    force_error, peak_error = _errors(*jax.lax.stop_gradient((closed, circle, coarse, incidence)))
    rounding = suction.rounding_the_nose(circle, incidence) * closed.has_sharp_nose
    side = jnp.where(velocity[jnp.argmax(velocity**2)] < 0, 1.0, -1.0)
    side, is_sharp = jnp.where(rounding == 0, side, rounding), rounding != 0
    peak = either(is_sharp, suction.Peak._make(np.array([np.inf, 0.0, np.inf])), peak)

    resolved = (force_error < _MOST_FORCE_ERROR) & (peak_error < _MOST_PEAK_ERROR * peak.value)
    along = jnp.cos(jnp.angle(closed.tail - closed.nose) - incidence)
    causes = {
        Status.NO_TRAILING_EDGE: base >= WIDEST_BASE,
        Status.FROM_BEHIND: along < -_ABEAM,
        Status.UNRESOLVED: ~resolved,
    }
    status = jnp.select([*causes.values()], [*map(jnp.int32, causes)], jnp.int32(Status.CONVERGED))
    (place, _), (tail, tangent) = closed.trace(peak.t), closed.trace(-side)
    z = jnp.concatenate([tail[None], circle.z.ravel(), tail[None]])
    slack = (force_error + 1e-6) * jax.lax.stop_gradient(rim.size)
    rim = rim._replace(corner=is_sharp * circle.weight[0].sum(), slack=slack)
    none, slope = jnp.zeros(()), jnp.angle(-side * tangent)
    fields = circle_fields(shapes, rim, z, 1 - jnp.pad(velocity, 1, "edge") ** 2, tail) | {
        "detachment_angle": 90 - side * jnp.degrees(slope - incidence),
        "drag_coefficient": none,
        "lift_coefficient": forces[0],
        "moment_coefficient": forces[1],
        "min_pressure": 1 - peak.value,
        "inception_number": peak.value - 1,
        "inception_x": place.real,
        "inception_y": place.imag,
        **dict.fromkeys(("cavity_length", "cavity_width", "cavity_area"), none),
        "flaw_code": jnp.int32(0),
        "error": Error(
            none,
            none,
            force_error,
            force_error,
            cavity_length=none,
            inception_number=jnp.where(is_sharp, 0.0, peak_error),
        ),
        "status": status,
        "residual": circle.residual,
        "stats": {"M": 4 * rim.size, "iterations": jnp.int32(0)},
    }
    # With no trailing edge downstream there is only a supercavity, as behind the widest base.
    base = jnp.where(status == Status.FROM_BEHIND, np.inf, base)
    guide = _guide(circle, incidence, velocity, side, peak, forces, base)
    return fields, jax.lax.stop_gradient(guide)


def _rim(circle: CircleMap, incidence: Array) -> Rim:
    size, attack = jnp.abs(circle.leading), suction.attack(circle, incidence)
    z, dz, none = circle.z.ravel(), circle.dz.ravel(), jnp.zeros(())
    nodes = circle.angle.ravel(), circle.weight.ravel(), z.real, z.imag, dz.real, dz.imag
    circulation = 4 * np.pi * size * jnp.sin(attack)
    return Rim._make([*nodes, size, incidence - attack, incidence, circulation, none, none])


def _forces(closed: ClosedSection, rim: Rim) -> Array:
    """The coefficients of lift and moment."""
    chord, centre = closed.section.chord, closed.section.moment_centre
    lift, moment = lift_and_moment(rim, jax.lax.complex(*centre))
    return jnp.stack([lift / chord, moment / chord**2])


def _errors(
    closed: ClosedSection, circle: CircleMap, coarse: CircleMap, incidence: Array
) -> tuple[Array, Array]:
    """Bounds on the forces and on the peak of |v|², from a map on fewer nodes.

    Two numbers often agree by chance while both are wrong, so the whole maps are compared too.
    """
    fine_rule, coarse_rule = (gauss(each.t.shape[1]) for each in (circle, coarse))
    resample = fine_rule.values_at(coarse_rule.nodes).T
    shift = jnp.sum(jnp.abs(matmul(circle.angle, resample) - coarse.angle) * coarse.weight)
    forces, other_forces = (_forces(closed, _rim(each, incidence)) for each in (circle, coarse))
    force = 4 * jnp.linalg.norm(forces - other_forces) + 4 * shift + 10 * circle.residual

    squares = [suction.wall_velocity(each, incidence) ** 2 for each in (circle, coarse)]
    peak = suction.find_peak(circle.t.ravel(), squares[0])
    other = suction.find_peak(coarse.t.ravel(), squares[1])
    spread = matmul(circle.weight / fine_rule.weights, resample) * coarse_rule.weights
    nearness = (squares[1] / other.value) ** 8 * coarse.weight.ravel()
    change = jnp.sum(jnp.abs(spread / coarse.weight - 1).ravel() * nearness) / nearness.sum()
    top = 2 * jnp.abs(peak.value - other.value) + (4 * change + _LEAST_PEAK_ERROR) * peak.value
    return force + _LEAST_FORCE_ERROR, top


def _guide(
    circle: CircleMap,
    incidence: Array,
    velocity: Array,
    side: Array,
    peak: suction.Peak,
    forces: Array,
    base: Array,
) -> Guide:
    """A cavity thickens the foil, so it is faster than the wetted mean from the peak aft."""
    t, angle, lengths = circle.t.ravel(), circle.angle.ravel(), jnp.abs(circle.dz)
    angle, velocity, lengths = either(
        side > 0,
        (angle, velocity, lengths.ravel()),
        (2 * np.pi - angle[::-1], -velocity[::-1], lengths.ravel()[::-1]),
    )
    peak = peak._replace(t=side * peak.t)
    behind = lengths * (t <= jnp.maximum(peak.t, t[0]))
    floor = (jnp.sum(velocity * behind) / behind.sum()) ** 2 - 1
    stagnation = np.pi + 2 * side * suction.attack(circle, incidence)
    return Guide(side, t, angle, velocity, stagnation, peak, forces, floor, base)
