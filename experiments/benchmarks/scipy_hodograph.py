"""The cusp flow past an ellipse by `scipy.optimize`: the baselines for `Hodograph`.

Each function takes the semi-axis a along the stream (b = 1) and returns the detachment angle in
degrees and the drag coefficient. At its defaults each is within 1e-6° and 1e-9 for a from 0.25
to 8, with about the fewest unknowns and the fastest of SciPy's solvers that we found to manage it.
"""

import functools

import numpy as np
from scipy import fft, optimize

from jhelm.methods.hodograph.symmetric.nodes import quarter_arc


@functools.cache
def _midpoints(terms: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    s = (np.arange(terms) + 0.5) * np.pi / (2 * terms)
    return np.sin(s), np.cos(s), 2.0 * terms * (2 * np.arange(terms) + 1)


def solve_by_series(a: float, terms: int = 320) -> tuple[float, float]:
    """Levi-Civita's method as the textbooks have it: a series, summed by fast transforms.

    The unknown is Σ k aₖ sin ks at the midpoints, and M is eliminated by a₁ = 2.
    """
    sin_s, cos_s, divisor = _midpoints(terms)
    stretch = sin_s * (1 + sin_s)

    def wall(turning_rate: np.ndarray) -> tuple[np.ndarray, ...]:
        halves = fft.dst(turning_rate, 4) / divisor
        turning, gain = fft.dct(halves, 4), np.exp(fft.dst(halves, 4))
        square = a**2 + (1 - a**2) * np.sin(turning) ** 2
        wanted = square * np.sqrt(square) * stretch / gain
        scale = terms / (wanted @ sin_s)
        return scale * wanted - turning_rate, halves, turning, gain, scale * a**2

    options = {"fatol": 1e-8, "maxiter": 300, "line_search": None, "jac_options": {"alpha": 0.5}}
    root = optimize.root(lambda rate: wall(rate)[0], 2 * sin_s, method="broyden2", options=options)
    if not root.success:
        raise RuntimeError(f"no root for a = {a}: {root.message}")
    _, halves, turning, gain, scale = wall(root.x)
    pressure = 1 - (gain * cos_s / (1 + sin_s)) ** 2
    dy = scale * stretch / gain * np.cos(turning) * np.pi / (2 * terms)
    return float(np.degrees(2 * halves.sum())), float(pressure @ dy)


def solve_by_collocation(a: float, terms: int = 50) -> tuple[float, float]:
    """`Hodograph`'s own equations, at one resolution, by MINPACK with an analytic Jacobian."""
    arc = quarter_arc(terms, 1)
    stretch, cusp_row = arc.sin_s * (1 + arc.sin_s), arc.weights * arc.cos_s

    def wall(unknowns: np.ndarray) -> tuple[np.ndarray, ...]:
        rate = stretch * np.exp(unknowns[:-1])
        rate /= arc.weights @ rate
        share = arc.running @ rate
        dx, dy = a * np.sin(unknowns[-1] * share), np.cos(unknowns[-1] * share)
        return rate, share, dx, dy, dx * dx + dy * dy

    def residual(unknowns: np.ndarray) -> np.ndarray:
        *_, dx, dy, square = wall(unknowns)
        turning = np.arctan2(dx, dy)
        gaps = np.empty(terms + 1)
        gaps[:-1] = unknowns[:-1] + arc.conjugate @ turning + np.log(square) / 2
        gaps[-1] = cusp_row @ turning - np.pi / 2
        return gaps

    def jacobian(unknowns: np.ndarray) -> np.ndarray:
        rate, share, dx, dy, square = wall(unknowns)
        by_angle = np.vstack([arc.conjugate, cusp_row]) * (a / square)
        by_angle[range(terms), range(terms)] += (a - 1 / a) * dx * dy / square
        moves = unknowns[-1] * (arc.running - np.outer(share, arc.weights)) * rate
        matrix = by_angle @ np.column_stack([moves, share])
        matrix[range(terms), range(terms)] += 1
        return matrix

    start = np.append(np.zeros(terms), 0.6 * np.pi)
    root = optimize.root(residual, start, jac=jacobian, method="hybr", tol=1e-9)
    if not root.success:
        raise RuntimeError(f"no root for a = {a}: {root.message}")
    end, (rate, _, dx, dy, _) = root.x[-1], wall(root.x)
    speed = np.tan(arc.r / 2) * np.exp(arc.conjugate @ np.arctan2(dx, dy))
    angle = np.degrees(np.arctan2(a * np.sin(end), np.cos(end)))
    return float(angle), float((1 - speed**2) @ (arc.weights * end * rate * dy))
