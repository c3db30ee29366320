"""The options of a sweep that have no effect, whose equal rows would look like a finding."""

import xarray

from jhelm.runtime.arguments import is_static, with_values
from jhelm.sweeps.plan import Plan


def ignored_by_methods(plan: Plan) -> dict[str, str]:
    """The options that a method says it ignores in some lane, each with the reason."""
    reasons: dict[str, str] = {}
    for method, problem in plan.candidates if plan.methods else []:
        traced = {
            name: plan.axes[name].values for name in plan.options if not is_static(method, name)
        }
        reasons |= with_values(method, traced).ignored_options(problem)
    return reasons


def without_effect(plan: Plan, table: xarray.Dataset) -> dict[str, str]:
    """The swept options whose values all gave the same rows, such as a limit that none reached."""

    def changes_nothing(name: str) -> bool:
        columns = (column.variable for column in table.data_vars.values())
        return all(column.broadcast_equals(column[{name: 0}]) for column in columns)

    swept = (name for name in plan.options if len(plan.axes[name].labels) > 1)
    reason = "in this sweep: each of its values gave the very same rows"
    return {name: reason for name in swept if table["converged"].any() and changes_nothing(name)}
