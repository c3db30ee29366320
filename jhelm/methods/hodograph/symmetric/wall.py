"""The wetted wall in Levi-Civita's plane, and what follows from it: speed, pressure and drag.

Speeds here are relative to the free line's, which is √(1 + σ) times the stream's.
"""

from typing import Any, NamedTuple

import numpy as np

from jhelm.arrays import Array, inverse_root, matmul, with_slope, xp
from jhelm.numerics.quadrature import arc_angle
from jhelm.numerics.scalars import climb
from .nodes import QuarterArc


class Wall(NamedTuple):
    """A flow, known by its values at the n nodes of the quarter arc. Angles are in radians.

    `inclination` (n,) is θ = α − Θ, from `nose_angle` α to `end_angle`, and `log_gain` (n,) is T.
    `scale` is M. `closure` is η, which puts the point at infinity at t = i tanh(η/2): 0 for an
    open wake. A finite wake `is_cusped` if it closes at t = 0, and else it ends in a mirror image.
    """

    nose_angle: Array
    inclination: Array
    end_angle: Array
    log_gain: Array
    scale: Array
    closure: Array
    is_cusped: Any = False


def log_wedge_speed(r: Array | np.ndarray, nose_angle: Array) -> Array:
    """(2α/π) log tan(r/2): the log of the speed on a straight wedge, to which T adds."""
    # Fixed nodes are worked out on the host, once.
    arrays = np if isinstance(r, np.ndarray) else xp
    return 2 / np.pi * nose_angle * arrays.log(arrays.tan(r / 2))


def wedge_arc_rate(arc: QuarterArc, nose_angle: Array, closure: Any, is_cusped: Any) -> Array:
    """sin s cos s (1 + sinh²η cos² s)^(−3/2) over the wedge's speed (n,): dℓ/ds but for M e⁻ᵀ.

    For a wake that ends in a cusp, the power is −2.
    """
    rate = arc.sin_s * arc.cos_s * xp.exp(-log_wedge_speed(arc.r, nose_angle))
    if closure is None:
        return rate
    squeeze = inverse_root(1 + (xp.sinh(closure) * arc.cos_s) ** 2)
    return rate * squeeze**3 * xp.where(is_cusped, squeeze, 1.0)


def arc_rate(arc: QuarterArc, wall: Wall) -> Array:
    """The arc length per unit s (n,)."""
    rate = wedge_arc_rate(arc, wall.nose_angle, wall.closure, wall.is_cusped)
    return wall.scale * rate * xp.exp(-wall.log_gain)


def log_speed(arc: QuarterArc, wall: Wall) -> Array:
    """log |v| at the nodes (n,)."""
    return log_wedge_speed(arc.r, wall.nose_angle) + wall.log_gain


def spreading(arc: QuarterArc, wall: Wall) -> Array:
    """∫ θ cos s ds = α − πa₁/4. An open wake's far width is this times √x, so a cusp has 0."""
    return xp.sum(arc.weights * arc.cos_s * wall.inclination)


def end_acceleration(arc: QuarterArc, wall: Wall) -> Array:
    """θ₀ − ∫ (θ − θ₀) cos s / sin² s ds = α − (π/2) Σ k aₖ, with θ₀ the end angle.

    It is the strength of the √ℓ term of the speed at detachment, so smooth detachment has 0.
    """
    return wall.end_angle - xp.sum(arc.end_weights * (wall.inclination - wall.end_angle))


def log_speed_ratio(arc: QuarterArc, wall: Wall) -> Array:
    """log(free line's speed / stream's) = (2/π) ∫ θ sinh η cosh η cos s / (1 + sinh²η cos² s) ds.

    The part that α makes is αη in closed form, which takes the peak out of the integrand.
    """
    eta, epsilon = wall.closure, xp.sinh(wall.closure)
    kernel = epsilon * xp.cosh(eta) * arc.cos_s / (1 + (epsilon * arc.cos_s) ** 2)
    turning = wall.nose_angle - wall.inclination
    return 2 / np.pi * (wall.nose_angle * eta - xp.sum(arc.weights * kernel * turning))


def cusp_conditions(arc: QuarterArc, wall: Wall) -> tuple[Array, Array]:
    """The derivative of `log_speed_ratio` by η, times π/2; and that ratio, if the first is 0.

    The first is the net source of the body and its wake, which is 0 if they close. At η = 0 it is
    the `spreading`. The ratio then goes as η³, and this form of it has no terms that cancel.
    """
    epsilon = xp.sinh(wall.closure)
    squares, cosh_twice = (epsilon * arc.cos_s) ** 2, 1 + 2 * epsilon**2
    shares = arc.weights * arc.cos_s * wall.inclination / (1 + squares) ** 2
    factor = 4 / np.pi * epsilon * xp.cosh(wall.closure) ** 3 / cosh_twice
    return xp.sum(shares * (cosh_twice - squares)), factor * xp.sum(shares * squares)


def pressure(log_speed: Array, sigma: Array) -> Array:
    """q = 1 − (1 + σ) |v|²."""
    return 1 - (1 + sigma) * xp.exp(2 * log_speed)


def drag_coefficient(arc: QuarterArc, wall: Wall, sigma: Array, half_width: Array) -> Array:
    """∫ (q + σ) dy over the wetted wall, over the half-width."""
    dy = arc.weights * arc_rate(arc, wall) * xp.sin(wall.inclination)
    return xp.sum((pressure(log_speed(arc, wall), sigma) + sigma) * dy) / half_width


def surface_pressure(arc: QuarterArc, wall: Wall, sigma: Array) -> Array:
    """q at the reported points: 1 at the nose and −σ at detachment."""
    x = arc.surface_x[1:]
    # Interpolating T/(1 − x) keeps the zero of T at detachment exact.
    log_gain = (1 - x) * matmul(arc.surface_values[1:], wall.log_gain / (1 - arc.x))
    log_wedge = log_wedge_speed(arc_angle(x, arc.grading), wall.nose_angle)
    inner = pressure(log_wedge + log_gain, sigma)[:-1]
    return xp.concatenate([xp.ones(1), inner, (0.0 - sigma)[None]])


def min_pressure(arc: QuarterArc, wall: Wall, sigma: Array) -> Array:
    """The least q, on the interpolant about the fastest node."""
    coefficients = matmul(arc.cosines, wall.log_gain / (1 - arc.x))

    def log_speed_at(phase: Array) -> Array:
        x, waves = (1 + xp.cos(phase)) / 2, xp.cos(np.arange(arc.x.size) * phase[..., None])
        log_gain = (1 - x) * xp.sum(coefficients * waves, axis=-1)
        return log_wedge_speed(arc_angle(x, arc.grading), wall.nose_angle) + log_gain

    at_nodes, reach = log_speed(arc, wall), 0.7 * np.pi / arc.x.size
    start = xp.asarray(np.arccos(2 * arc.x - 1))[xp.argmax(at_nodes)]
    phase = climb(
        lambda at: with_slope(log_speed_at, at)[1], start, start - reach, start + reach, 3
    )
    top = xp.maximum(log_speed_at(phase), xp.max(at_nodes))
    return xp.where(xp.max(at_nodes) > 0, pressure(top, sigma), 0.0 - sigma)
