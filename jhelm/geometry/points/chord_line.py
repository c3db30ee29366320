"""A section's chord line: whether it runs along +x, and how to bring it there. Host only."""

import numpy as np

from jhelm.errors import InputError
from .halves import find_half
from .loop_fit import as_complex, as_pairs
from .loops import find_loop
from .order import put_in_order
from .tail import is_tail_first, long_axis

_MOST_TILT = 2.0  # degrees
_LEVEL = 3e-5  # of the chord: rounding leaves points that are equally far from the tail so near
_NORMALIZE = "--normalize (normalize=True)"
TAIL_FIRST = (
    "the round end points downstream, as if the section were listed tail first: pass "
    f"{_NORMALIZE} to turn it round, or name its nose with --nose (nose=...) to confirm"
)


def chord_ends(line: np.ndarray) -> tuple[complex, complex]:
    """The nose and the tail of points (n, 2) in Selig's order.

    The tail is midway between the ends. The nose is the point that is farthest from it, or lies
    midway between two that are equally far.
    """
    z = as_complex(line)
    tail = (z[0] + z[-1]) / 2
    reach = np.abs(z - z[0]) + np.abs(z - z[-1])
    nose = np.argmax(reach)
    pair = [k for k in (nose - 1, nose + 1) if reach[k] > (1 - _LEVEL) * reach[nose]]
    return z[[nose, *pair]].mean(), tail


def doubt_of_tilt(line: np.ndarray) -> list[str]:
    """A warning, if the chord line of points (n, 2) in Selig's order does not run along +x."""
    nose, tail = chord_ends(line)
    tilt = -np.angle(tail - nose, deg=True)
    if abs(tilt) <= _MOST_TILT:
        return []
    return [
        f"the chord line is {abs(tilt):.1f}° nose {'up' if tilt > 0 else 'down'}, but the "
        "incidence is measured from +x, and the chord and the moment's point are those of the "
        f"bounding box: pass {_NORMALIZE} to put the nose at (0, 0) and the tail at (1, 0)"
    ]


def camber_of(half: np.ndarray) -> float:
    """The height over the length, if a half (n, 2) could as well be a camber line; else 0.

    Such a line is slender, ends on its chord, and leaves its nose at under 45°.
    """
    x, y = (half - half[0]).T
    length, height = x[-1], y.max()
    early = min(int(np.argmax(x > 0.002 * length)), len(x) - 1)
    is_like = height < length / 3 and abs(y[-1]) < 0.01 * height and y[early] < x[early]
    return float(height / length) if is_like else 0.0


def normalized(
    points: np.ndarray, half: bool | None, axis: float | None, may_mirror: bool
) -> np.ndarray:
    """Points (n, 2) turned, scaled and mirrored, so that the nose is at 0 and the tail at 1."""
    ordered = put_in_order(points, needs_width=axis is None)
    is_side = half or axis is not None or (half is None and ordered.is_side and not ordered.closed)
    if may_mirror and is_tail_first(points[ordered.path]):
        points = points * [-1, 1]
    try:
        upper = find_half(points, half, axis)
    except InputError:
        if is_side:
            raise
        level = as_complex(points) / as_complex(long_axis(points))
        nose, tail = chord_ends(find_loop(as_pairs(level)).take(as_pairs(level)))
        return as_pairs((level - nose) / (tail - nose))
    x = upper.take(points)[:, 0]
    if np.ptp(x) == 0:
        raise InputError("the body has no length along the stream, so it cannot be normalized")
    return (points - [x.min(), upper.level(points)]) / np.ptp(x)
