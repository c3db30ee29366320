"""Cauchy's integral for w = u − iv, which is analytic in the fluid and known on its boundary.

It is taken in the plane ζ = √(d/(1 − d/ℓ)), d = z − focus, with ℓ the distance from the focus to
its image in a closed cavity, to a cusp, or ∞. That opens the body and the wake out into one line
from −∞ to ∞, so that their two sides lie far apart however thin they are.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Array, matmul
from jhelm.interior.boundary import Boundary, length, nose_radius, root

# Nodes stand back from the boundary by this share of their spacing, so that no point hits one.
_SETBACK = 1e-6
_LEAST_WINDING = 0.4
_DEGREE = 4


class Opening(NamedTuple):
    """The map to ζ. `closure` is 1/ℓ."""

    focus: Array
    closure: Array

    def __call__(self, z: Array) -> Array:
        d = z - self.focus
        # The turns put the roots' cuts below the axis, where the sign of a zero cannot matter.
        return 1j * jnp.sqrt(-1j * d) / jnp.sqrt(1j * (1 - self.closure * d))

    def stretch(self, zeta: Array) -> Array:
        """dz/dζ."""
        return 2 * zeta / (1 + self.closure * zeta**2) ** 2


class Contour(NamedTuple):
    """The map, the pole of dμ, the nodes ζ (n,), and at them the weights dμ and w − 1."""

    opening: Opening
    pole: Array
    nodes: Array
    weight: Array
    excess: Array


def _focus(boundary: Boundary) -> Array:
    """That of the nose's parabola. On a sharp nose it is at the tip, but must not round to it."""
    nose = boundary.z[0].real
    return nose + jnp.maximum(nose_radius(boundary.z) / 2, 1e-15 * abs(jax.lax.stop_gradient(nose)))


def _knots(zeta: Array, detachment: int) -> tuple[Array, Array]:
    """The signed root of the distance from detachment (n,), and the pieces that are smooth in it.

    A piece ends at detachment, and where points coincide.
    """
    gaps, least = length(jnp.diff(zeta)), 1e-13 * (length(zeta[1:]) + length(zeta[detachment]))
    distance = jnp.append(0.0, jnp.cumsum(gaps + least))
    distance -= distance[detachment]
    starts = (gaps < least) | jnp.roll(gaps < least, 1) | (np.arange(gaps.size) == detachment)
    return root(distance) - root(-distance), jnp.cumsum(starts)


def _simpson_rule(zeta: Array, speed: Array, detachment: int) -> Array:
    """ζ, the weight dζ and the speed (3, 3, n − 1) at the ends and middle of each interval."""
    knots, pieces = _knots(zeta, detachment)
    widths = jnp.broadcast_to(jnp.diff(knots), (3, zeta.size - 1))

    def sample(places: Array) -> Array:
        table = jnp.stack([zeta.real, zeta.imag, speed])
        return jax.vmap(lambda values: interpolate(knots, values, places, pieces))(table)

    places = jnp.stack([knots[:-1], knots[:-1] + widths[0] / 2, knots[1:]])
    values, steps = jax.jvp(sample, (places,), (widths / 6,))
    chord, (first, _, last) = jnp.diff(zeta), steps[0] + 1j * steps[1]
    # ζ stands still at detachment, which would leave that node with no weight and no direction.
    first = first.at[detachment].set(0.0)
    last = last.at[detachment - 1].set(chord[detachment - 1] / 6)
    weights = jnp.stack([first, chord - first - last, last])
    return jnp.stack([values[0] + 1j * values[1], weights, values[2]])


def _merged(rule: Array) -> Array:
    """The rule (3, 2n − 1) with one node, of both weights, where two intervals meet."""
    ends = jnp.hstack([rule[:, 0], rule[:, 2, -1:]])
    ends = ends.at[1].set(jnp.pad(rule[1, 0], (0, 1)) + jnp.pad(rule[1, 2], (1, 0)))
    return jnp.hstack([ends, rule[:, 1]])


def build_contour(boundary: Boundary) -> Contour:
    """The rule along the whole boundary, for dμ = dζ/(ζ − pole), which makes it converge.

    The pole lies outside the fluid, well short of where the boundary ends.
    """
    closed, focus, index = boundary.closed, _focus(boundary), np.arange(boundary.z.size)
    span = 2 * (boundary.middle - focus)
    opening = Opening(focus, jnp.where(closed, 1 / span, (1 - 1e-14) / (boundary.tip - focus)))
    # A closed cavity's rear half is the image ℓ/ζ̄ of its front, which rounding has harmed less.
    front = jnp.where(closed, np.minimum(index, index[-1] // 2), index)
    rule = _simpson_rule(opening(boundary.z[front]), boundary.speed[front], boundary.detachment)
    zeta, step, speed = rule[:, ::-1, ::-1].conj()
    image = jnp.stack([span / zeta, span * step / zeta**2, speed])
    zeta, step, speed = _merged(jnp.where(front[1:] < index[1:], image, rule))

    dz = step * opening.stretch(zeta)
    w = speed * dz.conj() * (1 / jnp.maximum(length(dz), 1e-150))
    zeta, pole = zeta - 1j * _SETBACK * step, -1j * jnp.sqrt(span)
    # The lower half is the mirror image −ζ̄.
    zeta, step, w = (jnp.append(a, s * a.conj()) for a, s in ((zeta, -1), (step, 1), (w, 1)))
    return Contour(opening, pole, zeta, step / (zeta - pole), w - 1)


def conjugate_velocity(contour: Contour, z: Array) -> Array:
    """w = 1 + ∮ (w′ − 1) dμ/(ζ′ − ζ) / ∮ dμ/(ζ′ − ζ) at points (m,) of the upper half.

    The errors of the two sums cancel near the boundary, so the ratio is accurate right up to it,
    and takes each node's own value.
    """
    opening, pole, nodes, weight, excess = contour
    zeta = opening(z)
    # In real numbers, which XLA divides several times as fast.
    along, across = nodes.real - zeta.real[:, None], nodes.imag - zeta.imag[:, None]
    inverse = 1 / jnp.maximum(along**2 + across**2, 1e-150)
    shares = jnp.stack([excess * weight, weight], axis=1)
    sums = _product(along * inverse, shares) - 1j * _product(across * inverse, shares)
    # The winding number is 1 in the fluid and ½ on its boundary. Behind a kink it can fall to 0,
    # and there the mean of the nearest nodes takes over.
    winding = jnp.abs(sums[:, 1] * (zeta - pole)) / (2 * np.pi)
    columns = length(weight)[:, None] * jnp.stack([excess, jnp.ones(nodes.size)], axis=1)
    means = _product(inverse, columns)
    sums = jnp.where(winding[:, None] > _LEAST_WINDING, sums, means)
    return 1 + sums[:, 0] / sums[:, 1]


def _product(matrix: Array, columns: Array) -> Array:
    """A real matrix times complex columns, without making the matrix complex."""
    parts = matmul(matrix, jnp.hstack([columns.real, columns.imag]))
    return jax.lax.complex(*jnp.hsplit(parts, 2))


def interpolate(knots: Array, values: Array, places: Array, pieces: Array) -> Array:
    """The values (n,) at places (m, n − 1), of which each column lies between two knots (n,).

    This is Newton's form with an essentially non-oscillatory stencil: each interval's grows
    towards the side whose divided difference is the smaller, among the intervals that have the
    same number in `pieces` (n − 1,).
    """
    start = np.arange(knots.size - 1)

    def raise_degree(degree: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        result, product, differences, first = state
        allowed = (start + degree < knots.size) & (jnp.roll(pieces, 1 - degree) == pieces)
        width = jnp.where(allowed, (jnp.roll(knots, -degree) - knots)[:-1], jnp.inf)
        differences = jnp.diff(differences, append=0.0) / width
        roughness = jnp.append(jnp.inf, jnp.where(allowed, jnp.abs(differences), jnp.inf))
        backwards = roughness[first] < roughness[first + 1]
        first -= backwards
        newest = knots[jnp.where(backwards, first, first + degree)]
        result += differences[first] * product
        return result, product * (places - newest), differences, first

    slopes, offsets = jnp.diff(values) / jnp.diff(knots), places - knots[:-1]
    line = values[:-1] + slopes * offsets, offsets * (places - knots[1:]), slopes, start
    return jax.lax.fori_loop(2, _DEGREE + 1, raise_degree, line)[0]
