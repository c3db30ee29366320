"""The force and the moment, from q + σ on the wetted wall."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall
from jhelm.methods.hodograph.supercavity.strip import Strip


def position(case: FoilCase, t: Array) -> Array:
    """z = x + iy of the section at the parameter t."""
    return jax.lax.complex(*case.section.point(t))


def coefficients(strip: Strip, case: FoilCase, wall: FoilWall) -> Array:
    """Lift, drag and moment (3,), from (1 + σ) ∫ (1 − |v|²) i dz. Its first term needs no rule."""
    chord, centre = case.chord, case.moment_centre
    arm, end_arm = ((position(case, t) - centre) / chord for t in (wall.t, wall.ends))
    weights = strip.singular_weights(-wall.direction.jumps[1:] / np.pi)
    suction = wall.speed**2 * wall.tangent * wall.dt * weights / chord
    force = 1j * (end_arm[1] - end_arm[0] - suction.sum()) * jnp.exp(-1j * case.incidence)
    moment = jnp.sum(arm.conj() * suction) - jnp.diff(end_arm * end_arm.conj())[0] / 2
    return jnp.exp(2 * case.log_speed) * jnp.stack([force.imag, force.real, moment.real])
