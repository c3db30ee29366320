"""What tables and figures call each input and result, and which results they show."""

from typing import Any

import numpy as np

from jhelm.catalogue import BODIES, OPTIONS
from jhelm.operating import FORCES
from jhelm.quantities.inputs import INPUTS, OPERATING_INPUTS, Quantity, by_name
from jhelm.quantities.results import RESULTS

_PARAMETERS = by_name(*(each for body in BODIES.values() for each in body.parameters))
_DECLARED = {**_PARAMETERS, **OPTIONS, **OPERATING_INPUTS, **INPUTS, **FORCES, **RESULTS}


def declaration(name: str) -> Quantity:
    """The declaration of an input or a result, or a plain one if it has none."""
    return _DECLARED.get(name) or Quantity(name, name.replace("_", " "))


def barred_result(name: str) -> str:
    """The result that a variable holds, or holds an error bar of."""
    return name.rpartition("error_")[2]


def unit_attributes(name: str) -> dict[str, str]:
    """NetCDF's attribute for the unit of a variable or its error bar, if it has a fixed one."""
    unit = declaration(barred_result(name)).unit
    return {} if unit in ("", "length", "volume") else {"units": unit}


def gradient_name(result: str, by: str) -> str:
    """A table's name for d(result)/d(input)."""
    return f"d_{result}_d_{by}"


def shown_results(table: Any) -> list[str]:
    """The main results of a sweep's table: those that have something to show."""

    def is_shown(shown: bool | str) -> bool:
        if isinstance(shown, bool):
            return shown
        values = table[shown].values
        return values.dtype.kind != "f" or bool((np.isfinite(values) & (values != 0)).any())

    held = (each for each in (RESULTS | FORCES).values() if each.name in table)
    held = (each for each in held if each.replaced_by not in table)
    return [each.name for each in held if is_shown(each.name if each.shown is None else each.shown)]


def shown_gradients(table: Any, results: list[str]) -> list[str]:
    """The table's derivatives of these results, but for those that are shown only with another."""
    main = (name for name in results if not isinstance((RESULTS | FORCES)[name].shown, str))
    beginnings = tuple(gradient_name(name, "") for name in main)
    return [str(name) for name in table.data_vars if str(name).startswith(beginnings)]
