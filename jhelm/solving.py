"""`solve`: check the problem, pick the method, and mark or raise a failure."""

import dataclasses
import warnings
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jhelm.catalogue import method_name, usual_method
from jhelm.checks import Check, all_hold, enforce, known
from jhelm.errors import InputError, OptionWarning, SolveError
from jhelm.flow import Flow, explain, with_settled_rule
from jhelm.geometry.arrays import namespace, settled
from jhelm.geometry.base import Body
from jhelm.geometry.shape_error import count_other_curves, on_other_curves, spread
from jhelm.method import Method, Progress
from jhelm.methods import defaults
from jhelm.methods.inception import inception_number
from jhelm.problem import ONE_CASE, Problem, make_problem
from jhelm.quantities.results import FIELDS, LASTING, RESULTS, Error, error_bars, result_values
from jhelm.runtime.precision import in_float64
from jhelm.runtime.programs import kept
from jhelm.runtime.threads import one_blas_thread, wait_for
from jhelm.status import Status


def solve(
    body: Body,
    *,
    detachment: str | ArrayLike | None = None,
    cavitation_number: ArrayLike | None = None,
    method: Method | str | None = None,
    throw: bool = True,
    progress: Progress | None = None,
    **extras: ArrayLike | None,
) -> Flow:
    """Solve the free-streamline flow past a body.

    Args:
        body: a `Circle`, `Ellipse`, `Plate`, `Wedge` or `Profile`; or a `Foil` or `Revolved`.
        detachment: "cusp", "smooth", "edge" or an angle in degrees. Left out, a cavity leaves
            smoothly where it can, and else at the edge; that rule is "auto". An open wake leaves
            at the edge, if there is one. If not, it is "smooth" at a given σ, and else "cusp".
        cavitation_number: σ ≥ 0; the cavity's pressure coefficient is −σ.
        method: `Newton()`, `Hodograph()`, `Relaxation()` or `Vortex()`, or a name such as
            "relaxation" for one with its defaults. Left out, it is the first of these that covers
            the case. If that fails or its drag is vague, `Hodograph` or `Vortex` takes over with
            more and more terms.
        throw: raise `SolveError` on a failure. If false, read `flow.status` instead.
        progress: called now and then with the iteration and its change, by `Relaxation` only,
            and not under `jit` or `vmap`.
        extras: any further inputs of the problem, which only some methods cover: a foil's
            `detach_at`, or `tunnel`, the half-height of a plane tunnel or a round one's radius.
    """
    problem = make_problem(body, detachment, cavitation_number, **extras)
    first = choose_method(problem, method)
    warn_of_options(first.ignored_options(problem))
    flow = _run(first, problem, progress)
    if method is None and known(flow.status) is not None:
        flow = defaults.pass_on(flow, first, problem, lambda m: _run(m, problem, None), _attempt)
    flow = with_settled_rule(_with_inception(_with_shape_error(flow)))
    return raise_on_failure(flow) if throw else flow


def _run(method: Method, problem: Problem, progress: Progress | None) -> Flow:
    with one_blas_thread():
        flow = in_float64(lambda m, p: mark_failures(m.run_reporting(p, progress)), method, problem)
        wait_for(flow.status)
    return dataclasses.replace(flow, problem=problem, solver=method)


def _with_shape_error(flow: Flow) -> Flow:
    """The flow with error bars that also cover the other curves which its body's points allow."""
    method: Any = flow.solver
    if not (method.has_error_bars and count_other_curves(flow.problem.body)):
        return flow
    problem, method, values = jax.tree.map(settled, (flow.problem, method, _numbers(flow)))

    def solve_on(body: Body) -> tuple[dict[str, Array], Array]:
        other = _run(method, dataclasses.replace(problem, body=body), None)
        return _numbers(other), other.converged

    status = known(flow.status)
    if status is None or status == Status.CONVERGED:
        others, converged = on_other_curves(problem.body, solve_on, status is None)
        parts = {name: spread(value, others[name], converged) for name, value in values.items()}
    else:
        parts = {name: np.float64("nan") for name in values}
    is_solved, own = settled(flow.converged), jax.tree.map(settled, error_bars(flow.error))
    xp = namespace(is_solved)
    # What outlives a failure keeps the bar that it has.
    bars = {name: bar + xp.where(is_solved, parts[name], 0.0) for name, bar in own.items()}
    bars, parts = jax.device_put((bars, parts))
    return dataclasses.replace(
        flow, error=Error(**bars), shape_error=parts, unwidened_error=flow.error
    )


def _numbers(flow: Flow) -> dict[str, Array]:
    return {name: value for name, value in result_values(flow).items() if not RESULTS[name].words}


def _with_inception(flow: Flow) -> Flow:
    """A smooth cavity may have failed because the body has none, which its wetted flow shows."""
    problem, status = flow.problem, known(flow.status)
    is_open = problem.rule == "smooth" and problem.finite_cavity and not problem.extras
    if not is_open or problem.body.flow_kind == "foil":
        return flow
    # NaN where it is not sought, so that the flows of one problem still stack into one tree.
    least = np.float64("nan")
    if status is not None and status not in (Status.CONVERGED, Status.BAD_INPUT):
        least = np.float64(inception_number(jax.tree.map(known, problem.body).canonical()))
    return dataclasses.replace(flow, stats=flow.stats | {"inception_number": jax.device_put(least)})


def _attempt(flow: Flow) -> defaults.Attempt:
    numbers = (flow.status, flow.drag_coefficient, flow.error.drag_coefficient)
    return defaults.Attempt(*map(known, numbers))


def warn_of_options(reasons: dict[str, str]) -> None:
    """Tell whoever called `solve` or `sweep` why each of these options has no effect."""
    for name, reason in reasons.items():
        warnings.warn(f"{name} has no effect {reason}", OptionWarning, stacklevel=3)


def as_method(method: Any) -> Method:
    """The method itself, or the one of this name with its default options."""
    if isinstance(method, str):
        return usual_method(method_name(method, ()))
    if not isinstance(method, Method):
        raise InputError(f"the method must be one such as jhelm.Newton(), got {method!r:.60}")
    return method


def choose_method(problem: Problem, method: Method | str | None = None) -> Method:
    """The given method, or the default one, once it is known to take the problem."""
    if method is None:
        return defaults.first_method(problem)
    method = as_method(method)
    enforce(method.checks())
    if method.is_batch():
        raise InputError(ONE_CASE)
    if refusal := method.refusal(problem):
        raise InputError(refusal)
    return method


def mark_failures(flow: Flow) -> Flow:
    """Mark traced bad input and non-finite answers, and blank the results of a failed solve."""
    # Without the inputs, or every profile's title and length would be compiled for, and kept.
    results = dataclasses.replace(flow, problem=None, solver=None)  # type: ignore[arg-type]
    results = _mark_failures(results, [check.holds for check in flow.checks()])
    return dataclasses.replace(results, problem=flow.problem, solver=flow.solver)


@kept
def _mark_failures(flow: Flow, checks: list[Array]) -> Flow:
    finite = jnp.isfinite(flow.detachment_angle) & jnp.isfinite(flow.drag_coefficient)
    usable = flow.converged | (flow.status == Status.MAX_ITERATIONS)
    status = jnp.where(usable & ~finite, Status.DIVERGED, flow.status)
    valid = all_hold(Check(holds, "") for holds in checks)
    status = jnp.where(valid, status, Status.BAD_INPUT).astype(jnp.int32)
    # A factor, not a select: the derivative of a failed result must be NaN too, never 0.
    blank = jnp.where(usable & finite & valid, 1.0, jnp.nan)
    admissible = flow.admissible & (status == Status.CONVERGED)
    marked = dataclasses.replace(_scaled(flow, blank), status=status, admissible=admissible)
    for name in (name for name in LASTING if getattr(flow, name) is not None):

        def with_bar(each: Flow, name: str = name) -> tuple[Array, Array]:
            return getattr(each, name), getattr(each.error, name)

        marked = eqx.tree_at(with_bar, marked, with_bar(_scaled(flow, jnp.where(valid, 1, np.nan))))
    return marked


def _scaled(flow: Flow, factor: Array) -> Flow:
    """The flow with every physical result multiplied by the factor."""
    numbers = (FIELDS[name].name for name, declared in RESULTS.items() if not declared.words)
    names = (*numbers, "surface", "free_line", "lower_free_line", "field", "chart", "error")
    results = {name: getattr(flow, name) for name in names}
    return dataclasses.replace(flow, **jax.tree.map(lambda value: value * factor, results))


def raise_on_failure(flow: Flow) -> Flow:
    """Raise now if the status is known, or when the compiled code runs if it is traced."""
    status = known(flow.status)
    if status is not None:
        if status != Status.CONVERGED:
            raise SolveError(flow.message, flow)
        return flow
    causes = {explain(flow.solver, status): flow.status == status for status in Status}
    # The last cause that applies is named: a broken rule says more than "bad input" does.
    causes |= {check.rule: ~jnp.all(check.holds) for check in flow.checks()}
    last = jnp.max(jnp.array(list(causes.values())) * np.arange(len(causes)))
    # Every output takes this factor, so that no use of the flow lets the compiler drop the check.
    one: Array = eqx.branched_error_if(jnp.ones(()), ~flow.converged, last, list(causes))
    return _scaled(flow, one)
