"""`bucket`: where a section begins to cavitate, at many incidences for about the cost of one."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jhelm.arrays import Array, ArrayLike, compiled, frozen, known
from jhelm.checks import as_real
from jhelm.errors import InputError
from jhelm.flow import changed
from jhelm.geometry.base import Body
from jhelm.geometry.foil import Foil
from jhelm.geometry.shape_error import count_other_curves, on_other_curves, spreads
from jhelm.method import Method
from jhelm.problem import make_problem
from jhelm.runtime.precision import in_float64
from jhelm.solving import choose_method, mark_failures, solve
from jhelm.status import Status


class Bucket(NamedTuple):
    """The wetted flow at each incidence. `error` is the inception number's bar."""

    incidence: Array
    inception_number: Array
    inception_x: Array
    inception_y: Array
    lift_coefficient: Array
    moment_coefficient: Array
    error: Array
    status: Array


def bucket(
    section: Body, incidence: ArrayLike, *, method: Method | str | None = None, throw: bool = True
) -> Bucket:
    """The cavitation bucket of a section. It works under `jit`, `vmap` and `grad`.

    Args:
        section: whatever a `Foil` takes.
        incidence: a list of angles, in degrees.
        method: `Hodograph(terms)`, for another resolution.
        throw: raise `SolveError` if a flow fails. If false, or under `jit`, its results are NaN.
    """
    angles = as_real(incidence)
    if angles.ndim != 1 or not angles.size:
        raise InputError(f"incidence must be a list of angles, got {incidence!r:.60}")
    foil = changed(Foil(section, angles), incidence=angles[0])  # the first, once all are checked
    chosen = choose_method(make_problem(foil), method)
    found = in_float64(_wetted_flows, foil.curve, angles, chosen)
    status = known(found.status)
    if count_other_curves(foil):
        foil, angles, fixed = frozen((foil, angles, found))
        share = _shape_error(foil, angles, fixed, chosen, status is None)
        found = found._replace(error=found.error + share)
    if throw and status is not None and (status != Status.CONVERGED).any():
        # Alone, the first flow that failed says why.
        solve(Foil(section, angles[np.argmax(status != Status.CONVERGED)]), method=chosen)
    return found


def _shape_error(
    foil: Foil, angles: Array, found: Bucket, method: Method, is_traced: bool
) -> Array:
    """What a section's points leave open in its inception number."""
    others = on_other_curves(
        foil, lambda each: in_float64(_wetted_flows, each.curve, angles, method), is_traced
    )
    converged = others.status == Status.CONVERGED
    return spreads(found.inception_number, others.inception_number, converged)


@compiled
def _wetted_flows(section: Body, angles: Array, method: Method) -> Bucket:
    """The section is not batched, so whatever depends on it alone is done once."""

    def at(angle: Array) -> Bucket:
        flow = mark_failures(method.run(make_problem(Foil(section, angle))))
        results = (getattr(flow, name) for name in Bucket._fields[1:-2])
        return Bucket._make([angle, *results, flow.error.inception_number, flow.status])

    return jax.vmap(at)(jnp.asarray(angles))
