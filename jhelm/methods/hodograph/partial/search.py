"""Newton's method on a partial cavity, and the derivatives of its root.

σ falls as the cavity grows, to a least value, and rises again. The foot slides to the shorter
cavity that has the given σ, or else closes in on that least value. Detachment slides to its smooth
point. Both wait until the rest of the flow has settled enough to tell them which way to go.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from jhelm.methods.hodograph.partial.equations import PartialCase, Unknowns, breaks, lay_wall
from jhelm.methods.hodograph.partial.nodes import Layout
from jhelm.methods.hodograph.symmetric.roots import RUNNING, first_status
from jhelm.numerics.dense import dense_solvers, solve_dense
from jhelm.numerics.implicit import implicit_root
from jhelm.runtime.products import matmul
from jhelm.status import Status

_AFT = np.array([-1.0, 1.0])  # the way in which each of the `ends` moves downstream
_MOST_ITERATIONS = 60
_LONGEST_SLIDE, _WIDEST_TURN = 0.1, 0.2  # of detachment in one step: in the parameter, and radians
_SETTLED = 0.2  # a step this much shorter than the longest allowed
_AT_THE_LEAST = 0.03  # of the foot's longest slide: σ is then within about 1e-4 of its least
_LEAST_SHARE, _LEAST_PLATE = np.log(1e-10), 1e-9


class PartialRoot(NamedTuple):
    """The last iterate, how the iteration ended, and its count of steps.

    `log_speed` is the iterate's own log √(1 + σ), and `slope` its derivative by the log of the
    cavity's share. `play` is the turn of the wall at detachment for a unit change in the slowing.
    `lowest` is the least log √(1 + σ) of any flow that the search has passed through.
    """

    unknowns: Unknowns
    status: Array
    iterations: Array
    log_speed: Array
    slope: Array
    play: Array
    lowest: Array


def blank_measures() -> list[Array]:
    """The last four fields of a `PartialRoot`, before its search has begun."""
    return [*jnp.zeros(3), jnp.full((), jnp.inf, float)]


def _reach(case: PartialCase, ends: Array) -> tuple[Array, Array]:
    """The longest slide of each end (2,), and the wall's turn by t at detachment."""
    start, _, foot = breaks(case, ends)
    tangent, bend = jax.jvp(lambda t: case.section.trace(t)[1], (start,), (jnp.ones(()),))
    longest, turning = jnp.minimum(_LONGEST_SLIDE, (start - foot) / 5), (bend / tangent).imag
    first = 1 / jnp.hypot(1 / longest, turning / _WIDEST_TURN)
    return jnp.stack([first, jnp.minimum(0.2 - 0.3 * ends[1], 1.0)]), turning


def _slide(
    case: PartialCase, unknowns: Unknowns, model: Array, reach: Array
) -> tuple[Array, Array, Array]:
    """How far the ends move aft (2,); σ's slope; and whether σ is still too high after that.

    The rows of the `model` (3, 3) are the slowing, the excess of log √(1 + σ), and the plate. Its
    columns are their values with the ends held, and their derivatives as each end moves aft.
    """
    (start, share), (slowing, by_start, by_foot) = unknowns.ends, model[0]
    low, high = jnp.maximum(start - case.most, -reach[0]), jnp.minimum(start - case.least, reach[0])
    # Newton's step where that is short and goes the way of the sign, and else as far as may be.
    own = jnp.minimum(by_start, -jnp.abs(slowing) / (2 * reach[0]) - 1e-300)
    first = jnp.clip(-slowing / own, low, high)
    follows = jnp.where((first > low) & (first < high), -by_foot / own, 0.0)

    excess, plate = matmul(model[1:], jnp.stack([1.0, first, 0.0]))
    slope = matmul(model[1], jnp.stack([0.0, follows, 1.0]))
    # A plate of no height means that the cavity has yet to pass the suction peak.
    wish = jnp.where(plate <= 0, jnp.inf, jnp.where(slope < 0, -excess / slope, -jnp.inf))
    second = jnp.clip(wish, -reach[1], jnp.minimum(reach[1], -share))
    first = jnp.clip(first + follows * second, low, high)
    return jnp.stack([first, second]), slope, (second != wish) & (excess > 0) & (plate > 0)


def _excess(step: Unknowns) -> Array:
    """A step's length over the longest that is safe."""
    parts = [step.y, step.arcs / 0.7, step.stagnation[None] / 1.5, step.plate[None] / 0.3]
    return jnp.max(jnp.abs(jnp.concatenate(parts)))


def find_root(
    tables: Layout, case: PartialCase, start: Unknowns, tolerance: float, trust: float = 1.0
) -> PartialRoot:
    """Damped steps, until one is this much shorter than the longest that is safe.

    The ends may at first take the share `trust` of their longest slides.
    """
    unflatten = ravel_pytree(start)[1]

    def residuals(flat: Array) -> tuple[Array, Array]:
        unknowns = unflatten(flat)
        wall = lay_wall(tables, case, unknowns)
        watched = jnp.stack([wall.slowing, wall.log_speed - case.log_speed, unknowns.plate])
        return (jnp.append(wall.balance, watched),) * 2

    def iterate(state: tuple[PartialRoot, Array, Array]) -> tuple[PartialRoot, Array, Array]:
        (unknowns, _, iterations, *_, lowest), trust, last = state
        flat = ravel_pytree(unknowns)[0]
        jacobian, residual = jax.jacfwd(residuals, has_aux=True)(flat)
        # The step with the ends held, and how it changes as each end moves aft.
        right = jnp.column_stack([residual, jacobian[:, -2:] * _AFT])
        steps = -solve_dense(jacobian[:-3, :-2], right[:-3])
        model = right[-3:] + matmul(jacobian[-3:, :-2], steps)
        settled = _excess(unflatten(jnp.pad(steps[:, 0], (0, 2)))) < _SETTLED

        longest, turning = _reach(case, unknowns.ends)
        slide, slope, is_high = _slide(case, unknowns, model, trust * longest)
        slide = jnp.where(settled, slide, 0.0)
        step = jnp.append(steps[:, 0] + matmul(steps[:, 1:], slide), _AFT * slide)
        excess = _excess(unflatten(step))
        moved = unflatten(flat + step / jnp.maximum(excess, 1.0))
        growth = moved.plate / unknowns.plate - 1
        ends = jnp.stack([jnp.clip(moved.ends[0], case.least, case.most), moved.ends[1]])
        moved = moved._replace(plate=jnp.maximum(moved.plate, unknowns.plate / 4), ends=ends)

        sizes = jnp.abs(slide) / longest
        size = jnp.max(jnp.stack([excess, *sizes, jnp.abs(growth) / 100]))
        endings = [
            (~jnp.isfinite(size), Status.DIVERGED),
            (settled & is_high & (size < _AT_THE_LEAST), Status.NO_STEADY_CAVITY),
            (size < tolerance, Status.CONVERGED),
            ((ends[1] < _LEAST_SHARE) | (moved.plate < _LEAST_PLATE), Status.NO_CAVITY),
            (iterations + 1 >= _MOST_ITERATIONS, Status.MAX_ITERATIONS),
        ]
        # Halving the reach whenever an end turns back makes it close in, as bisection would.
        grown = jnp.where(slide * last < 0, trust / 2, jnp.minimum(1.3 * trust, 1.0))
        found = model[1, 0] + case.log_speed, slope, jnp.abs(turning / model[0, 1])
        is_flow = settled & (sizes[0] < 0.5) & (model[2, 0] > unknowns.plate / 2)
        lowest = jnp.where(is_flow, jnp.fmin(lowest, found[0] + model[1, 1] * slide[0]), lowest)
        root = PartialRoot(moved, first_status(endings), iterations + 1, *found, lowest)
        return root, jnp.where(settled, grown, trust), jnp.where(settled, slide, last)

    root = PartialRoot(start, jnp.int32(RUNNING), jnp.int32(0), *blank_measures())
    state = root, jnp.full(2, trust), jnp.zeros(2)
    return jax.lax.while_loop(lambda state: state[0].status == RUNNING, iterate, state)[0]


def with_derivatives(tables: Layout, case: PartialCase, root: Unknowns) -> Unknowns:
    """The root itself, with derivatives of any order. Detachment at a bound stays there."""

    def residual(case: PartialCase, unknowns: Unknowns) -> Array:
        wall, start = lay_wall(tables, case, unknowns), unknowns.ends[0]
        bound = jnp.where(start <= case.least, case.least, case.most)
        leaving = jnp.where((start > case.least) & (start < case.most), wall.slowing, start - bound)
        return jnp.append(wall.balance, jnp.stack([leaving, wall.log_speed - case.log_speed]))

    return implicit_root(residual, dense_solvers, case, root)
