"""What the pictures of a sweep's table share: its title, and the words for its inputs."""

from typing import Any

import xarray

from jhelm.errors import InputError
from jhelm.files.labels import declaration
from jhelm.quantities.inputs import INPUTS, OPERATING_INPUTS

_STATED = [name for name in OPERATING_INPUTS if name not in ("density", "cavity_pressure")]


def require_sweep(table: Any) -> None:
    """Refuse what is not the table of a sweep."""
    if not isinstance(table, xarray.Dataset) or table.attrs.get("format") != "jhelm-sweep":
        raise InputError("can only plot the table of a sweep: for one flow use jhelm.plot")
    if "status" not in table or not table["status"].size:
        raise InputError(
            "can only plot a sweep's table with all its columns, and at least one lane"
        )


def title_of(table: xarray.Dataset) -> str:
    """The body, the inputs that all lanes share, and the method."""
    fixed = [name for name in (*INPUTS, *_STATED, "mesh") if name in table.coords]
    values = {name: table[name].item() for name in fixed if not table[name].dims}
    settings = [setting(name, value) for name, value in values.items() if value]
    settings = ["wetted" if text == setting("detachment", "kutta") else text for text in settings]
    methods = " and ".join(sorted(set(table["method"].values.flat)))
    return ", ".join([table.attrs["title"][:70], *settings]) + f"  ({methods})"


def setting(name: str, value: Any) -> str:
    """An input with its value, such as "ω = 0.01"."""
    return label_of(name) + (f" = {value:.6g}" if isinstance(value, float) else f" {value}")


def label_of(name: str, unit: str = "") -> str:
    """The label of an axis for an input, a result or a derivative."""
    if name.startswith("d_"):
        result, by = (label_of(part).partition(" (")[0] for part in name[2:].split("_d_"))
        return f"d({result}) / d({by})"
    declared = declaration(name)
    unit = unit or declared.unit
    unit = {"degree": "°", "length": "", "volume": ""}.get(unit, unit)
    return (declared.symbol or declared.label) + (f" ({unit})" if unit else "")
