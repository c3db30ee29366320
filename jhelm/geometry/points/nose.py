"""Whether a nose is round or pointed: both are fitted, and the points decide. Host only.

Behind a pointed nose the thickness is a polynomial in x, and a round one adds a term in √x. Only
the thickness is fitted, so that no camber line can pass for a rounding.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_POWERS = np.array([0.5, 1.0, 2.0, 3.0])
_FRONT = 0.803  # of the greatest thickness: the laws are fitted up to there
_FEWEST, _MANY = 3, 8
# The share of the thickness near the nose that the term in √x has: under the first if the nose is
# pointed, and over the second if it is round.
_SHARES = 0.093, 0.453
_BLUNTED = 1.53  # a point this much thicker than the pointed law shows a small rounding
_CLOSER = 4.03  # a whole curve that misses the points by this many times less is the better one
UNSURE = (
    "the nose is read as {}, but its points are too far apart to be sure: pass --nose round or "
    "--nose pointed (nose=...)"
)


class Nose(NamedTuple):
    """A verdict on a nose."""

    is_pointed: bool
    is_sure: bool


def choose_nose(
    x: np.ndarray, thickness: np.ndarray, guess: Nose, misfit: Callable[[bool], float]
) -> Nose:
    """The nose of a body that has this thickness (n,) at the distances x (n,) behind it.

    The turns at the first few points have given a `guess`. That is fooled by a camber that is steep
    at the nose, and by points that were interpolated from a coarser table. `misfit(is_pointed)` is
    how far the whole curve of each kind misses the points.
    """
    is_cut_off = np.any(thickness[x <= 0] > 0)
    keeps_on = (x > 0) & (x >= np.maximum.accumulate(x))
    x, thickness = x[keeps_on], thickness[keeps_on]
    is_front = np.maximum.accumulate(thickness) <= _FRONT * thickness.max(initial=0)
    count = max(int(is_front.sum()), _FEWEST + (len(x) > 2 * _FEWEST + 2))
    x, thickness = x[:count], thickness[:count]
    # On a bluff front, even a point looks like √x.
    if len(np.unique(x)) < _FEWEST or not thickness[0] < thickness[-1] < 2.03 * x[-1]:
        return guess
    share = _round_share(x, thickness)
    is_pointed = bool(share <= _SHARES[0])
    if not is_pointed and share < _SHARES[1]:
        # A tip that is cut off, or a stout ogive, lies between the two laws for good reason.
        is_excused = bool(is_cut_off or thickness[-1] > 1.03 * x[-1])
        return Nose(guess.is_pointed, guess.is_sure and is_excused)
    # Among few points, one that is rough can tip the balance. A point is then the safer reading.
    if not (is_pointed and guess.is_pointed) and _FEWEST < len(x) < _MANY:
        others = [_round_share(np.delete(x, k), np.delete(thickness, k)) for k in range(len(x))]
        if max(others) > _SHARES[1] if is_pointed else min(others) < _SHARES[0]:
            return Nose(is_pointed or guess.is_pointed or misfit(True) < misfit(False), False)
    if is_pointed != guess.is_pointed and misfit(is_pointed) > _CLOSER * misfit(guess.is_pointed):
        return guess
    return Nose(is_pointed, True)


def _round_share(x: np.ndarray, thickness: np.ndarray) -> float:
    """How much of the thickness near the nose the term in √x has."""
    x = x / x[-1]
    weights = np.sqrt(np.gradient(np.append(0.0, x))[1:])

    def fitted(powers: np.ndarray) -> np.ndarray:
        return np.linalg.lstsq(x[:, None] ** powers * weights[:, None], thickness * weights)[0]

    powers = _POWERS[: 3 if len(x) < _MANY else 4]
    pointed = x[:, None] ** powers[1:] @ fitted(powers[1:])
    slack = 3 * np.median(np.abs(pointed - thickness))
    if np.any((thickness - slack > _BLUNTED * pointed)[:8]):
        return 1.0
    parts = fitted(powers) * max(x[0], 0.03) ** powers
    return float(parts[0] / parts.sum())


def thickness_of(line: np.ndarray, nose: int) -> tuple[np.ndarray, np.ndarray]:
    """Stations behind the nose of points (n, 2) in Selig's order, and the thickness at each.

    They are those of the side with fewer points. The other is interpolated in √x, in which either
    kind of nose is smooth.
    """
    from scipy.interpolate import CubicSpline

    z = line[:, 0] + 1j * line[:, 1]
    z = (z - z[nose]) / ((z[0] + z[-1]) / 2 - z[nose])
    sides = []
    for side in (z[nose::-1], z[nose:].conj()):
        sides.append(side[np.append(True, np.diff(np.maximum.accumulate(side.real)) > 0)])
    if min(map(len, sides)) < 2:
        return np.zeros(0), np.zeros(0)
    few, many = sorted(sides, key=lambda side: np.sum(side.real < 0.3))
    return few.real, few.imag + CubicSpline(np.sqrt(many.real), many.imag)(np.sqrt(few.real))
