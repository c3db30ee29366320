"""`jhelm solve`."""

from pathlib import Path
from typing import Annotated

import jhelm
from jhelm.cache import enable_cache
from jhelm.cli import inputs, report
from jhelm.cli import options as shared
from jhelm.cli.options import option
from jhelm.cli.output import show
from jhelm.cli.progress import live_progress
from jhelm.errors import SolveError
from jhelm.files.formats import FIGURE_SUFFIXES, SUFFIXES, refuse_sweep_table


def solve(
    body: inputs.BodyArgument = "circle",
    method: Annotated[str | None, shared.METHOD] = None,
    detachment: Annotated[str | None, shared.DETACHMENT] = None,
    cavitation_number: Annotated[float | None, shared.CAVITATION_NUMBER] = None,
    mesh: Annotated[str | None, shared.MESH] = None,
    omega: Annotated[float | None, shared.OMEGA] = None,
    dt: Annotated[float | None, shared.DT] = None,
    accelerate: shared.Accelerate = None,
    far_wake: shared.FarWake = None,
    extrapolate: shared.Extrapolate = None,
    terms: Annotated[int | None, shared.TERMS] = None,
    eta_inf: Annotated[float | None, shared.ETA_INF] = None,
    tau_inf: Annotated[float | None, shared.TAU_INF] = None,
    tolerance: Annotated[float | None, shared.TOLERANCE] = None,
    max_iterations: Annotated[int | None, shared.MAX_ITERATIONS] = None,
    half: shared.Half = None,
    nose: shared.Nose = None,
    edge: shared.Edge = None,
    corners: shared.Corners = None,
    json: shared.Json = False,
    plot: Annotated[Path | None, option("FILE", "Draw the flow: .png, .pdf or .svg.")] = None,
    out: Annotated[Path | None, option("FILE", "Save the curves (.csv) or all (.nc).")] = None,
) -> None:
    """Solve one flow. With no arguments: the cusp-ended flow past a circle."""
    inputs.check_output(out, SUFFIXES, body)
    inputs.check_output(plot, FIGURE_SUFFIXES, body)
    if out is not None:
        refuse_sweep_table(out)
    options = {
        "mesh": None if mesh is None else inputs.parse_mesh(mesh),
        "omega": omega,
        "dt": dt,
        "accelerate": accelerate,
        "far_wake": far_wake,
        "extrapolate": extrapolate,
        "terms": terms,
        "eta_inf": eta_inf,
        "tau_inf": tau_inf,
        "tolerance": tolerance,
        "max_iterations": max_iterations,
    }
    enable_cache(for_one_solve=True)
    from jhelm.labels import scalars

    shape = inputs.parse_body(body, half=half, nose=nose, edge=edge, corners=corners)
    solver, reading = inputs.build_method(method, options), getattr(shape, "reading", None)
    with live_progress() as progress:
        flow = jhelm.solve(
            shape,
            detachment=None if detachment is None else inputs.parse_detachment(detachment),
            cavitation_number=cavitation_number,
            method=solver,
            throw=False,
            progress=progress,
        )
        results = scalars(flow)
    if reading is not None:
        results["reading"] = reading

    if not results["converged"]:
        show([report.as_json(results)] if json else [])
        read_as = "" if reading is None else f" ({body} was read as {reading})"
        raise SolveError(flow.message + read_as, flow)
    try:
        show([report.as_json(results) if json else report.summary(results)])
    finally:
        if not results["admissible"]:
            inputs.warn("not admissible: the free line cuts the body or the axis")
        if out is not None:
            jhelm.save(flow, out)
        if plot is not None:
            jhelm.plot(flow, plot)
