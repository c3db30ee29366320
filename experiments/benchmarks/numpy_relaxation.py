"""The whole of `Relaxation` for the circle in NumPy, SciPy and LAPACK: the benchmarks' baseline.

It takes the same steps as the package, with the paper's fixed Δt. Each global iteration factors
its two sweeps once (dgttrf) and every splitting step reuses them (dgttrs), all lines in one call.
The stencil is one banded matrix product, so a step is three compiled calls and a few array passes.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack


class Result(NamedTuple):
    """How a run ended, and its answer."""

    converged: bool
    detachment_angle: float
    drag_coefficient: float
    residual: float
    iterations: int
    splitting_steps: int


def weights(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Three-point weights (3, n − 2) of the first and second derivatives."""
    back, ahead = np.diff(nodes[:-1]), np.diff(nodes[1:])
    low, high = 1 / (back * (back + ahead)), 1 / (ahead * (back + ahead))
    first = np.array([-ahead * low, ahead * low - back * high, back * high])
    return first, 2 * np.array([low, -low - high, high])


def differ(weight: np.ndarray, values: np.ndarray) -> np.ndarray:
    return weight[0] * values[:-2] + weight[1] * values[1:-1] + weight[2] * values[2:]


def fold(weight: np.ndarray, first: float, last: float) -> np.ndarray:
    """The weights with each end node replaced by a multiple of its neighbour."""
    folded = weight.copy()
    folded[1, 0] += first * weight[0, 0]
    folded[1, -1] += last * weight[2, -1]
    folded[0, 0] = folded[2, -1] = 0.0
    return folded


class Laplace:
    """One stage's mesh, and the splitting scheme for ψ̄ at its interior nodes (N − 2, M − 2)."""

    def __init__(
        self, across: int, depth: float, xi: np.ndarray, open_end: bool, dt: float
    ) -> None:
        even = (np.arange(across) - 0.5) / (across - 2)
        layer = 0.9 * across / xi.size
        if open_end:
            layer *= np.arcsinh(10 / layer) / np.arcsinh(depth / layer)
        eta = layer * np.sinh(even * np.arcsinh(depth / layer))
        eta[-1] = 2 * depth - eta[-2]
        self.xi, self.gap, self.dt = xi, eta[1], dt
        self.in_eta, self.in_xi = weights(eta), weights(xi)
        self.d_eta, self.dd_eta = (fold(weight, -1, -1) for weight in self.in_eta)
        self.d_xi, self.dd_xi = (fold(weight, 0, open_end) for weight in self.in_xi)
        self.psi = np.zeros((xi.size - 2, across - 2))

    def factor(self, dt: float) -> None:
        """Factor I − ½Δt Λ for both sweeps, with all the lines of each laid end to end."""

        def implicit(bands: np.ndarray) -> tuple:
            below, centre, above = -dt / 2 * bands.reshape(3, -1)
            return lapack.dgttrf(below[1:], 1 + centre, above[:-1])[:5]

        self.along, self.across = implicit(self.dd_xi), implicit(self.eta_bands)
        self.matrix, self.source = self.operator * (dt / 2), self.forcing * (dt / 2)

    def prepare(self, shape: np.ndarray, wall: np.ndarray) -> None:
        """Build Λ, its source and the factors for a boundary, and ψ̄ on it."""
        slope, bend = (differ(weight, shape) for weight in self.in_xi)
        in_eta = (1 + slope**2)[:, None] * self.dd_eta[:, None] - bend[:, None] * self.d_eta[
            :, None
        ]
        self.eta_bands = in_eta
        stencil = (-2 * slope * self.d_xi)[:, None, :, None] * self.d_eta[None, :, None, :]
        stencil[1] += in_eta
        stencil[:, 1] += self.dd_xi[:, :, None]
        size, width = self.psi.size, self.psi.shape[1]
        offsets = [line * width + side for line in (-1, 0, 1) for side in (-1, 0, 1)]
        bands = [np.roll(*pair) for pair in zip(stencil.reshape(9, -1), offsets, strict=True)]
        self.operator = sparse.dia_array((np.array(bands), offsets), shape=(size, size))
        first, second = (2 * weight[0, 0] for weight in self.in_eta)
        sheared = -2 * slope * differ(self.in_xi[0], wall) - bend * wall[1:-1]
        self.forcing = second * (1 + slope**2) * wall[1:-1] + first * sheared
        self.factor(self.dt)

    def step(self) -> float:
        """One splitting step; returns max |δ|."""
        rhs = (self.matrix @ self.psi.ravel()).reshape(self.psi.shape)
        rhs[:, 0] += self.source
        predicted = lapack.dgttrs(*self.along, rhs)[0]
        delta = lapack.dgttrs(*self.across, predicted.ravel(), overwrite_b=True)[0]
        self.psi += delta.reshape(self.psi.shape)
        return max(delta.max(), -delta.min())

    def settle(self, limit: float, max_steps: int = 50_000) -> int:
        """Step until max |δ| is below the limit; returns the number of steps."""
        steps = 1
        while self.step() >= limit and steps < max_steps:
            steps += 1
        return steps

    def settle_by_cycles(self, limit: float, max_steps: int = 50_000) -> int:
        """The same with a cycle of Δt, which the package uses after a jump of the boundary."""
        cycle, steps, worst = np.geomspace(10.0, 2 / np.abs(self.dd_xi[1]).max(), 6), 0, np.inf
        while worst >= limit and steps < max_steps:
            worst, steps = 0.0, steps + cycle.size
            for dt in cycle:
                self.factor(dt)
                worst = max(worst, self.step())
        return steps


def tau_mesh(count: int, tau_inf: float) -> np.ndarray:
    centre = np.sqrt(2) * np.cos(np.pi / 8)
    ends = np.arcsinh(np.array([-centre, tau_inf - centre]) / 0.2)
    stretched = np.sinh(np.linspace(*ends, count))
    return 0.2 * (stretched - stretched[0])


def read_wall(stage: Laplace, shape: np.ndarray, polar: bool) -> tuple[np.ndarray, ...]:
    """θ, ln R, d ln R / d(−ln θ) and the speed on the boundary."""
    xi = stage.xi
    slope = differ(stage.in_xi[0], shape)
    if polar:
        theta, radius = np.pi - xi, np.exp(shape)
        theta[-1] = theta[-2] / 2
        height = stream = radius * np.sin(xi)
        metric = radius
    else:
        theta, radius = 2 * np.arctan2(shape, xi), (shape**2 + xi**2) / 2
        height, stream, metric = shape * xi, xi, np.sqrt(2 * radius)
    psi_eta = (stage.psi[:, 0] + height[1:-1]) / stage.gap + stream[1:-1]
    speed = psi_eta * np.sqrt(1 + slope**2) / metric[1:-1]
    growth = differ(weights(-np.log(theta))[0], np.log(radius))
    return theta, np.log(radius), *(np.concatenate([[1e-99], v, v[-1:]]) for v in (growth, speed))


def march(
    theta: np.ndarray, log_radius: np.ndarray, growth: np.ndarray, speed: np.ndarray, polar: bool
) -> tuple[int, float, np.ndarray]:
    """The last node on the body, θ* and ln R̂."""
    demand = (1 + (growth / theta) ** 2) / speed**2 - 1
    first = int(np.argmax((demand >= 0) & (theta < np.pi / 2)))
    node = first - 1
    before, last = ((demand[j] / (1 + demand[j])) ** 2 for j in (node - 1, node))
    reach = (theta[node - 1] - theta[node]) * last / max(before - last, 1e-30)
    theta_star = max(theta[node] - reach, theta[first])
    run = -np.diff(np.log(theta))
    defect = (theta**2 + growth**2) * (1 / speed**2 - 1)
    steps = run * np.sqrt(np.clip((np.diff(log_radius) / run) ** 2 + defect[1:], 0, 1))
    if polar:
        steps = np.minimum(steps, 5 * theta[1:] * run)
    steps[:node] = 0.0
    steps[node] = (theta_star - theta[first]) * np.sqrt(max(demand[first], 0) / 2)
    return node, theta_star, np.concatenate([[0.0], np.cumsum(steps)])


def onto_tau_mesh(radius: np.ndarray, theta: np.ndarray, tau: np.ndarray) -> np.ndarray:
    known, shape = np.sqrt(2 * radius) * np.cos(theta / 2), np.sqrt(2 * radius) * np.sin(theta / 2)
    right = np.clip(np.searchsorted(known, tau, side="right"), 1, tau.size - 1)
    weight = (tau - known[right - 1]) / np.diff(known)[right - 1]
    between = shape[right - 1] * (shape[right] / shape[right - 1]) ** weight
    return np.maximum(between, np.sqrt(np.maximum(2 - tau**2, 0)))


def solve(
    mesh: tuple[int, int] = (81, 136),
    omega: float = 0.01,
    dt: float = 0.5,
    eta_inf: float = 10.0,
    tau_inf: float = 25.0,
    max_iterations: int = 20_000,
    polar_iterations: int = 300,
) -> Result:
    """The cusp-ended flow past the unit circle, with `Relaxation`'s other defaults."""
    ahead, tau = np.linspace(1, 0, mesh[1]), tau_mesh(mesh[1], tau_inf)
    stage = Laplace(mesh[0], np.log(eta_inf), np.pi * (1 - ahead * (1 + ahead) / 2), False, dt)
    shape, polar, jumped = np.zeros(mesh[1]), True, False
    steps, least, wander, calm = 0, np.inf, 0.0, 0
    for iteration in range(1, max_iterations + 1):
        stage.prepare(shape, -np.exp(shape) * np.sin(stage.xi) if polar else -shape * tau)
        steps += stage.settle_by_cycles(1e-6) if jumped else stage.settle(1e-6 * min(1, 2 * dt))
        theta, log_radius, growth, speed = read_wall(stage, shape, polar)
        node, theta_star, marched = march(theta, log_radius, growth, speed, polar)
        move = omega * (np.exp(marched) - np.exp(log_radius))
        radius = np.exp(log_radius) + move
        change = np.max(np.abs(move / radius))
        least, wander = (change, 0.0) if change < least else (least, wander + change)
        jumped = change > 0.025
        if not polar:
            calm = calm + 1 if change < 1e-4 * min(1, omega / 0.01) else 0
            if calm * omega >= 1 or not wander <= 0.5:
                break
            shape = onto_tau_mesh(radius, theta, tau)
        elif radius[-1] < 60 and iteration < polar_iterations and wander < 0.02:
            shape = np.log(radius)
        else:
            shape, tail = (
                onto_tau_mesh(radius, theta, tau),
                tau > np.sqrt(2) * np.cos(theta_star / 2),
            )
            shape[tail] = np.maximum.accumulate((shape * tau**2)[tail]) / tau[tail] ** 2
            stage = Laplace(mesh[0], eta_inf, tau, True, dt)
            polar, jumped, least = False, True, np.inf

    pressure = 1 - speed**2
    wetted = np.append(theta[: node + 1], theta_star)
    drag = np.trapezoid(np.append(pressure[: node + 1], 0.0), np.sin(wetted))
    left = np.max(np.abs(pressure[node + 1 :]))
    converged = calm * omega >= 1 and left < 0.05
    return Result(bool(converged), 180 - np.degrees(theta_star), drag, left, iteration, steps)
