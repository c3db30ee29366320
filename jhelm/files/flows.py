"""A flow on disk: its curves as CSV, or all of it as NetCDF."""

import json
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np

import jhelm
from jhelm.checks import as_real
from jhelm.errors import InputError
from jhelm.files.atomic import PathLike, check_writable
from jhelm.files.formats import (
    SUFFIXES,
    is_csv,
    read_netcdf,
    refuse_sweep_table,
    stamp,
    write_csv,
    write_netcdf,
)
from jhelm.flow import RESULTS, Error, Field, Flow, FreeLine, Surface
from jhelm.labels import body_label, init_fields, require_single, stored_fields
from jhelm.precision import require_float64
from jhelm.problem import Problem
from jhelm.status import Status

if TYPE_CHECKING:
    import xarray

_SCALARS = (*RESULTS, "admissible", "status", "residual")
_PARTS = {
    "error": (Error, ()),
    "surface": (Surface, ("surface",)),
    "free_line": (FreeLine, ("free_line",)),
    "field": (Field, ("across", "along")),
}
_CLASSES = {
    "body": ("Circle", "Ellipse", "Plate", "Wedge", "Profile"),
    "solver": ("Newton", "Hodograph", "Relaxation"),
}


def save(flow: Flow, path: PathLike) -> None:
    """Write a flow, atomically: the curves to a name that ends in .csv, or everything to .nc."""
    require_single(flow, "save")
    if int(flow.status) == Status.BAD_INPUT:
        raise InputError(f"there is no flow to save ({flow.message})")
    check_writable(path, SUFFIXES)
    refuse_sweep_table(path)
    if is_csv(path):
        _write_curves(flow, path)
    else:
        write_netcdf(_to_dataset(flow), path)


def load(path: PathLike) -> Any:
    """Read a NetCDF file of ours: a saved flow as a `Flow`, or a sweep as its Dataset."""
    require_float64()
    dataset = read_netcdf(path)
    if dataset.attrs["format"] != stamp("flow")["format"]:
        return dataset
    try:
        return _from_dataset(dataset)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"cannot read {path}: it is damaged or incomplete ({error})") from error


def _write_curves(flow: Flow, path: PathLike) -> None:
    if int(flow.status) != Status.CONVERGED:
        raise InputError("CSV has no place for a failed solve's status: save it as .nc")
    surface, line = flow.surface, flow.free_line
    cavity = np.full(len(line.x), 0.0 - float(flow.problem.cavitation_number))
    curves: dict[str, tuple[Any, ...]] = {
        "surface": (surface.x, surface.y, surface.pressure),
        "free_line": (line.x, line.y, cavity),
    }
    label = body_label(flow.problem.body)
    rows = (
        [name, *point, label]
        for name, columns in curves.items()
        for point in np.column_stack(columns).tolist()
    )
    write_csv(["curve", "x", "y", "pressure", "body"], rows, path)


def _to_dataset(flow: Flow) -> "xarray.Dataset":
    import xarray

    problem = flow.problem
    variables: dict[str, tuple] = {name: ((), getattr(flow, name)) for name in _SCALARS}
    variables["converged"] = ((), flow.converged)
    variables["cavitation_number"] = ((), problem.cavitation_number)
    for part, (_, dimensions) in _PARTS.items():
        for name, value in init_fields(getattr(flow, part)).items():
            variables[f"{part}_{name}"] = (dimensions, value)
    variables |= {f"stats_{name}": ((), value) for name, value in flow.stats.items()}
    for name, value in flow.history.items():
        variables[f"history_{name}"] = ((f"{name}_record",), value)

    attributes = stamp("flow") | {"title": body_label(problem.body), "method": flow.method}
    rule = {"rule": problem.rule, "finite_cavity": problem.finite_cavity}
    attributes["detachment"] = json.dumps(rule | {"angle": float(problem.angle)})
    for role, module in (("body", problem.body), ("solver", flow.solver)):
        attributes[role], arrays = _describe(role, module)
        variables |= {f"{role}_{name}": ((f"{role}_point",), v) for name, v in arrays.items()}
    attributes["format_version"] = max(stored_fields(m)[1] for m in (problem.body, flow.solver))
    dataset = xarray.Dataset(
        {name: (dims, np.asarray(value)) for name, (dims, value) in variables.items()},
        attrs=attributes,
    )
    dataset["status"].attrs.update(
        flag_values=np.array(list(Status), np.int32),
        flag_meanings=" ".join(status.label for status in Status),
    )
    for name in ("detachment_angle", "error_detachment_angle"):
        dataset[name].attrs["units"] = "degree"
    return dataset


def _describe(role: str, module: Any) -> tuple[str, dict[str, Any]]:
    """A body or method as JSON of its class and arguments, and its lists of points apart."""
    kind = type(module).__name__
    if kind not in _CLASSES[role]:
        raise InputError(f"cannot save a {kind}: a file can name only {', '.join(_CLASSES[role])}")
    arguments = stored_fields(module)[0]
    arrays: dict[str, Any] = {name: arguments.pop(name) for name in ("x", "y") if name in arguments}
    plain = {name: np.asarray(value).tolist() for name, value in arguments.items()}
    return json.dumps({"class": kind, **plain}), arrays


def _from_dataset(dataset: "xarray.Dataset") -> Flow:
    def group(prefix: str) -> dict[str, Any]:
        found = {str(name): variable for name, variable in dataset.data_vars.items()}
        return {
            name.removeprefix(f"{prefix}_"): jnp.asarray(variable.values)
            for name, variable in found.items()
            if name.startswith(f"{prefix}_")
        }

    def rebuild(role: str) -> Any:
        arguments = json.loads(dataset.attrs[role])
        kind = arguments.pop("class")
        if kind not in _CLASSES[role]:
            raise ValueError(f"unknown {role} {kind!r}")
        arguments |= group(role)
        if kind == "Profile":
            wall = np.column_stack([dataset["surface_x"], dataset["surface_y"]])
            return jhelm.Profile.restored(wall, **arguments)
        return getattr(jhelm, kind)(**arguments)

    sigma, detachment = as_real(dataset["cavitation_number"].values), dataset.attrs["detachment"]
    fields: dict[str, Any] = {name: jnp.asarray(dataset[name].values) for name in _SCALARS}
    fields |= {part: kind(**group(part)) for part, (kind, _) in _PARTS.items()}
    return Flow(
        **fields,
        stats=group("stats"),
        history=group("history"),
        problem=Problem(rebuild("body"), cavitation_number=sigma, **json.loads(detachment)),
        solver=rebuild("solver"),
    )
