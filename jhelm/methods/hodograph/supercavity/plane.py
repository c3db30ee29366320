"""A flow in the half disc, and what follows from it in closed form or by one quadrature.

With the plane mirrored, w = T + iθ = log((u + iv)/√(1 + σ)) is analytic in t. T is 0 on the free
lines, the real diameter. The far stream is at t = iβ, and the two lines wind into Tulin's single
spiral at t_c, where w gains iA (1 − t²)/((t − t_c)(1 − t t_c)).
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Array, xp


class Closure(NamedTuple):
    """β, and t_c and A over β², which stay finite as the cavity opens."""

    beta: Array
    centre_ratio: Array
    strength_ratio: Array

    @property
    def centre(self) -> Array:
        return self.beta**2 * self.centre_ratio

    @property
    def strength(self) -> Array:
        return self.beta**2 * self.strength_ratio


class Direction(NamedTuple):
    """θ on the wall: `first` at the upper end, plus `jumps` past the `places`, plus `bend`.

    The first jump is the stagnation point's, −π, and the rest are corners. `bend` is known at the
    nodes `u`, whose weights are `du`, and is `last_bend` at the lower end.
    """

    first: Array
    places: Array
    jumps: Array
    u: Array
    du: Array
    bend: Array
    last_bend: Array


def spiral_log_speed(closure: Closure, u: Array) -> Array:
    """The spiral's part of T on the wall."""
    return 2 * closure.strength / (xp.cosh(u) * _from_centre(closure, xp.tanh(u)))


def _from_centre(closure: Closure, zeta: Array) -> Array:
    """A multiple of ζ − ζ_c that is 1 for an open wake."""
    return 1 + closure.centre**2 + 2 * closure.centre * zeta


def plate_rate(closure: Closure, stagnation: Array, u: Array) -> Array:
    """dℓ/du over the scale M, on a wall with no bend and no corner."""
    zeta, beta = xp.tanh(u), closure.beta
    # This is |ζ − ζ₀| over the stagnation point's factor of the speed, |tanh((u − u₀)/2)|.
    rate = (1 + xp.cosh(u - stagnation)) / (xp.cosh(stagnation) * xp.cosh(u) ** 3)
    rate = rate * _from_centre(closure, zeta) / ((1 - beta**2) ** 2 + (2 * beta * zeta) ** 2) ** 2
    return rate * xp.exp(-spiral_log_speed(closure, u))


def potential_rate(closure: Closure, stagnation: Array, t: Array, from_centre: Array) -> Array:
    """df/dt over M, at real or complex t. `from_centre` is t − t_c, which may be tiny."""
    beta, nose = closure.beta, 1 + 2 * t * xp.tanh(stagnation) + t**2
    top = nose * from_centre * (1 - t * closure.centre) * (1 - t**2)
    return -top / (2 * (t**2 + beta**2) * (1 + (beta * t) ** 2)) ** 2


def line_direction(
    direction: Direction, closure: Closure, v: Array, t: Array, from_centre: Array
) -> Array:
    """θ on a free line, at t = −tanh(v/2): Poisson's (1/π) ∫ θ(u)/cosh(u − v) du, and the spiral.

    The bend of the nearer end is taken out, since the kernel is peaked there.
    """
    first, places, jumps, u, du, bend, last_bend = direction
    nearer = xp.where(v > 0, last_bend, 0.0)
    rest = (bend.ravel() - nearer[..., None]) * du.ravel() / xp.cosh(u.ravel() - v[..., None])
    steps = 2 * jumps * xp.arctan(xp.exp(v[..., None] - places))
    spiral = closure.strength * (1 - t**2) / (from_centre * (1 - t * closure.centre))
    return first + nearer + (rest.sum(axis=-1) + steps.sum(axis=-1)) / np.pi + spiral


def end_slowing(direction: Direction, closure: Closure) -> Array:
    """How fast T falls on the wall away from each end (2,): 0 where the flow leaves smoothly.

    It is positive where the flow would rather leave later, and negative past such a point.
    """
    _, places, jumps, u, du, bend, last_bend = direction

    def at(side: int, own_bend: Array | float) -> Array:
        curved = side * xp.sum((bend - own_bend) * xp.exp(side * u) * du)
        spiral = 2 * closure.strength / (1 + side * closure.centre) ** 2
        return (curved - xp.sum(jumps * xp.exp(side * places))) / np.pi - spiral

    return xp.stack([at(-1, 0.0), at(1, last_bend)])


def far_stream(direction: Direction, closure: Closure) -> tuple[Array, Array, Array]:
    """At t = iβ: θ, T/β, and over β the complex residue of dz, which is 0 if the cavity closes."""
    first, places, jumps, u, du, bend, _ = direction
    beta, centre_ratio, strength_ratio = closure
    t, bends = 1j * beta, bend * du / xp.cosh(u)
    mean = first + (bends.sum() + 2 * xp.sum(jumps * xp.arctan(xp.exp(-places)))) / np.pi

    # Without the spiral w = i (mean + t h). These are h and d(t h)/dt.
    cos, cos_j, sin_j = -xp.tanh(u), -xp.tanh(places), 1 / xp.cosh(places)
    near, tilt = 1 / (1 - 2 * t * cos + t**2), sin_j / (1 - t * cos_j)
    h = xp.sum(bends * (cos - t) * near) - xp.sum(jumps * tilt * _arctan_ratio(t * tilt))
    slope = xp.sum(bends * (cos * (1 + t**2) - 2 * t) * near**2)
    slope -= xp.sum(jumps * sin_j / (1 - 2 * t * cos_j + t**2))

    # The spiral's part of w over β, and t d/dt of its logarithm.
    apart, image = 1j - beta * centre_ratio, 1 - t * closure.centre
    spiral = 1j * strength_ratio * (1 + beta**2) / (apart * image)
    growth = 2 * beta**2 / (1 + beta**2) - 1j / apart + (1 - image) / image
    w = spiral - 2 / np.pi * h

    # 1/ζ over β, and 1/ζ_c over β².
    far, centre = -2j / (1 - beta**2), -2 * centre_ratio / (1 + closure.centre**2)
    nose = -cos_j[0] * far
    residue = nose / (1 - beta * nose) + centre / (beta * centre - far)
    residue += (1 - beta**2) / (1 + beta**2) * (spiral * growth - 2 / np.pi * slope)
    return mean + beta * w.imag, w.real, residue


def _arctan_ratio(z: Array) -> Array:
    """arctan(z)/z, for complex z."""
    small = z.real**2 + z.imag**2 < 1e-3
    large = xp.where(small, 0.5, z)
    series = 1 - z**2 * (1 / 3 - z**2 * (1 / 5 - z**2 * (1 / 7 - z**2 / 9)))
    return xp.where(small, series, xp.log((1 + 1j * large) / (1 - 1j * large)) / (2j * large))
