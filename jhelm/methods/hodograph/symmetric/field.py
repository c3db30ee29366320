"""The stream function, on a conformal grid whose first row is the wall and the free line.

The grid is a rectangle in ζ, where the complex potential is W = M (1 − cos εζ)/ε² and
(t + 1/t)/2 = tan(εζ)/ε, with ε = sinh η. These are elliptic coordinates about the body and its
mirror image, and they become parabolic, W = Mζ²/2, as the cavity opens. For a wake that ends in a
cusp, ε is doubled in W, and the cusp is the second focus.
"""

import numpy as np

from jhelm.arrays import Array, kernel, matmul, xp
from jhelm.flow import Field, Surface
from jhelm.numerics.quadrature import Panels, arc_angle
from .cavity import Cavity, parameter
from .nodes import QuarterArc
from .wall import Wall

_ROWS = 65
_RULE = Panels((0.0, 0.1, 0.28, 0.46, 0.64, 0.82, 1.0), 7)
_SURFACE_STRIDE = 4
_WAKE_COLUMNS = 64
# A closed cavity's grid reaches cosh(2.3) = 5 half-lengths from its middle.
_CLOSED_REACH = 2.3


def levi_civita_function(arc: QuarterArc, wall: Wall, t: Array) -> Array:
    """Ω(t) inside the unit disc, from Θ + iT on its rim.

    Cauchy's integral over that of 1, both by the same rule, stays accurate up to the rim.
    """
    rim = arc.cos_s + 1j * arc.sin_s
    values = wall.nose_angle - wall.inclination + 1j * wall.log_gain
    rim, values = np.append(rim, rim.conj()), xp.append(values, values.conj())
    kernel = np.tile(arc.weights, 2) * rim / (rim**2 - t[..., None] ** 2)
    sums = matmul(kernel, xp.stack([values, rim], axis=1))
    return t * sums[..., 0] / sums[..., 1]


def _inverse_velocity(arc: QuarterArc, wall: Wall, c: Array) -> Array:
    """dz/dW = exp(i (4α/π) atan t − iΩ(t)), where (t + 1/t)/2 = c."""
    t = 1 / (c + xp.sqrt(c - 1) * xp.sqrt(c + 1))
    wedge = 2 / np.pi * wall.nose_angle * xp.log((1 + 1j * t) / (1 - 1j * t))
    return xp.exp(wedge - 1j * levi_civita_function(arc, wall, t))


@kernel
def stream_field(
    wall: Wall, surface: Surface, cavity: Cavity, sigma: Array, *, arc: QuarterArc, mirrored: bool
) -> Field:
    """Integrate dz = (dz/dW) dW outwards from the first row. `mirrored` adds the rear half."""
    epsilon = xp.where(cavity.closed, xp.sinh(wall.closure), 1e-30)
    xi = np.linspace(0.0, 1.0, _WAKE_COLUMNS + 1)[1:]
    t = parameter(xi, cavity.last, cavity.knee)[0]
    cos_s = np.sin(arc_angle(arc.surface_x[::_SURFACE_STRIDE], arc.grading))
    on_wall = xp.arctan(epsilon * cos_s) / epsilon
    along = xp.append(on_wall, xp.arctan2(epsilon * (1 + t**2), 2 * t) / epsilon)
    wake_x, wake_y = cavity.points(xi)
    first_row = xp.append((surface.x + 1j * surface.y)[::_SURFACE_STRIDE], wake_x + 1j * wake_y)

    pace = epsilon * xp.where(wall.is_cusped, 2.0, 1.0)
    reach = xp.where(cavity.closed, _CLOSED_REACH / pace, along[-1])
    # Rows start at the body's scale, unless the rule cannot span from there to the cavity's.
    spacing = xp.maximum(on_wall[-1] / 10, 5e-6 * reach)
    span = xp.arcsinh(reach / spacing)
    rows = np.linspace(0.0, 1.0, _ROWS)
    zeta = along + 1j * spacing * xp.sinh(span * _RULE.nodes)[:, None]
    d_zeta = 1j * spacing * span * xp.cosh(span * _RULE.nodes)[:, None]
    sine, cosine = xp.sin(epsilon * zeta) / epsilon, xp.cos(epsilon * zeta)
    dw = wall.scale * sine * xp.where(wall.is_cusped, cosine, 1.0) * d_zeta
    dz = dw * _inverse_velocity(arc, wall, sine / cosine)
    z = first_row + matmul(_RULE.integrals_to(rows), dz)

    across = spacing * xp.sinh(span * rows)[:, None]
    psi = wall.scale * (xp.sin(pace * along) / pace) * (xp.sinh(pace * across) / pace)
    x, y, psi = z.real, z.imag, psi * xp.sqrt(1 + sigma)
    if not mirrored:
        return Field(x, y, psi)

    def extend(front: Array, image: Array) -> Array:
        # Any other wake has no rear half, so its last column fills the space.
        return xp.hstack([front, xp.where(cavity.is_mirrored, image[:, -2::-1], front[:, -1:])])

    return Field(extend(x, cavity.mirror(x)), extend(y, y), extend(psi, psi))
