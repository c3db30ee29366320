"""What follows from a partial cavity's wall: its forces, its outline and its size."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.geometry.closed import ClosedSection
from jhelm.methods.hodograph.partial.equations import PartialCase, PartialWall
from jhelm.methods.hodograph.partial.nodes import ABOVE, BELOW, NOSE, Layout
from jhelm.methods.hodograph.symmetric.grid import gauss
from jhelm.methods.hodograph.wetted.rim import Rim, lift_and_moment, unit
from jhelm.methods.hodograph.wetted.suction import find_peak
from jhelm.runtime.products import matmul


class Cavity(NamedTuple):
    """`line` runs from detachment to the plate's top and down to its foot, and `dry` back again.

    `heights` are those of the line's points over the wall, or ∞ for one that is not abreast of it.
    """

    line: Array
    dry: Array
    heights: Array
    thickness: Array
    area: Array


def _line_nodes(tables: Layout, wall: PartialWall) -> Array:
    running = tables.line_integrals_to(tables.line_nodes[0])
    return wall.end_points[0] + matmul(running, wall.line_steps)


def make_rim(tables: Layout, case: PartialCase, wall: PartialWall) -> Rim:
    """The foil and its cavity as one outline. df/dω is 0 at the stagnation point and the tail."""
    tail = wall.arcs[NOSE] + wall.arcs[BELOW]
    size, attack = wall.scale * jnp.exp(wall.log_speed), (np.pi - tail + wall.stagnation) / 2
    z = jnp.append(wall.z, _line_nodes(tables, wall))
    dz = jnp.append(wall.steps, -wall.line_steps)
    return Rim(
        angle=jnp.append(wall.angle, wall.line_angle) - tail,
        weight=jnp.append(wall.weight, wall.line_weight),
        x=z.real,
        y=z.imag,
        dx=dz.real,
        dy=dz.imag,
        size=size,
        turn=case.incidence - attack,
        incidence=case.incidence,
        circulation=4 * np.pi * size * jnp.sin(attack),
        corner=jnp.where(wall.rounds_a_corner, -wall.arcs[BELOW], 0.0),
        slack=jnp.zeros(()),
    )


def coefficients(tables: Layout, case: PartialCase, wall: PartialWall) -> Array:
    """Lift, drag and moment (3,): those of the whole outline, less the push on the plate."""
    lift, moment = lift_and_moment(make_rim(tables, case, wall), case.moment_centre)
    plate, forward = np.s_[tables.on_foil :], unit(wall.end_headings[1])
    pushes = jnp.exp(2 * wall.log_speed) * ((1 - wall.speed**2) * wall.lengths)[plate] * forward
    force = 1j * lift - pushes.sum() * unit(-case.incidence)
    moment += jnp.sum((wall.z[plate] - case.moment_centre).conj() * pushes).imag
    return jnp.stack([force.imag, force.real, moment / case.chord]) / case.chord


def cavity_length(wall: PartialWall) -> Array:
    """Along the chord, from detachment to the plate's foot."""
    return jnp.abs(jnp.diff(wall.end_points.real)[0])


def trace_cavity(
    tables: Layout, section: ClosedSection, wall: PartialWall, points: int, dry_points: int
) -> Cavity:
    """The cavity, with this many points on its free line and on the wall under it."""
    (start, foot), (origin, base) = wall.ends, wall.end_points
    u = np.log(np.tan(np.linspace(1e-9, np.pi / 2 - 1e-9, points - 1)))
    line = origin + matmul(tables.line_integrals_to(u), wall.line_steps)
    rule = gauss(dry_points)
    t = foot + (start - foot) * rule.nodes
    dry, tangent = section.trace(t)

    # By Green's theorem, round the line, down the plate and back under the cavity.
    arms = _line_nodes(tables, wall) - origin, line[-1] - origin, dry - origin
    steps = wall.line_steps, base - line[-1], tangent * (start - foot) * rule.weights
    area = -sum(jnp.sum(arm.conj() * step).imag for arm, step in zip(arms, steps, strict=True)) / 2

    fixed, ends, above, below = jax.lax.stop_gradient((section, wall.ends, line, dry))

    def project(_: int, t: Array) -> Array:
        z, tangent = fixed.trace(t)
        return jnp.clip(t + ((above - z) / tangent).real, ends[1], ends[0] - 1e-13)

    nearest = jnp.argmin(jnp.abs(above[:, None] - below), axis=1)
    under = jax.lax.fori_loop(0, 5, project, jax.lax.stop_gradient(t)[nearest])
    z, tangent = section.trace(under)
    heights = -((line - z) * tangent.conj()).imag / jnp.abs(tangent)
    thickness = find_peak(jnp.arange(points - 1.0), heights).value
    heights = jnp.where((under > ends[1]) & (under < ends[0] - 1e-12), heights, jnp.inf)
    return Cavity(jnp.append(line, base), dry, heights, thickness, jnp.asarray(area))


def whole_wall(tables: Layout, case: PartialCase, wall: PartialWall, dry: Array) -> Array:
    """z and the speed over the cavity's (2, n), anticlockwise from the tail and round to it."""
    own = jnp.stack([wall.z, wall.speed])
    above, ahead = own[:, tables.piece == ABOVE], own[:, tables.piece < ABOVE]
    (start, foot), tail = wall.end_points, case.section.tail
    under = jnp.concatenate([foot[None], foot[None], dry, start[None]])
    under = jnp.stack([under, np.arange(under.size) > 0])
    tails = (jnp.stack([tail, speed])[:, None] for speed in (above[1, 0], ahead[1, -1]))
    return jnp.hstack([next(tails), above, under, ahead, next(tails)])
