"""`Vortex`: a boundary-integral method, for plane bodies and bodies of revolution."""

import dataclasses
from typing import ClassVar

import numpy as np

from jhelm.arrays import Array, xp
from jhelm.checks import count_field
from jhelm.flow import Flow, as_flow
from jhelm.method import DeviceTrial, Fallback, Method
from jhelm.problem import Problem
from jhelm.status import Status
from .case import Aim, set_up
from .points import sheet_velocity
from .run import solve_case

LEAST_TERMS, MOST_TERMS = 8, 128
_FINER_TERMS = (48, 96)


class Vortex(Method):
    """A vortex sheet on the wall and the free line: finite cavities, in open water or a tunnel.

    Args:
        terms: the number of unknowns on the wall, and on the free line, from 8 to 128.
    """

    name: ClassVar[str] = "vortex"
    flow_kinds: ClassVar[tuple[str, ...]] = ("symmetric", "revolved")
    extra_inputs: ClassVar[tuple[str, ...]] = ("tunnel",)
    curable: ClassVar[tuple[Status, ...]] = (Status.UNRESOLVED, Status.DIVERGED)

    terms: int = count_field("terms", 24, LEAST_TERMS, MOST_TERMS)

    def run(self, problem: Problem) -> Flow:
        return as_flow(solve_case(set_up(problem), self.terms), problem, self)

    def number_for_length(self, problem: Problem, length: Array) -> Array:
        """The σ at which the problem's body has a cavity of this length; NaN if there is none."""
        case = set_up(problem)
        case = dataclasses.replace(case, aim=np.int32(Aim.LENGTH), goal=length / case.unit)
        fields = solve_case(case, self.terms)
        number = fields["surface"].pressure[-1]
        return -number * xp.where(fields["status"] == Status.CONVERGED, 1.0, xp.nan)

    def velocity(self, flow: Flow, x: Array, y: Array) -> tuple[Array, Array]:
        return sheet_velocity(flow, x, y, self.terms)

    def own_refusal(self, problem: Problem) -> str | None:
        if problem.rule == "cusp" or not (problem.finite_cavity or "tunnel" in problem.extras):
            return f"{self.name} takes only finite cavities: give a cavitation number above 0"
        return None

    def extra_results(self, problem: Problem) -> tuple[str, ...]:
        names = ["cavity_volume"] if problem.body.flow_kind == "revolved" else []
        names += ["choking_cavitation_number"] if "tunnel" in problem.extras else []
        return (*names, *(f"error_{name}" for name in ("cavity_length", "cavity_width", *names)))

    def fallback(self) -> Fallback | None:
        finer = (Fallback(self.name, {"terms": n}) for n in _FINER_TERMS if n > self.terms)
        return next(finer, None)

    def lane_bytes(self, copies: int) -> float:
        return max(self._bytes(True, True, copies, each) for each in ("cpu", "gpu"))

    def lane_bytes_for(self, problem: Problem, copies: int, platform: str) -> float:
        is_revolved = problem.body.flow_kind == "revolved"
        return self._bytes(is_revolved, "tunnel" in problem.extras, copies, platform)

    def _bytes(self, is_revolved: bool, has_tunnel: bool, copies: int, platform: str) -> float:
        """The arrays pair each point with each node. A tunnel also solves the choked flow."""
        if platform == "cpu":
            arrays = ((1600 if is_revolved else 1100) + 8 * self.terms) * (1.3 if has_tunnel else 1)
        else:
            arrays = (900 if is_revolved else 650) * (2 if has_tunnel else 1)
        return 8 * arrays * self.terms * (self.terms + 8) * (3 + copies) / 4

    @classmethod
    def device_trial(cls) -> DeviceTrial:
        return DeviceTrial({"cavitation_number": 0.3, "detachment": 80.0}, cls(), cls())

    def advice(self, status: Status) -> str:
        if status in _ADVICE:
            return _ADVICE[status]
        otherwise = "smooth the body, or move the cavitation number away from 0 and from choking"
        if self.terms == MOST_TERMS:
            return otherwise
        return f"raise terms (now {self.terms}, at most {MOST_TERMS}), {otherwise}"


_ADVICE = {
    Status.NO_DETACHMENT: "try another rule, a smaller angle, or 'edge' on a body that has one",
    Status.CAVITY_TOO_SHORT: "lower the cavitation number",
    Status.NO_CAVITY: "lower the cavitation number, or detach nearer the nose",
    Status.CHOKED: "widen the tunnel, or raise the cavitation number",
}
