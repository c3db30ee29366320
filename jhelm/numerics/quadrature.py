"""Gauss rules on [0, 1], with the matrices that interpolate, integrate and differentiate."""

import dataclasses
import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from jhelm.arrays import matmul


class Gauss(NamedTuple):
    """The n-point Gauss rule on [0, 1]. `modes` (n, n) takes values to Legendre coefficients."""

    nodes: np.ndarray
    weights: np.ndarray
    modes: np.ndarray

    def resampled(self, values: Any) -> Any:
        """Values (..., m) at the nodes of another Gauss rule, interpolated onto this one's."""
        return matmul(values, _resampling(values.shape[-1], self.nodes.size))

    def values_at(self, x: np.ndarray) -> np.ndarray:
        """The matrix (m, n) that evaluates the interpolating polynomial at x (m,)."""
        return legendre.legvander(2 * x - 1, self.nodes.size - 1) @ self.modes

    def integrals_to(self, x: np.ndarray) -> np.ndarray:
        """The matrix (m, n) that integrates the interpolating polynomial from 0 to x (m,)."""
        primitive = legendre.legint(self.modes, lbnd=-1, scl=0.5)
        rows = legendre.legvander(2 * x - 1, self.nodes.size) @ primitive
        return np.where(x[:, None] == 0, 0.0, rows)

    @property
    def running(self) -> np.ndarray:
        """The matrix (n, n) that integrates from 0 to each node."""
        return _running(self.nodes.size)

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


@functools.cache
def _resampling(given: int, wanted: int) -> np.ndarray:
    return gauss(given).values_at(gauss(wanted).nodes).T


@functools.cache
def _running(count: int) -> np.ndarray:
    return gauss(count).integrals_to(gauss(count).nodes)


@dataclasses.dataclass(frozen=True)
class Panels:
    """A Gauss rule of `order` nodes on each interval between `edges`, which run from 0 to 1.

    Unlike one long rule, it keeps the start of a fast-growing integral clear of the end's error.
    """

    edges: tuple[float, ...]
    order: int

    @functools.cached_property
    def nodes(self) -> np.ndarray:
        """All the nodes, in order."""
        offsets = np.outer(np.diff(self.edges), gauss(self.order).nodes)
        return (np.array(self.edges[:-1])[:, None] + offsets).ravel()

    @functools.cached_property
    def weights(self) -> np.ndarray:
        """The weight of each node."""
        return np.outer(np.diff(self.edges), gauss(self.order).weights).ravel()

    def integrals_to(self, x: np.ndarray) -> np.ndarray:
        """The matrix (m, n) that integrates the piecewise interpolant from 0 to x (m,)."""
        return _panel_integrals(self, x.tobytes())


@functools.cache
def _panel_integrals(panels: Panels, places: bytes) -> np.ndarray:
    rule, widths = gauss(panels.order), np.diff(panels.edges)
    local = np.clip((np.frombuffer(places)[:, None] - panels.edges[:-1]) / widths, 0, 1)
    rows = rule.integrals_to(local.ravel()).reshape(*local.shape, -1) * widths[:, None]
    return rows.reshape(len(local), -1)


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
