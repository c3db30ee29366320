"""Newton's method for equations in which two unknowns, such as a wall's ends, must move with care.

Each step solves for the rest of the unknowns with the two ends held, and finds how a few watched
quantities would change as each end slides. The ends wait until the rest has settled enough for that
to be trusted. Their reach is halved whenever they turn back, so they close in as bisection would.
"""

import abc
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jhelm.arrays import Array, flatten, matmul, with_jacobian, xp
from jhelm.numerics.linear import solve_dense, solvers_by
from jhelm.numerics.newton import Endings, Root, Step, System, damped, implicit_root

AFT = np.array([-1.0, 1.0])
"""The sign of the change of each end as it slides downstream."""


class Memory(NamedTuple):
    """The share (2,) of its reach that each end may take, and its last slide.

    The last step had this `jacobian`, and its system made these `notes` of it.
    """

    trust: Array
    slide: Array
    jacobian: Array
    notes: Any


class Move(NamedTuple):
    """A step from the unknowns `before` to those `after`, in which the ends slid by `slide` (2,).

    The rows of the `model` are the watched quantities. Its three columns are their values with the
    ends held, and their derivatives as each end slides. `size` is the step over its limit.
    """

    before: Any
    after: Any
    model: Array
    settled: Array
    slide: Array
    reasons: Any
    size: Array


class Sliding(System):
    """A system whose unknowns are a named tuple, with the two `ends` last."""

    settled: ClassVar[float]
    """The ends may slide once a step of the rest is this much shorter than the longest allowed."""

    @abc.abstractmethod
    def residual(self, unknowns: Any) -> Array:
        """An equation for each unknown but the ends, and then the watched quantities.

        The first two of those are the equations of the ends, which hold unless a bound stops them.
        """

    @abc.abstractmethod
    def bounds(self) -> tuple[Array, Array]:
        """The least value (2,) of the ends, and the most."""

    @abc.abstractmethod
    def excess(self, unknowns: Any, step: Any) -> Array:
        """A step's length, but for the ends' part, over the longest that is safe."""

    @abc.abstractmethod
    def reach(self, ends: Array) -> Array:
        """The longest slide (2,) that is safe."""

    @abc.abstractmethod
    def slide(self, ends: Array, model: Array, reach: Array) -> tuple[Array, Any]:
        """How far the ends should slide (2,) within their reach, and any reasons for `review`."""

    @abc.abstractmethod
    def review(self, move: Move, notes: Any) -> tuple[Any, Array, Endings, Any]:
        """The unknowns to go on from, the step's size, any endings, and the new notes."""

    def first_memory(self, start: Any) -> Memory:
        size = flatten(start)[0].size
        return Memory(xp.ones(2), xp.zeros(2), xp.zeros((size, size)), None)

    def step(self, unknowns: Any, memory: Memory, tolerance: Array) -> Step:
        flat, unflatten = flatten(unknowns)
        residual, jacobian = with_jacobian(lambda each: self.residual(unflatten(each)), flat)
        right, rest = xp.column_stack([residual, jacobian[:, -2:] * AFT]), flat.size - 2
        steps = -solve_dense(jacobian[:rest, :rest], right[:rest])
        model = right[rest:] + matmul(jacobian[rest:, :rest], steps)
        settled = self.excess(unknowns, unflatten(xp.append(steps[:, 0], 0 * AFT))) < self.settled

        reach = self.reach(unknowns.ends)
        slide, reasons = self.slide(unknowns.ends, model, memory.trust * reach)
        slide = xp.where(settled, slide, 0.0)
        step = unflatten(xp.append(steps[:, 0] + matmul(steps[:, 1:], slide), AFT * slide))
        excess = self.excess(unknowns, step)
        moved = damped(unknowns, step, excess)
        moved = moved._replace(ends=xp.clip(moved.ends, *self.bounds()))

        size = xp.maximum(excess, xp.max(xp.abs(slide) / reach))
        move = Move(unknowns, moved, model, settled, slide, reasons, size)
        moved, size, endings, notes = self.review(move, memory.notes)
        grown = xp.where(slide * memory.slide < 0, 0.5, 1.3) * memory.trust
        trust = xp.where(settled, xp.minimum(grown, 1.0), memory.trust)
        slide = xp.where(settled, slide, memory.slide)
        return Step(moved, size, endings, Memory(trust, slide, jacobian[: flat.size], notes))


def with_derivatives(system: Sliding, root: Root) -> Any:
    """The root's unknowns, with derivatives of any order. An end at a bound stays at it."""
    return implicit_root(_with_bounds, _solvers, (system, root.memory.jacobian), root.unknowns)


def _is_free(system: Sliding, ends: Array) -> Array:
    least, most = system.bounds()
    return (ends > least) & (ends < most)


def _with_bounds(inputs: tuple[Sliding, Array], unknowns: Any) -> Array:
    (system, jacobian), ends = inputs, unknowns.ends
    residual, (least, most) = system.residual(unknowns)[: len(jacobian)], system.bounds()
    held = ends - xp.where(ends <= least, least, most)
    return xp.append(residual[:-2], xp.where(_is_free(system, ends), residual[-2:], held))


def _solvers(inputs: tuple[Sliding, Array], unknowns: Any) -> Any:
    """The last step was tiny, so its Jacobian is the root's, and need not be traced again."""
    system, jacobian = inputs
    is_free = xp.append(np.ones(len(jacobian) - 2, bool), _is_free(system, unknowns.ends))
    return solvers_by(xp.where(is_free[:, None], jacobian, xp.eye(len(jacobian))))


def longest_slide(longest: Array, turning: Array, widest_turn: float) -> Array:
    """A slide along a wall that is within the longest, and in which the wall turns only so far."""
    return 1 / xp.hypot(1 / longest, turning / widest_turn)
