"""The mesh, which moves with the detachment point so that a node always sits on it.

The free line leaves the body as s^(3/2). Nodes close in on that point cubically, from both sides
and from above: quadratic grading would leave an h² log h error that spoils extrapolation.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.geometry.base import Body
from jhelm.methods.mapped.parabolic import from_parabolic, to_parabolic
from jhelm.methods.newton.levels import Layout


class Mesh(NamedTuple):
    """Coordinates whose unit of length is the chord from the nose to the detachment point.

    The first n nodes of τ are on the body, and the last of those is the detachment point.
    """

    eta: Array  # (M,)
    tau: Array  # (N,)
    t: Array  # (n,): the body's parameter
    shape: Array  # (n,): S on the body
    slope: Array  # (n,): S′ on the body
    rate: Array  # (n,): dτ/dt, which is positive unless the mesh folds
    wake_scale: Array  # the `scale` that stretches τ behind the detachment point
    focus: Array  # x of the origin of the coordinates
    chord: Array

    def to_physical(self, tau: Array, nu: Array) -> tuple[Array, Array]:
        """(x, y) in the body's own units and frame."""
        x, y = from_parabolic(tau, nu)
        return self.focus + self.chord * x, self.chord * y


def stretch(v: Any, scale: Any, end: Array) -> Array:
    """scale · v³/(1 − βv)² for v in [0, 1], with the β that makes it reach `end`."""
    return scale * v**3 / (1 - (1 - jnp.sqrt(scale / end)) * v) ** 2


def trusted_fraction(scale: Array, end: Array) -> Array:
    """The v at which `stretch` is v·end/10. There the domain's end shifts a cusp's width by 1%."""
    return 1 / (1 + (np.sqrt(10) - 1) * jnp.sqrt(scale / end))


def build_mesh(
    body: Body, detachment: Array, layout: Layout, eta_inf: Array, tau_inf: Array
) -> Mesh:
    """One level's mesh for detachment at the body's parameter t*."""
    t = detachment * layout.fraction
    (x, y), (dx, dy) = jax.jvp(body.point, (t,), (jnp.ones_like(t),))
    chord = jnp.sqrt((x[-1] - x[0]) ** 2 + y[-1] ** 2)
    # A focus close behind the nose keeps the mesh from folding on a bluff body's back.
    focus = x[0] + 1 / (jnp.abs(body.curvature(0.0)) + 10 / chord)
    tau, shape = to_parabolic((x - focus) / chord, y / chord)
    metric = chord * (tau**2 + shape**2)
    rate, shape_rate = (dx * tau + dy * shape) / metric, (dy * tau - dx * shape) / metric
    wake_scale = jnp.abs(rate[-1]) * detachment
    behind = stretch(layout.behind, wake_scale, tau_inf - tau[-1])
    tau = jnp.concatenate([tau, tau[-1] + behind]) + layout.spare_columns
    eta = stretch(layout.above, 1.0, eta_inf) + layout.spare_rows
    return Mesh(eta, tau, t, shape, shape_rate / rate, rate, wake_scale, focus, chord)
