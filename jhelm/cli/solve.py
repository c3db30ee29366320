"""`jhelm solve`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import jhelm
from jhelm.cli import inputs, report
from jhelm.cli.cache import enable_cache
from jhelm.cli.progress import live_progress
from jhelm.errors import SolveError
from jhelm.files.formats import FIGURE_SUFFIXES, SUFFIXES


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def solve(
    body: inputs.BodyArgument = "circle",
    method: Annotated[
        str | None,
        _option("NAME", "newton, hodograph or relaxation. Default: the first that fits."),
    ] = None,
    detachment: Annotated[
        str | None,
        _option(
            "RULE",
            "cusp, smooth, edge or degrees. Default: edge on a body with one, else smooth if a "
            "cavitation number is given, else cusp.",
        ),
    ] = None,
    cavitation_number: Annotated[float | None, _option("S", "σ ≥ 0. Default: 0.")] = None,
    mesh: Annotated[str | None, _option("MxN", "Nodes across and along the stream.")] = None,
    omega: Annotated[float | None, _option("W", "Relaxation: the factor ω, in (0, 1].")] = None,
    dt: Annotated[float | None, _option("T", "Relaxation: the splitting step Δt.")] = None,
    accelerate: Annotated[
        bool | None, typer.Option("--accelerate", help="Relaxation: a quicker iteration.")
    ] = None,
    extrapolate: Annotated[
        bool | None, typer.Option(help="Newton: extrapolate in the mesh size. Default: on.")
    ] = None,
    terms: Annotated[int | None, _option("N", "Hodograph: the resolution.")] = None,
    eta_inf: Annotated[float | None, _option("E", "The domain's size η∞.")] = None,
    tau_inf: Annotated[float | None, _option("T", "The domain's size τ∞.")] = None,
    tolerance: Annotated[float | None, _option("TOL", "The stop rule's tolerance.")] = None,
    max_iterations: Annotated[int | None, _option("N", "The limit on iterations.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    plot: Annotated[Path | None, _option("FILE", "Draw the flow: .png, .pdf or .svg.")] = None,
    out: Annotated[Path | None, _option("FILE", "Save the curves (.csv) or all (.nc).")] = None,
) -> None:
    """Solve one flow. With no arguments: the cusp-ended flow past a circle."""
    inputs.check_output(out, SUFFIXES, body)
    inputs.check_output(plot, FIGURE_SUFFIXES, body)
    options = {
        "mesh": None if mesh is None else inputs.parse_mesh(mesh),
        "omega": omega,
        "dt": dt,
        "accelerate": accelerate,
        "extrapolate": extrapolate,
        "terms": terms,
        "eta_inf": eta_inf,
        "tau_inf": tau_inf,
        "tolerance": tolerance,
        "max_iterations": max_iterations,
    }
    enable_cache()
    from jhelm.labels import scalars

    shape, solver = inputs.parse_body(body), inputs.build_method(method, options)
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

    if json or results["converged"]:
        print(report.as_json(results) if json else report.summary(results), flush=True)
    if not results["converged"]:
        raise SolveError(flow.message, flow)
    if not results["admissible"]:
        warning = "not admissible: the free line cuts the body or the axis"
        print(f"jhelm: warning: {warning}", file=sys.stderr)
    if out is not None:
        jhelm.save(flow, out)
    if plot is not None:
        jhelm.plot(flow, plot)
