"""`Newton`: its options, and what it covers."""

from typing import ClassVar

import equinox as eqx
import numpy as np
from jaxtyping import Array

from jhelm.checks import Check, as_mesh, as_real, as_switch, as_whole, within
from jhelm.flow import Flow
from jhelm.method import Fallback, Method
from jhelm.problem import Problem
from jhelm.status import Status
from .mesh import level_sizes
from .run import RULES, solve_on_ladder

SMALLEST_MESH, LARGEST_MESH = (21, 33), (481, 1281)


class Newton(Method):
    """The mapped finite-difference equations, solved to convergence on a ladder of meshes.

    Args:
        mesh: the finest mesh, M nodes across the stream by N along it.
        extrapolate: remove the h² error by Richardson's extrapolation from the last two meshes.
        eta_inf, tau_inf: the size of the domain, with the chord from the nose to the detachment
            point as the unit of length. A wake that ends in a cusp sets its own.
        tolerance: the length of the last Newton step.
        max_iterations: the most times that the Jacobian is formed in one solve on one mesh.
    """

    name: ClassVar[str] = "newton"
    mesh: tuple[int, int] = eqx.field(
        static=True, default=(101, 201), converter=lambda m: as_mesh(m, SMALLEST_MESH, LARGEST_MESH)
    )
    extrapolate: Array = eqx.field(default=True, converter=lambda v: as_switch(v, "extrapolate"))
    eta_inf: Array = eqx.field(default=1000.0, converter=as_real)
    tau_inf: Array = eqx.field(default=1000.0, converter=as_real)
    tolerance: Array = eqx.field(default=1e-10, converter=as_real)
    max_iterations: Array = eqx.field(default=50, converter=lambda v: as_whole(v, "max_iterations"))

    def checks(self) -> list[Check]:
        ranges = {
            "eta_inf": (5, 1e4),
            "tau_inf": (20, 1e4),
            "tolerance": (1e-12, 1e-6),
            "max_iterations": (1, 1000),
        }
        return [within(getattr(self, name), name, *ends) for name, ends in ranges.items()]

    def own_refusal(self, problem: Problem) -> str | None:
        if problem.finite_cavity and problem.rule != "cusp":
            return "Newton takes only cavitation number 0, or one known to be below: use Hodograph"
        if not problem.body.has_round_nose:
            return "Newton takes only bodies with a round nose: use Hodograph"
        return None

    def is_default_for(self, problem: Problem) -> bool:
        return not problem.finite_cavity

    def extra_results(self, problem: Problem) -> tuple[str, ...]:
        return ("error_cavity_length",) if problem.finite_cavity else ()

    def fallback(self) -> Fallback:
        return Fallback("hodograph", {})

    def lane_bytes(self, copies: int) -> float:
        across, along = self.mesh
        coarsest = level_sizes(self.mesh)[0][0]
        # The nodes' arrays, and the inverted blocks of the direct solve at the bottom.
        return 8 * along * (across * (100 + 150 * (copies - 1)) + 2 * coarsest**2 * min(copies, 2))

    def advice(self, status: Status) -> str:
        return {
            Status.MAX_ITERATIONS: "use Hodograph, or raise max_iterations or the tolerance",
            Status.UNRESOLVED: "use a finer mesh, or Hodograph",
            Status.NO_DETACHMENT: "choose another rule or angle",
        }.get(status, "use Hodograph, which needs no mesh")

    def run(self, problem: Problem) -> Flow:
        rule = np.int32(RULES[problem.rule])
        number = problem.cavitation_number if problem.finite_cavity else None
        fields = solve_on_ladder(self, problem.body.canonical(), rule, problem.angle, number)
        return Flow(**fields, problem=problem, solver=self)
