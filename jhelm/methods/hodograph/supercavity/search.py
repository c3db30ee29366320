"""Newton's method on a foil's equations, and the derivatives of its root.

Each end of the wall slides towards its smooth point or its edge, but only while the rest of the
flow has settled enough to tell on which side that lies.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from jhelm.methods.hodograph.supercavity.equations import (
    FoilCase,
    Unknowns,
    as_closure,
    heading,
    lay_wall,
)
from jhelm.methods.hodograph.supercavity.strip import Strip
from jhelm.methods.hodograph.symmetric.roots import RUNNING, first_status
from jhelm.numerics.dense import dense_solvers, solve_dense
from jhelm.numerics.implicit import implicit_root
from jhelm.runtime.products import matmul
from jhelm.status import Status

AFT = np.array([-1.0, 1.0])  # the way in which each end moves downstream
_MOST_ITERATIONS = 100
_LONGEST_SLIDE, _WIDEST_TURN = 0.15, 0.25  # of an end in one step: in the parameter, and radians
_SETTLED = 0.15  # a step this much shorter than the longest allowed
_LOST = 11.0  # |u₀|: the stagnation point has run off the wall, or log β/σ: the wake has closed


class FoilRoot(NamedTuple):
    """The last iterate, how the iteration ended, and its count of steps."""

    unknowns: Unknowns
    status: Array
    iterations: Array


class _Slide(NamedTuple):
    """For each end: how much of its longest slide it may take, and the last one that it took."""

    trust: Array
    last: Array


def _slide(case: FoilCase, ends: Array, slowing: Array, slopes: Array, reach: Array) -> Array:
    """How far the ends move aft (2,), given their slowing and its derivatives by that (2, 2).

    This is Newton's step where that is short and goes the way of the sign, and else the `reach`.
    """
    room = AFT * (jnp.where(slowing * AFT > 0, case.most, case.least) - ends)
    own = jnp.minimum(jnp.diag(slopes), -jnp.abs(slowing) / reach - 1e-300)
    stops = (jnp.abs(slowing) >= jnp.abs(own * room)) | (room == 0)
    matrix = jnp.where(np.eye(2, dtype=bool), own[:, None], slopes)
    (a, b), (c, d) = jnp.where(stops[:, None], np.eye(2), matrix)
    first, second = jnp.where(stops, room, -slowing)
    coupled = jnp.stack([d * first - b * second, a * second - c * first]) / (a * d - b * c)
    is_stable = b * c < 0.9 * a * d
    alone = jnp.where(stops, room, -slowing / own)
    return jnp.clip(jnp.where(is_stable | stops.any(), coupled, alone), -reach, reach)


def _reach(case: FoilCase, ends: Array) -> Array:
    """The longest slide of each end, which must not pass the other."""
    turning = jax.jvp(lambda t: heading(case.section, t)[1], (ends,), (np.ones(2),))[1]
    longest = jnp.minimum(_LONGEST_SLIDE, (ends[1] - ends[0]) / 3)
    return 1 / jnp.hypot(1 / longest, turning / _WIDEST_TURN)


def _excess(case: FoilCase, unknowns: Unknowns, step: Unknowns) -> Array:
    """A step's length over the longest that is safe."""

    def shape(numbers: Array) -> Array:
        closure = as_closure(numbers, case.log_speed)[0]
        return jnp.stack([closure.centre, closure.strength])

    spiral = jax.jvp(shape, (unknowns.closure,), (step.closure,))[1] / 0.15
    parts = [step.y, step.stagnation[None] / 0.7, step.closure[:1] / 0.7, step.corners / 0.7]
    return jnp.max(jnp.abs(jnp.concatenate([*parts, spiral])))


def find_root(strip: Strip, case: FoilCase, start: Unknowns, tolerance: float) -> FoilRoot:
    """Damped steps, until one is this much shorter than the longest that is safe."""
    unflatten = ravel_pytree(start)[1]

    def residuals(flat: Array) -> tuple[Array, Array]:
        wall = lay_wall(strip, case, unflatten(flat))
        return (jnp.append(wall.balance, wall.slowing),) * 2

    def iterate(state: tuple[FoilRoot, _Slide]) -> tuple[FoilRoot, _Slide]:
        (unknowns, _, iterations), (trust, last) = state
        flat = ravel_pytree(unknowns)[0]
        jacobian, residual = jax.jacfwd(residuals, has_aux=True)(flat)
        # The step with the ends held, and how it changes as each end moves aft.
        right = jnp.column_stack([residual, jacobian[:, -2:] * AFT])
        steps = -solve_dense(jacobian[:-2, :-2], right[:-2])
        predicted = right[-2:] + matmul(jacobian[-2:, :-2], steps)
        held = _excess(case, unknowns, unflatten(jnp.pad(steps[:, 0], (0, 2))))

        settled, longest = held < _SETTLED, _reach(case, unknowns.ends)
        slowing, slopes = predicted[:, 0], predicted[:, 1:]
        # Halving the reach whenever an end turns back makes it close in, as bisection would.
        grown = jnp.where(slowing * last < 0, trust / 2, jnp.minimum(1.3 * trust, 1.0))
        trust = jnp.where(settled, grown, trust)
        slide = jnp.where(settled, _slide(case, unknowns.ends, slowing, slopes, trust * longest), 0)
        step = jnp.append(steps[:, 0] + matmul(steps[:, 1:], slide), AFT * slide)
        excess = _excess(case, unknowns, unflatten(step))
        moved = unflatten(flat + step / jnp.maximum(excess, 1.0))
        moved = moved._replace(ends=jnp.clip(moved.ends, case.least, case.most))

        size = jnp.maximum(excess, jnp.max(jnp.abs(slide) / longest))
        runaway = jnp.abs(jnp.stack([moved.stagnation, moved.closure[0]])).max() > _LOST
        endings = [
            (~jnp.isfinite(size), Status.DIVERGED),
            (size < tolerance, Status.CONVERGED),
            (runaway, Status.NO_CAVITY),
            (iterations + 1 >= _MOST_ITERATIONS, Status.MAX_ITERATIONS),
        ]
        root = FoilRoot(moved, first_status(endings), iterations + 1)
        return root, _Slide(trust, jnp.where(settled, slide, last))

    state = FoilRoot(start, jnp.int32(RUNNING), jnp.int32(0)), _Slide(jnp.ones(2), jnp.zeros(2))
    return jax.lax.while_loop(lambda state: state[0].status == RUNNING, iterate, state)[0]


def with_derivatives(strip: Strip, case: FoilCase, root: Unknowns) -> Unknowns:
    """The root itself, with derivatives of any order. An end at one of its bounds stays there."""

    def residual(case: FoilCase, unknowns: Unknowns) -> Array:
        wall, ends = lay_wall(strip, case, unknowns), unknowns.ends
        inside = (ends > case.least) & (ends < case.most)
        return jnp.append(wall.balance, jnp.where(inside, wall.slowing, ends - case.edges))

    return implicit_root(residual, dense_solvers, case, root)
