"""Wakes that stay open, where the detachment point is held and the wake's far value comes out.

Far downstream the free line tends to a parabola S = S∞, and the unknown is ψ̄ = ψ − (ν − S∞)τ. A
node sits on the detachment point, and q = 0 there is the equation that fixes S∞. The mesh moves
with that point, so every result is a smooth function of the angle and of the body.
"""

import enum
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jhelm.arrays import Array, Kernels
from jhelm.methods.mapped.coordinates import polar_to_parabolic, quadratic_operator
from jhelm.methods.mapped.meshes import padding
from jhelm.methods.mapped.system import Grid, System, assemble
from .free_line import Detachment, running
from .plane import BoundaryNodes, Plane, far_stream, magnification, slope_along

_GRADING = 3.3  # the cells at the nose are cosh of this, or 14, times as long as at detachment
_FLATTEST = 1.0  # the least slope |d ln R/dθ| at which the march's correction is taken
_WINDOW = 0.25  # the range of θ behind detachment over which the free line's departure is fitted
_STEERING = 0.4  # the move of θ* for a unit misfit, over the share of the thin-body step
_FARTHEST_MOVE = 0.03  # likewise
# How far the departure and S∞ may fall below 0. Each is about the mesh's own error at that end.
_CUT = _CROSSING = 4e-3


class Goal(enum.IntEnum):
    """What places the detachment point. The last two give the ends of the range of angles."""

    ANGLE = 0
    SMOOTH = 1
    CLOSING = 2


class Target(NamedTuple):
    """A `Goal`, and the θ* that is given, or at which the search for it starts."""

    goal: Array
    theta: Array


def detachment_node(grid: Grid) -> Array:
    """The node on the detachment point. Half of the nodes lie ahead of it."""
    return grid.along // 2


def detachment(grid: Grid, theta: Array) -> Detachment:
    """The detachment point θ*, as the end of the last cell on the body."""
    return Detachment(detachment_node(grid) - 1, theta)


def grid_around(grid: Grid, theta: Array) -> Grid:
    """The grid with new nodes τ, which close in on the detachment point θ* from both sides."""
    middle, last = detachment_node(grid), grid.along - 1
    node = jnp.minimum(jnp.arange(grid.xi.size), last)
    start, _ = polar_to_parabolic(jnp.ones(()), theta)
    length, cell = grid.xi[last] - start, start * _GRADING / jnp.sinh(_GRADING) / middle
    # Iterate for the grading that makes the first cell of the wake as long as the body's last.
    grading = jnp.full((), 10.0)
    for _ in range(3):
        grading = jnp.log(2 * grading * length / (cell * (last - middle)))
    ahead = jnp.sinh(_GRADING * jnp.maximum(middle - node, 0) / middle) / jnp.sinh(_GRADING)
    behind = jnp.sinh(grading * jnp.maximum(node - middle, 0) / (last - middle)) / jnp.sinh(grading)
    tau = jnp.where(node == 0, 0.0, start * (1 - ahead) + length * behind)
    return grid._replace(xi=tau + padding(node.size, grid.along))


def _joined(grid: Grid, wake: Array) -> Array:
    """S (N,) of the body up to detachment, and of this wake behind it."""
    node, middle = jnp.arange(grid.xi.size), detachment_node(grid)
    body = jnp.sqrt(2 - jnp.minimum(grid.xi, grid.xi[middle]) ** 2)
    return jnp.where(node <= middle, body, wake[jnp.minimum(node, grid.along - 1)])


def first_shape(grid: Grid) -> Array:
    """S (N,) of a wake that leaves along the body's tangent and levels off as a power of τ."""
    start = grid.xi[detachment_node(grid)]
    height = jnp.sqrt(2 - start**2)
    fall = height - height**2 / 3
    power = start**2 / (height * fall)
    return _joined(grid, height + fall * ((start / jnp.maximum(grid.xi, start)) ** power - 1))


def laplace_system(plane: Plane) -> System:
    """Laplace's equation for ψ̄, in the differences that halve the error of the drag's slopes."""
    operator, mixing = quadratic_operator(plane.grid.xi, plane.shape)
    return assemble(plane.grid, operator, -far_stream(plane), 0.0, mixing)


def march(plane: Plane, wall: BoundaryNodes, kernels: Kernels) -> Array:
    """δS (N,) from the present free line to the one that Bernoulli's integral marches out.

    The paper's d ln R̂ = −√(Q − 1) dθ is written as a correction to each cell's present rise. A
    smooth free line has no slope where it leaves, so the correction's gain has to be bounded.
    """
    rise, turn = jnp.diff(wall.log_radius), jnp.diff(wall.theta)
    defect = (rise**2 + turn**2) * jnp.clip(1 / wall.speed[1:] ** 2 - 1, -1.0, 1.0)
    # The sum only steers: at the fixed point, its derivative multiplies a zero defect.
    both = jax.lax.stop_gradient(rise + jnp.sqrt(jnp.maximum(rise**2 + defect, 0.0)))
    steps = jnp.pad(defect / jnp.maximum(both, 2 * _FLATTEST * jnp.abs(turn)), (1, 0))
    tau, node = plane.grid.xi, jnp.arange(plane.shape.size)
    free = (node > detachment_node(plane.grid)) & (node < plane.grid.along - 1)
    log_growth = running(jnp.add, jnp.where(free, steps, 0.0), kernels)
    return (plane.shape - tau * slope_along(tau, plane.shape)) * log_growth / 2


def departure(wall: BoundaryNodes, theta: Array) -> Array:
    """The a in ln R = s^(3/2) (a + b s + c s²), where s = θ* − θ, by least squares.

    Detachment is smooth where a = 0. Where a < 0, the free line cuts into the body.
    """
    u = jnp.clip((theta - wall.theta) / _WINDOW, 1e-9, 1.0)
    weight = (u * (1 - u)) ** 2

    def across(vector: Array, other: Array) -> Array:
        return vector - other * jnp.sum(weight * vector * other) / jnp.sum(weight * other**2)

    # By Gram and Schmidt, since a call of LAPACK would not stay in the CPU's kernel.
    probe = weight * across(across(jnp.ones_like(u), u), across(u**2, u))
    return jnp.sum(probe * wall.log_radius / (_WINDOW * u) ** 1.5) / jnp.sum(probe)


def misfit(
    goal: Array, plane: Plane, wall: BoundaryNodes, step: Array, theta: Array, flattening: Array
) -> Array:
    """About how far θ* is from smooth detachment, or else from the one with S∞ = 0.

    After a move of θ*, the free line first goes the wrong way. So it is judged as it would be
    after the whole thin-body `step` δS, which vanishes at the fixed point.
    """
    ahead = wall._replace(log_radius=wall.log_radius + step * jnp.sqrt(2) / jnp.sin(theta / 2))
    far = plane.far + step[plane.grid.along - 1]
    turning = (1 - flattening**2) / magnification(jnp.ones(()), theta, flattening) ** 2
    return jnp.where(goal == Goal.SMOOTH, departure(ahead, theta), -far) / turning**1.5


def next_theta(target: Target, theta: Array, misfit: Array, share: Array) -> Array:
    """The next θ*: the given one, or a step against the misfit."""
    move = share * jnp.clip(_STEERING * misfit, -_FARTHEST_MOVE, _FARTHEST_MOVE)
    return jnp.where(target.goal == Goal.ANGLE, target.theta, theta + move)


def carried(old: Grid, shape: Array, new: Grid) -> Array:
    """S (N,) on the grid of another detachment point, changed as much as `first_shape` is."""
    return _joined(new, shape + (first_shape(new) - first_shape(old)))


def cuts_body(wall: BoundaryNodes, theta: Array) -> Array:
    """Whether the free line leaves inwards, as it does ahead of the smooth point."""
    return departure(wall, theta) < -_CUT


def crosses_axis(plane: Plane, doubt: Array) -> Array:
    """Whether S∞ is below 0, as it is behind the cusp's point, by more than it may yet change."""
    return plane.far < -_CROSSING - doubt


def far_field_drag(plane: Plane, flattening: Array) -> Array:
    """C_x from the wake's width alone, π S∞²/2 on the circle, as a check on the integral of q."""
    return jnp.pi / 2 * jnp.square(plane.far) / (1 - flattening)
