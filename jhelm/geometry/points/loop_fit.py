"""From a section's points, in Selig's order, to a smooth curve of fixed size.

The work is done in the points' own frame: the trailing edge at 0, and the nose at −1.
So a mirrored, turned, scaled or shifted section gets the same curve.

A round nose is first unfolded by ζ = √(z − focus), which turns a parabola into a straight line.
A section then bends only gently, however small its nose, so that a few points fix it. Even steps
along ζ also crowd towards the nose, as the cube root of the curvature. Points are complex here.
"""

from typing import NamedTuple

import numpy as np

from jhelm.arrays import Values, frozen, hosted, matmul, repeat, xp
from jhelm.geometry.polylines import cross, segment_lengths
from jhelm.numerics.scalars import climb
from jhelm.numerics.splines import SPANS, evaluate
from jhelm.numerics.sums import running_sum
from .fitting import distinct
from .noise import noise_level
from .spline_fit import fit_between_ends
from .turns import foremost

# Between these levels of noise, in chords, the points are averaged over these shares of the curve.
_NOISE_LEVELS = np.array([1.3e-7, 1.3e-6, 1.3e-5, 1.3e-4])
_REACHES = np.array([6e-4, 5e-3, 1e-2, 1.3e-2, 1.7e-2])
_ROUNDS = 40


class LoopFit(NamedTuple):
    """The spline's `table` (256, 6, 2), whose nose is at the parameter `nose` in [0, 1].

    It gives z − `origin` (2,) for a pointed nose, and the square root of that for a round one.
    `misses` (n,) are the points' distances from the curve, in chords.
    """

    table: Values
    origin: Values
    nose: Values
    misses: Values


@hosted
def fit_loop(given: Values, *, pointed: bool, smoothing: float = 1.0) -> LoopFit:
    """Fit points (n, 2) that run anticlockwise from the trailing edge round to it again.

    `smoothing` is a factor on the stretch of the curve over which the points are averaged.
    """
    z = as_complex(given)
    tail = (z[0] + z[-1]) / 2
    nose = foremost(frozen(given))
    chord = tail - z[nose]
    z = (z - tail) / chord
    fit = _fit_pointed(z, nose, smoothing) if pointed else _fit_round(z, smoothing)
    return fit._replace(
        table=as_pairs(as_complex(fit.table) * (chord if pointed else xp.sqrt(chord))),
        origin=as_pairs(tail + chord * fit.origin),
        nose=xp.asarray(fit.nose),
    )


def _fit_round(z: Values, smoothing: Values) -> LoopFit:
    focus = find_focus(z)
    zeta = unfold(z, focus)
    reach = smoothing * _reach(as_pairs(zeta)) * _taper(2 * SPANS)
    table, misses = _fit_smooth(as_pairs(zeta), reach)
    return LoopFit(table, focus, _farthest(table, focus), 2 * xp.abs(zeta) * misses)


def _fit_pointed(z: Values, nose: Values, smoothing: Values) -> LoopFit:
    """Each side has half the table. Repeats of the nose stand in for the other side's points."""
    index, points = np.arange(len(z)), as_pairs(z)
    reach = 2 * smoothing * _reach(points) * _taper(SPANS)
    sides = xp.minimum(index, nose), xp.maximum(index, nose)
    (upper, above), (lower, below) = (_fit_smooth(points[side], reach) for side in sides)
    return LoopFit(xp.concatenate([upper, lower]), 0j, 0.5, above + below)


def _fit_smooth(points: Values, reach: Values) -> tuple[Values, Values]:
    """The table through points (n, 2), by length along them, and each one's distance from it."""
    s = running_sum(segment_lengths(points))
    t = s / s[-1]
    gaps = xp.pad(xp.diff(t), 1)
    # Between points far apart, a curve free to wave would be at the mercy of rounding.
    reach = (reach**4 + (xp.sum(gaps**2) / 16) ** 4) ** 0.25
    table = fit_between_ends(t, points, (gaps[1:] + gaps[:-1]) / 2, reach)
    fixed, t, points = frozen(table), frozen(t), frozen(points)
    tangent = evaluate(fixed, t, order=1)
    return table, xp.abs(cross(tangent, points - evaluate(fixed, t))) / xp.hypot(*tangent.T)


def _reach(points: Values) -> Values:
    """A staircase in the points' scatter, so that a small change leaves the filter as it is."""
    points = frozen(points)
    # Both ways round, since the scatter of many points is judged from a few of them.
    ways = ((way, *distinct(way)) for way in (points, points[::-1]))
    noise = sum(noise_level(way[order], count) for way, order, count in ways) / 2
    return xp.asarray(_REACHES)[xp.sum(noise > _NOISE_LEVELS)]


def _taper(spans: int) -> np.ndarray:
    """A factor (spans,) for less smoothing at the ends, whose slopes decide the lift."""
    middles = (np.arange(spans) + 0.5) / spans
    return 0.15 + 0.85 * np.tanh(10 * np.minimum(middles, 1 - middles))


def _farthest(table: Values, focus: Values) -> Values:
    """The parameter of the point that is farthest from the trailing edge, by Newton's method."""
    step = 1 / len(table)
    # Among the middle knots, since the ends of a wide base may be farther still.
    is_middle = np.abs(np.arange(len(table)) * step - 0.5) < 0.25
    start = step * xp.argmax(is_middle * xp.abs(frozen(focus + as_complex(table[:, 0]) ** 2)))

    def slope(t: Values) -> Values:
        zeta, rate = (as_complex(evaluate(table, t, order=k)) for k in range(2))
        return ((focus + zeta**2).conj() * zeta * rate).real

    return climb(slope, start, start - step, start + step, 5)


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
