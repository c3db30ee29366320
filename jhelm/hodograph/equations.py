"""The equations that tie Levi-Civita's plane to a body.

The unknowns are one vector (n + 2,): u at the nodes, the closure η, and the log of the body's
parameter at detachment. The parameter advances along the arc at a rate proportional to
eᵘ times a wedge's arc length, so that it is monotonic and ends where it should, whatever u is.
Only the body's inclination enters, never its curvature.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.hodograph.grid import Arc, gauss
from jhelm.hodograph.wall import (
    Wall,
    end_acceleration,
    log_speed_ratio,
    spreading,
    wedge_arc_rate,
)
from jhelm.problem import Problem

CLOSURE, END = -2, -1


class Setup(NamedTuple):
    """A problem, with its nose's half-angle and the detachment parameter: given, or a guess."""

    problem: Problem
    nose_angle: Array
    end: Array

    @property
    def searches(self) -> bool:
        """Whether the detachment point is among the unknowns."""
        return self.problem.rule in ("cusp", "smooth")


class Fit(NamedTuple):
    """What the unknowns stand for: the wall, the body's dt/ds (n,), and t at detachment."""

    wall: Wall
    advance: Array
    end: Array
    residual: Array


def set_up(problem: Problem) -> Setup:
    """Locate a given detachment point (NaN if there is none), or pick where to start looking."""
    body = problem.body
    nose_angle = body.inclination(0.0)
    if problem.rule == "edge":
        return Setup(problem, nose_angle, jnp.ones(()))
    if problem.rule == "angle":
        return Setup(problem, nose_angle, body.parameter_at(problem.angle))
    # Smooth detachment lies on the shoulder, and a cusp needs the body to have begun to narrow.
    samples = np.linspace(0.0, 1.0, 41)[1:] ** 2
    threshold = 0.4 * nose_angle if problem.rule == "smooth" else -0.02
    past = body.inclination(samples) < threshold
    guess = jnp.where(jnp.any(past), jnp.asarray(samples)[jnp.argmax(past)], 0.25)
    return Setup(problem, nose_angle, jax.lax.stop_gradient(jnp.minimum(guess, 0.95)))


def wedge_start(arc: Arc, setup: Setup) -> Array:
    """The unknowns of a straight wedge with the body's nose angle."""
    closure = np.pi / 4 * jnp.log1p(setup.problem.cavitation_number) / setup.nose_angle
    return jnp.concatenate([jnp.zeros(arc.x.size), jnp.stack([closure, jnp.log(setup.end)])])


def refine(unknowns: Array, arc: Arc) -> Array:
    """The unknowns of a coarser arc, interpolated onto this one."""
    u = unknowns[:CLOSURE]
    return jnp.concatenate([gauss(u.size).values_at(arc.x) @ u, unknowns[CLOSURE:]])


def fit(arc: Arc, setup: Setup, unknowns: Array) -> Fit:
    """Lay the nodes on the body and measure how far each equation is from holding.

    At the nodes, the body's arc length must be the flow's: u + T + log |dz/dt| = 0. Then the
    stream's speed must match σ, and the detachment rule must hold. The last residual is negative
    ahead of the detachment point and positive behind it.
    """
    problem, nose_angle = setup.problem, setup.nose_angle
    body = problem.body
    u, closure = unknowns[:CLOSURE], unknowns[CLOSURE]
    end = jnp.exp(unknowns[END]) if setup.searches else setup.end

    rate = wedge_arc_rate(arc, nose_angle, closure if problem.finite_cavity else None) * jnp.exp(u)
    factor = end / jnp.sum(arc.weights * rate)
    inclination, log_stretch = _shape(problem, jnp.append(factor * (arc.running @ rate), end))
    wall = Wall(
        nose_angle=nose_angle,
        inclination=inclination[:-1],
        end_angle=inclination[-1],
        log_gain=arc.conjugate @ (nose_angle - inclination[:-1]),
        scale=factor * body.half_width,
        closure=closure if problem.finite_cavity else jnp.zeros(()),
    )

    pressure_gap = closure
    if problem.finite_cavity:
        wanted = jnp.log1p(problem.cavitation_number) / 2
        pressure_gap = (log_speed_ratio(arc, wall) - wanted) * np.pi / (2 * nose_angle)
    rule_gap = unknowns[END] - jnp.log(setup.end)
    if setup.searches:
        rule_gap = -(spreading if problem.rule == "cusp" else end_acceleration)(arc, wall)
    length_gap = u + wall.log_gain + log_stretch[:-1]
    residual = jnp.concatenate([length_gap, jnp.stack([pressure_gap, rule_gap])])
    return Fit(wall, factor * rate, end, residual)


def _shape(problem: Problem, t: Array) -> tuple[Array, Array]:
    """The body's inclination and log |dz/dt| at t, with lengths in half-widths."""
    dx, dy = (rate / problem.body.half_width for rate in problem.body.tangent(t))
    return jnp.arctan2(dy, dx), jnp.log(dx**2 + dy**2) / 2
