"""The paper's numerical experiments, as tables and one figure."""

import itertools

import numpy as np
import xarray
from matplotlib.figure import Figure

import jhelm
from experiments.accuracy.attached import exact
from experiments.paper.figures import Runs
from experiments.paper.settings import TABLE, TABLE_SCALE, Mesh, Settings, mesh_label
from jhelm.plots.style import FREE_LINE, PRESSURE, new_figure

_COLUMNS = ["status", "detachment_angle", "drag_coefficient", "iterations", "splitting_steps"]
_LABELS = {"dt": "Δt", "omega": "ω", "eta_inf": "η∞", "mesh": "mesh"}


def solve_meshes(settings: Settings, scheme: str) -> Runs:
    """The flows that converge, on each of the paper's meshes and at each ω of its figures."""
    runs = {}
    for mesh, omega in itertools.product(settings.meshes, settings.omegas):
        flow = jhelm.solve(jhelm.Circle(), method=settings.method(scheme, mesh, omega), throw=False)
        if flow.converged:
            runs[mesh, omega] = flow
        else:
            print(f"{mesh_label(mesh)} ω {omega}: {flow.message}")
    return runs


def sweep_options(settings: Settings, scheme: str) -> dict[str, xarray.Dataset]:
    """One sweep for each of Δt, ω, η∞ and the mesh."""
    method = settings.method(scheme, settings.meshes[0])
    values = (settings.dt_study, settings.omega_study, settings.eta_study, settings.meshes)
    tables = {}
    for name, swept in zip(_LABELS, values, strict=True):
        tables[name] = jhelm.sweep(jhelm.Circle(), method=method, **{name: swept})
        print(tables[name][_COLUMNS].to_dataframe()[_COLUMNS].to_string(), end="\n\n")
    return tables


def draw_sweeps(tables: dict[str, dict[str, xarray.Dataset]], angle: float) -> Figure:
    """The angle and the drag in each sweep of each scheme. Runs that failed leave a gap."""
    figure = new_figure(11.0, 4.4)
    panels = figure.subplots(2, len(_LABELS), sharex="col", sharey="row")
    for (top, bottom), name in zip(panels.T, _LABELS, strict=True):
        for axes, result, truth in (
            (top, "detachment_angle", angle),
            (bottom, "drag_coefficient", 0),
        ):
            for (scheme, own), colour in zip(tables.items(), (FREE_LINE, PRESSURE), strict=True):
                solved = own[name].where(own[name].converged)
                axes.plot(solved[name], solved[result], "o-", color=colour, label=scheme)
            axes.axhline(truth, color="k", lw=0.8)
        bottom.set_xlabel(_LABELS[name])
        if name in ("dt", "omega"):
            bottom.set_xscale("log")
    panels[0, 0].set_ylabel("angle, degrees")
    panels[1, 0].set_ylabel("$C_x$")
    panels[0, 0].legend(frameon=False)
    return figure


def report_runs(runs: Runs, judge: jhelm.Flow) -> None:
    """Each run's results, and its wake's half-width at 5, 70 and 150 diameters."""

    def widths(flow: jhelm.Flow) -> np.ndarray:
        return np.interp([10.0, 140.0, 300.0], flow.free_line.x, flow.free_line.y).round(4)

    for (mesh, omega), flow in runs.items():
        print(
            f"{mesh_label(mesh):>8} ω {omega:<5} angle {flow.detachment_angle:.2f} "
            f"C_x {flow.drag_coefficient:.1e} least q {flow.min_pressure:.3f} "
            f"|q| {flow.residual:.1e} y {widths(flow)} "
            f"iterations {flow.stats['iterations']} ({flow.stats['polar_iterations']} polar)"
        )
    print(
        f"hodograph angle {judge.detachment_angle:.2f} least q {judge.min_pressure:.3f} "
        f"y {widths(judge)}\n"
    )


def report_table(judge: jhelm.Flow) -> None:
    """The flow of the paper's table of Levi-Civita's coefficients."""
    table = jhelm.levi_civita_flow(np.array(TABLE), TABLE_SCALE)
    difference = np.abs(judge.history["coefficients"][: len(TABLE)] - np.array(TABLE)).max()
    print(
        f"the paper's table: angle {table.detachment_angle:.4f}, C_x {table.drag_coefficient:.1e}, "
        f"coefficients within {difference:.1e} of ours\n"
    )


def _attached_error(mesh: Mesh, eta_inf: float) -> float:
    field = jhelm.attached_flow(mesh=mesh, eta_inf=eta_inf).field
    x, y, psi = (np.asarray(v)[1:, 1:-1] for v in (field.x, field.y, field.stream_function))
    return np.abs(psi / exact(x, y) - 1).max()


def report_attached(settings: Settings) -> None:
    """The attached flow's largest relative error, and the steps and field at each Δt."""
    for mesh in settings.attached_meshes:
        errors = (f"{_attached_error(mesh, eta):.2%} at η∞ = {eta}" for eta in (5, 10, 20))
        print(f"attached {mesh_label(mesh)}: error {', '.join(errors)}")
    flows = {dt: jhelm.attached_flow(mesh=settings.meshes[0], dt=dt) for dt in settings.dt_study}
    usual = flows[0.5].field.stream_function[1:, 1:-1]
    for dt, flow in flows.items():
        change = np.abs(flow.field.stream_function[1:, 1:-1] / usual - 1).max()
        print(f"attached Δt {dt:<5}: {flow.steps} steps, ψ within {change:.3%} of Δt = 0.5")
