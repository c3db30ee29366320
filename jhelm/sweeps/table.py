"""Results as plain rows of floats, which are quick to store and send, and as a labelled table."""

import json
from typing import Any

import numpy as np
import xarray

from jhelm.files.formats import stamp
from jhelm.flow import RESULTS
from jhelm.options import METHODS
from jhelm.status import Status
from jhelm.sweeps.lanes import COUNTS, DIFFERENTIATED, ERRORS, gradient_name
from jhelm.sweeps.plan import Plan

_LABELS = {"status": [status.label for status in Status], "method": list(METHODS)}
_IN_DEGREES = ("detachment_angle", "error_detachment_angle", "half_angle")


def column_names(plan: Plan) -> list[str]:
    """What each column of a row holds. The first is the lane's number."""
    counts = COUNTS if any(method.name == "relaxation" for method in plan.methods) else COUNTS[:1]
    return ["lane", *_answers(plan), "admissible", "status", "residual", "method", *counts]


def as_rows(plan: Plan, columns: dict[str, Any]) -> np.ndarray:
    """Rows (lanes, columns) from named columns. A count that a method does not keep is 0."""
    names = column_names(plan)
    rows = np.empty((len(columns["lane"]), len(names)))
    for place, name in enumerate(names):
        rows[:, place] = columns.get(name, 0) if name in COUNTS else columns[name]
    return rows


def to_dataset(plan: Plan, rows: np.ndarray) -> xarray.Dataset:
    """The table of all the rows, which are in the order of their lanes."""
    columns = dict(zip(column_names(plan)[1:], rows.T[1:], strict=True))
    converged = columns["status"] == Status.CONVERGED
    shown = converged | plan.last_iterate
    variables = {name: np.where(shown, columns.pop(name), np.nan) for name in _answers(plan)}
    variables |= {"converged": converged, "admissible": columns.pop("admissible") != 0}
    for name, column in columns.items():
        variables[name] = column.copy() if name == "residual" else column.astype(np.int64)
        if name in _LABELS:
            variables[name] = np.array(_LABELS[name], object)[variables[name]]

    swept = {name: axis.labels for name, axis in plan.axes.items() if axis.swept}
    fixed = {name: axis.labels[0] for name, axis in plan.axes.items() if not axis.swept}
    fixed.pop("method", None)
    shape = [len(labels) for labels in swept.values()]
    table = xarray.Dataset(
        {
            name: (list(swept), v.reshape(shape))
            for name, v in variables.items()
            if name not in swept
        },
        coords=swept | fixed,
        attrs=stamp("sweep")
        | {"title": plan.title, "sweep_id": plan.identity, "sweep": json.dumps(plan.description)},
    )
    for name in set(_IN_DEGREES) & set(table.variables):
        table.variables[name].attrs["units"] = "degree"
    return table


def to_rows(plan: Plan, table: xarray.Dataset) -> np.ndarray:
    """The rows of a whole table."""
    columns: dict[str, Any] = {"lane": np.arange(plan.size)}
    sizes = {name: len(axis.labels) for name, axis in plan.axes.items() if axis.swept}
    for name in column_names(plan)[1:]:
        column = table[name].variable.set_dims(sizes).values.ravel()
        columns[name] = [*map(_LABELS[name].index, column)] if name in _LABELS else column
    return as_rows(plan, columns)


def _answers(plan: Plan) -> list[str]:
    slopes = [gradient_name(result, by) for by in plan.gradients for result in DIFFERENTIATED]
    return [*RESULTS, *(f"error_{name}" for name in ERRORS), *slopes]
