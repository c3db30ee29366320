"""Quadrature rules and the fixed matrices of the method, built once on the host.

The wetted surface is the quarter arc t = e^{is}. Tables run from the nose to the detachment point
and hold r = π/2 − s, which keeps its precision where nodes crowd towards the nose.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre

SURFACE_POINTS = 257


class Gauss(NamedTuple):
    """The n-point Gauss rule on [0, 1]. `modes` (n, n) takes values to Legendre coefficients."""

    nodes: np.ndarray
    weights: np.ndarray
    modes: np.ndarray

    def values_at(self, x: np.ndarray) -> np.ndarray:
        """The matrix (m, n) that evaluates the interpolating polynomial at x (m,)."""
        return legendre.legvander(2 * x - 1, self.nodes.size - 1) @ self.modes

    def integrals_to(self, x: np.ndarray) -> np.ndarray:
        """The matrix (m, n) that integrates the interpolating polynomial from 0 to x (m,)."""
        primitive = legendre.legint(self.modes, lbnd=-1, scl=0.5)
        rows = legendre.legvander(2 * x - 1, self.nodes.size) @ primitive
        return np.where(x[:, None] == 0, 0.0, rows)

    def slopes(self) -> np.ndarray:
        """The matrix (n, n) that differentiates the interpolating polynomial at the nodes."""
        rates = legendre.legder(self.modes, scl=2.0)
        return legendre.legvander(2 * self.nodes - 1, self.nodes.size - 2) @ rates


@functools.cache
def gauss(count: int) -> Gauss:
    """The Gauss rule with this many nodes."""
    z = legendre.leggauss(count)[0]
    modes = np.linalg.inv(legendre.legvander(z, count - 1))
    return Gauss((z + 1) / 2, modes[0], modes)


class Panels(NamedTuple):
    """A Gauss rule of `order` nodes on each interval between `edges`, which run from 0 to 1.

    Unlike one long rule, it keeps the start of a fast-growing integral clear of the end's error.
    """

    edges: tuple[float, ...]
    order: int

    @property
    def nodes(self) -> np.ndarray:
        """All the nodes, in order."""
        offsets = np.outer(np.diff(self.edges), gauss(self.order).nodes)
        return (np.array(self.edges[:-1])[:, None] + offsets).ravel()

    @property
    def weights(self) -> np.ndarray:
        """The weight of each node."""
        return np.outer(np.diff(self.edges), gauss(self.order).weights).ravel()

    def integrals_to(self, x: np.ndarray) -> np.ndarray:
        """The matrix (m, n) that integrates the piecewise interpolant from 0 to x (m,)."""
        rule, panels = gauss(self.order), zip(self.edges, np.diff(self.edges), strict=False)
        return np.hstack([h * rule.integrals_to(np.clip((x - a) / h, 0, 1)) for a, h in panels])


class QuarterArc(NamedTuple):
    """n Gauss nodes x on the quarter arc, at r = `arc_angle(x, grading)`.

    `weights` (n,) and `running` (n, n) integrate over s from the nose: to the end, and to each
    node. `conjugate` (n, n) takes Θ to T, `series` (n, n) takes Θ to a₁, a₃, …, and `cosines`
    (n, n) takes values to Chebyshev coefficients in x. `end_weights` (n,) integrate
    f cos s / sin² s for an f that vanishes as s². The `surface_*` tables do the like for the
    points at which results are reported.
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


def arc_angle(x: Any, grading: int) -> Any:
    """r = (π/2) xᵐ (m − (m − 1) x): m > 1 crowds the nose and leaves the other end alone."""
    return np.pi / 2 * x**grading * (grading - (grading - 1) * x)


def arc_angle_rate(x: np.ndarray, grading: int) -> np.ndarray:
    """dr/dx."""
    return np.pi / 2 * x ** (grading - 1) * (grading**2 - (grading**2 - 1) * x)


def fine_rule(panels: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1] that resolve the kernels' poles just beyond each end."""
    rule = Panels(tuple(np.linspace(0.0, 1.0, panels + 1)), 12)
    angle = np.pi * rule.nodes
    return np.sin(angle / 2) ** 2, np.pi / 2 * np.sin(angle) * rule.weights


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
        running=rule.integrals_to(rule.nodes) * rate,
        conjugate=2 / np.pi * conjugate,
        series=4 / np.pi * (waves * fine_ds) @ to_fine,
        cosines=np.linalg.inv(chebyshev.chebvander(2 * rule.nodes - 1, count - 1)),
        surface_x=surface_x,
        surface_values=rule.values_at(surface_x),
        surface_running=rule.integrals_to(surface_x) * rate,
    )


def arc_for(count: int, round_nose: bool, finite_cavity: bool) -> QuarterArc:
    """The tables, graded for a pointed nose's singularity or a short cavity's squeeze."""
    return quarter_arc(count, (2 if finite_cavity else 1) if round_nose else 3)
