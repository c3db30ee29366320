"""Unfold a round nose by ζ = √(z − focus), which turns a parabola into a straight line.

A section then bends only gently, however small its nose, so that a few points fix it. Even steps
along ζ also crowd towards the nose, as the cube root of the curvature. Points are complex here.
"""

from jhelm.numerics.sums import running_sum
from jhelm.runtime.arrays import Values, xp
from jhelm.runtime.control import repeat
from jhelm.runtime.products import matmul

_ROUNDS = 40


def as_pairs(z: Values) -> Values:
    """(..., 2) from x + iy."""
    return xp.stack([z.real, z.imag], axis=-1)


def as_complex(points: Values) -> Values:
    """x + iy from (..., 2)."""
    return points[..., 0] + 1j * points[..., 1]


def unfold(z: Values, focus: Values) -> Values:
    """The continuous ζ (n,) of points that run anticlockwise round the focus, from about +x."""
    offsets = z - focus
    # From −90° to 270°: the chord between points far apart may pass behind the focus.
    steps = xp.angle(-1j * offsets[1:] / offsets[:-1]) + xp.pi / 2
    return xp.sqrt(xp.abs(offsets)) * xp.exp(0.5j * (xp.angle(offsets[0]) + running_sum(steps)))


def find_focus(z: Values) -> Values:
    """The focus that leaves the nose straightest, for points (n,) with their tail towards +x.

    Gauss–Newton steps make the headings of the unfolded chords alike, the nearest counting most.
    """
    moves = z[1:] != z[:-1]

    def improve(focus: Values) -> Values:
        zeta = unfold(z, focus)
        chords, products = xp.where(moves, xp.diff(zeta), -1.0), zeta[1:] * zeta[:-1]
        weights = moves * xp.abs(chords) / xp.abs(products) ** 2
        weights = weights / xp.sum(weights)
        # A chord's logarithm changes by d(focus)/(2 ζ ζ′).
        columns = xp.stack([(0.5 / products).imag, (0.5 / products).real, xp.angle(-chords)])
        columns = columns - matmul(columns, weights)[:, None]
        (xx, xy, xh), (_, yy, yh) = matmul(columns[:2] * weights, columns.T)
        step = ((xy * yh - yy * xh) + 1j * (xy * xh - xx * yh)) / (xx * yy - xy**2)
        # Never as far as a point, or the focus could leave the body.
        room = xp.sum(weights * xp.abs(products))
        return focus + 0.7 * step / xp.sqrt(1 + (step * step.conj()).real * (3 / room) ** 2)

    return repeat(_ROUNDS, improve, _just_inside(z))


def _just_inside(z: Values) -> Values:
    """Midway between the two sides, a fiftieth of the chord behind the nose."""
    behind = z.real - xp.min(z.real) - 0.02
    crosses = (behind[1:] > 0) != (behind[:-1] > 0)
    share = behind[:-1] / xp.where(crosses, -xp.diff(behind), 1.0)
    return xp.sum(crosses * (z[:-1] + share * xp.diff(z))) / xp.sum(crosses)
