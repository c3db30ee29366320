"""From the speed on the boundary to a better boundary: detachment, the march and the new mesh."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jhelm.arrays import Array, ArrayLike, Kernels, by_platform
from jhelm.methods.mapped.coordinates import polar_to_parabolic
from .plane import BoundaryNodes

_STEEPEST_POLAR = 5.0  # |d ln R/dθ|


class Detachment(NamedTuple):
    """The last node on the body, and θ* between it and the next. `node` < 1 if there is none."""

    node: Array
    theta: Array


def radicand(wall: BoundaryNodes) -> Array:
    """Q − 1 (N,): the (d ln R / dθ)² that Bernoulli's integral asks for, Q = (1 + L′²)/|v|²."""
    return (1 + (wall.growth / wall.theta) ** 2) / wall.speed**2 - 1


def find_detachment(wall: BoundaryNodes) -> Detachment:
    """Christov's sliding point: where, behind the shoulder, the radicand stops being negative.

    The pressure 1 − 1/Q rises to zero as the root of the distance, so within the cell it is its
    square that is continued linearly, from the last two nodes on the body.
    """
    demand = radicand(wall)
    node = jnp.argmax((demand >= 0) & (wall.theta < jnp.pi / 2)) - 1
    before, last = ((demand[j] / (1 + demand[j])) ** 2 for j in (node - 1, node))
    reach = (wall.theta[node - 1] - wall.theta[node]) * last / jnp.maximum(before - last, 1e-30)
    return Detachment(node, jnp.maximum(wall.theta[node] - reach, wall.theta[node + 1]))


def march_free_line(
    wall: BoundaryNodes, detachment: Detachment, polar: Array, kernels: Kernels
) -> Array:
    """ln R̂ (N,) on the wall's own rays, from d ln R̂ = −√(Q − 1) dθ and R̂ = 1 up to θ*.

    Each step is the present one, corrected by the pressure left at its downstream end. So a line
    with q = 0 stays exactly where it is, and a sawtooth, which a mean would hide, is damped.
    """
    demand, run = radicand(wall), jnp.diff(wall.run)
    defect = (wall.theta**2 + wall.growth**2) * (1 / wall.speed**2 - 1)
    # A growth above 1 would thicken the wake; the cap tames the stagnant corner at the start.
    growth = jnp.sqrt(jnp.clip((jnp.diff(wall.log_radius) / run) ** 2 + defect[1:], 0.0, 1.0))
    # A needle on the axis would shear the polar mesh past what the splitting can solve.
    growth = jnp.where(polar, jnp.minimum(growth, _STEEPEST_POLAR * wall.theta[1:]), growth)
    first = detachment.node + 1
    inlet = (detachment.theta - wall.theta[first]) * jnp.sqrt(jnp.maximum(demand[first], 0.0) / 2)
    node = jnp.arange(wall.theta.size)
    steps = jnp.where(node > first, jnp.pad(growth * run, (1, 0)), 0.0)
    steps = jnp.where(node == first, inlet, steps)
    return running(jnp.add, steps, kernels)


def running(combine: Callable[[Array, Array], Array], values: Array, kernels: Kernels) -> Array:
    """The running sum or maximum of values (N,), from 0."""
    return by_platform(
        kernels,
        cpu=lambda: jax.lax.scan(lambda a, b: (combine(a, b),) * 2, jnp.zeros(()), values)[1],
        gpu=lambda: jax.lax.associative_scan(combine, values),
    )


def relax(wall: BoundaryNodes, marched: Array, omega: Array, count: Array) -> tuple[Array, Array]:
    """R ← ω R̂ + (1 − ω) R (N,), and the stop rule's measure max |ΔR / R| over `count` nodes."""
    real = jnp.arange(marched.size) < count
    radius = jnp.exp(jnp.where(real, wall.log_radius, 0.0))
    step = omega * (jnp.exp(jnp.where(real, marched, 0.0)) - radius)
    return radius + step, jnp.max(jnp.abs(step / (radius + step)))


def onto_tau_mesh(radius: Array, theta: Array, tau: Array, count: Array) -> Array:
    """S at the nodes τ (N,), from a boundary R(θ), by linear interpolation of ln S.

    Nodes left on their rays would drift out of the far wake. No point may enter the circle.
    """
    real = jnp.arange(tau.size) < count
    known_tau, known_shape = polar_to_parabolic(radius, theta)
    cell = jnp.searchsorted(jnp.where(real, known_tau, jnp.inf), tau, side="right")
    right = jnp.clip(cell, 1, count - 1)
    weight = jnp.where(real, tau - known_tau[right - 1], 0.0) / jnp.diff(known_tau)[right - 1]
    shape = known_shape[right - 1] * (known_shape[right] / known_shape[right - 1]) ** weight
    return outside_body(shape, tau)


def outside_body(shape: Array, tau: Array) -> Array:
    """S (N,), with any point that lies inside the circle put back on it."""
    # Not 0 behind the circle, where the root's derivative by a moving node would be NaN.
    return jnp.maximum(shape, jnp.sqrt(jnp.maximum(2 - tau**2, 1e-200)))


def add_tail(shape: Array, tau: Array, start: Array, kernels: Kernels) -> Array:
    """S (N,) with its thickness y = Sτ kept, past τ = `start`, from falling faster than 1/τ.

    The polar stage leaves a short spike, and the parabolic one needs a wake out to τ∞. The slowest
    decaying harmonic that keeps q = 0 on a thin wake sets the power.
    """
    moment = jnp.where(tau > start, shape * tau**2, 0.0)
    held = running(jnp.maximum, moment, kernels)
    return jnp.where(tau > start, held / jnp.maximum(tau, start) ** 2, shape)


def body_pressure(wall: BoundaryNodes, detachment: Detachment) -> tuple[Array, Array]:
    """θ and q (N,) on the wetted body; every later node stands at the detachment point, q = 0."""
    wetted = jnp.arange(wall.theta.size) <= detachment.node
    pressure = jnp.where(wetted, 1 - wall.speed**2, 0.0)
    return jnp.where(wetted, wall.theta, detachment.theta), pressure


def drag_coefficient(y: Array, pressure: Array, half_width: ArrayLike = 1.0) -> Array:
    """C_x = ∫ q dy / (H/2) over the wetted upper half, by the trapezoidal rule on nodes (n,)."""
    return jnp.trapezoid(pressure, y) / half_width


def body_drag(wall: BoundaryNodes, detachment: Detachment) -> Array:
    """C_x from the pressure on the body, whose y is sin θ half-widths whatever its length."""
    theta, pressure = body_pressure(wall, detachment)
    return drag_coefficient(jnp.sin(theta), pressure)
