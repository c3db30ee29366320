"""The nodes on the wetted wall, and the fixed matrices that go with them.

The wetted surface is the quarter arc t = e^{is}. Tables run from the nose to the detachment point
and hold r = π/2 − s, which keeps its precision where nodes crowd towards the nose.
"""

import dataclasses
import functools

import numpy as np

from jhelm.numerics.quadrature import arc_angle, arc_angle_rate, fine_rule, gauss

SURFACE_POINTS = 257


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class QuarterArc:
    """n Gauss nodes x on the quarter arc, at r = `arc_angle(x, grading)`.

    `weights` (n,) and `running` (n, n) integrate over s from the nose: to the end, and to each
    node. `conjugate` (n, n) takes Θ to T, `series` (n, n) takes Θ to a₁, a₃, …, and `cosines`
    (n, n) takes values to Chebyshev coefficients in x. `end_weights` (n,) integrate
    f cos s / sin² s for an f that vanishes as s². The `surface_*` tables interpolate and integrate
    to the points at which results are reported.
    """

    grading: int
    x: np.ndarray
    r: np.ndarray
    sin_s: np.ndarray
    cos_s: np.ndarray
    weights: np.ndarray
    end_weights: np.ndarray
    running: np.ndarray
    conjugate: np.ndarray
    series: np.ndarray
    cosines: np.ndarray
    surface_x: np.ndarray
    surface_values: np.ndarray
    surface_running: np.ndarray

    def __repr__(self) -> str:
        return f"quarter_arc({self.x.size}, {self.grading})"


def _end_weights(r: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weights of f in ∫ f cos s / sin² s ds.

    At the last two nodes 1/sin² s would magnify f's rounding error most, so the integrand there
    is taken from a cubic through the four nodes before them. On few nodes the cubic's own error
    would be the larger.
    """
    kernel = np.sin(r) / np.cos(r) ** 2
    if r.size < 64:
        return weights * kernel
    powers = np.vander((np.pi / 2 - r[-6:]) / (np.pi / 2 - r[-6]), 4).T
    shifted = weights[-6:-2] + np.linalg.solve(powers[:, :4], powers[:, 4:] @ weights[-2:])
    return np.concatenate([weights[:-6], shifted, np.zeros(2)]) * kernel


@functools.cache
def quarter_arc(count: int, grading: int) -> QuarterArc:
    """The tables for this many nodes.

    T = Σ aₖ sin ks follows from Θ = Σ aₖ cos ks with no series at all, as the principal value
    T(s) = (2/π) ∫ Θ(s′) sin s cos s′ / (sin² s − sin² s′) ds′ of the polynomial through Θ. A
    series would converge only as n⁻³, since the flow is not smooth across the detachment point.
    """
    rule = gauss(count)
    r, rate = arc_angle(rule.nodes, grading), arc_angle_rate(rule.nodes, grading)
    fine_x, fine_dx = fine_rule(count)
    fine_r, fine_ds = arc_angle(fine_x, grading), fine_dx * arc_angle_rate(fine_x, grading)
    to_fine = rule.values_at(fine_x)

    kernel = np.cos(r)[:, None] * np.sin(fine_r) * fine_ds
    kernel /= np.sin(fine_r - r[:, None]) * np.sin(fine_r + r[:, None])
    # Subtracting Θ(s) removes the pole; the principal value of a constant is −log tan(r/2).
    conjugate = kernel @ to_fine - np.diag(kernel.sum(axis=1) + np.log(np.tan(r / 2)))
    waves = np.cos(np.outer(2 * np.arange(count) + 1, np.pi / 2 - fine_r))

    even = np.linspace(0.0, 1.0, SURFACE_POINTS)
    surface_x = 1 - np.sin(np.pi / 2 * (1 - even)) if grading == 1 else even
    return QuarterArc(
        grading=grading,
        x=rule.nodes,
        r=r,
        sin_s=np.cos(r),
        cos_s=np.sin(r),
        weights=rule.weights * rate,
        end_weights=_end_weights(r, rule.weights * rate),
        running=rule.running * rate,
        conjugate=2 / np.pi * conjugate,
        series=4 / np.pi * (waves * fine_ds) @ to_fine,
        cosines=np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * rule.nodes - 1, count - 1)),
        surface_x=surface_x,
        surface_values=rule.values_at(surface_x),
        surface_running=rule.integrals_to(surface_x) * rate,
    )


def arc_for(count: int, round_nose: bool, finite_cavity: bool) -> QuarterArc:
    """The tables, graded for a pointed nose's singularity or a short cavity's squeeze."""
    return quarter_arc(count, (2 if finite_cavity else 1) if round_nose else 3)
