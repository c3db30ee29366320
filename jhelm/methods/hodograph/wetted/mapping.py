"""The conformal map of a closed section onto a circle, by one linear integral equation.

Joukowski's map first opens the section out into a nearly round curve, however thin it is. On that
curve the circle's angle is spread like the charge on a conductor, which is the one spread that the
double layer's kernel leaves as it is. The map holds for every incidence.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.geometry.closed import ClosedSection
from jhelm.methods.hodograph.symmetric.grid import gauss
from jhelm.methods.hodograph.wetted.rim import unit
from jhelm.runtime.products import matmul
from jhelm.runtime.trees import greatest

_SWEEPS = 60  # each takes out at least half of the error, on any curve that is roughly round


class CircleMap(NamedTuple):
    """At the nodes (2, n) of the two sides: t, z and its weight, and the circle's angle and its.

    `leading` is dz/dω far away, and `residual` the change of the last sweep.
    """

    t: Array
    z: Array
    dz: Array
    angle: Array
    weight: Array
    leading: Array
    residual: Array


def map_to_circle(section: ClosedSection, order: int) -> CircleMap:
    """The map on this many nodes a side, which close in on the nose and the tail."""
    rule = gauss(order)
    t = np.sin(np.pi / 2 * rule.nodes) ** 2 + np.array([[-1.0], [0.0]])
    z, dz = section.trace(t)
    dz *= np.pi / 2 * np.sin(np.pi * rule.nodes) * rule.weights
    weight, residual = _spread(*(part.ravel() for part in _opened(section, z, dz)))
    weight = weight.reshape(t.shape)
    angle = matmul(weight, (rule.integrals_to(rule.nodes) / rule.weights).T)
    angle += np.array([[0.0], [1.0]]) * weight[0].sum()
    leading = jnp.sum((z - section.tail) * unit(-angle) * weight) / (2 * np.pi)
    return CircleMap(jnp.asarray(t), z, dz, angle, weight, leading, residual)


def _focus(section: ClosedSection, z: Array) -> Array:
    """A sharp nose itself, or else halfway to the middle of the largest circle that fits in it."""
    tangent, chords = section.trace(np.zeros(()))[1], z - section.nose
    inward, squares = 1j * tangent / jnp.abs(tangent), chords.real**2 + chords.imag**2
    # The nearest nodes' chords would be mostly rounding.
    counts = squares > 1e-8 * squares.max()
    bends = (chords * inward.conj()).real / jnp.where(counts, squares, jnp.inf)
    bend = jnp.where(section.has_sharp_nose, jnp.inf, greatest(bends.ravel()))
    return section.nose + inward * (0.25 / bend)


def _opened(section: ClosedSection, z: Array, dz: Array) -> tuple[Array, Array]:
    """w = (1 + ζ)/(1 − ζ) less 1, and dw, where ζ² = (z − tail)/(z − focus)."""
    behind, ahead = z - section.tail, z - _focus(section, z)
    ratio = behind / ahead
    # The root's branch is followed along each side from the tail, where its angle is near ±π/2.
    angle = jnp.arctan2(-ratio.imag, -ratio.real)
    angle = jnp.stack([jnp.unwrap(angle[0]) + np.pi, jnp.unwrap(angle[1, ::-1])[::-1] - np.pi])
    zeta = jnp.sqrt(jnp.abs(ratio)) * unit(angle / 2)
    return 2 * zeta / (1 - zeta), zeta * (1 / behind - 1 / ahead) * dz / (1 - zeta) ** 2


def _spread(w: Array, dw: Array) -> tuple[Array, Array]:
    """Weights (n,) that sum to 2π, with m = Pᵀ m for P = d arg(w′ − w)/π; and the last change.

    Each row of P sums to 1. That gives its diagonal, and keeps the rule accurate at a corner.
    """
    apart, same = w - w[:, None], np.eye(w.size)
    kernel = (apart.conj() * dw).imag / (np.pi * (apart.real**2 + apart.imag**2 + same))
    kernel += same * (1 - kernel.sum(axis=1))

    def sweep(weight: Array, _: None) -> tuple[Array, Array]:
        following = matmul(weight, kernel)
        return following, jnp.abs(jax.lax.stop_gradient(following - weight)).sum()

    lengths = jnp.abs(jax.lax.stop_gradient(dw))
    weight, changes = jax.lax.scan(sweep, 2 * np.pi * lengths / lengths.sum(), length=_SWEEPS)
    return weight, changes[-1]
