"""The force and the moment, from q + σ on the wetted wall."""

from jaxtyping import Array

from jhelm.methods.hodograph.supercavity.equations import FoilCase, FoilWall
from jhelm.methods.hodograph.supercavity.strip import Strip
from jhelm.runtime.arrays import xp


def coefficients(strip: Strip, case: FoilCase, wall: FoilWall) -> Array:
    """Lift, drag and moment (3,), from (1 + σ) ∫ (1 − |v|²) i dz. Its first term needs no rule."""
    chord, centre = case.curve.chord, case.curve.centre
    arm, end_arm = ((case.curve.z(t) - centre) / chord for t in (wall.t, wall.ends))
    weights = strip.singular_weights(wall.direction.jumps)
    suction = wall.speed**2 * wall.tangent * wall.dt * weights / chord
    force = 1j * (end_arm[1] - end_arm[0] - suction.sum()) * xp.exp(-1j * case.incidence)
    moment = xp.sum(arm.conj() * suction) - xp.diff(end_arm * end_arm.conj())[0] / 2
    return xp.exp(2 * case.log_speed) * xp.stack([force.imag, force.real, moment.real])
