"""The paper's numerical experiments, as tables and one figure."""

import numpy as np
import xarray
from matplotlib.figure import Figure

import jhelm
from experiments.attached import exact
from experiments.paper.figures import Runs
from experiments.paper.settings import TABLE, TABLE_SCALE, Settings, mesh_label
from jhelm.plots.style import PRESSURE, new_figure

_COLUMNS = ["status", "detachment_angle", "drag_coefficient", "iterations", "splitting_steps"]
_LABELS = {"dt": "Δt", "omega": "ω", "eta_inf": "η∞", "mesh": "mesh"}


def sweep_options(settings: Settings) -> dict[str, xarray.Dataset]:
    """One sweep for each of Δt, ω, η∞ and the mesh."""
    method = settings.method(settings.meshes[0])
    values = (settings.dt_study, settings.omega_study, settings.eta_study, settings.meshes)
    tables = {}
    for name, swept in zip(_LABELS, values, strict=True):
        tables[name] = jhelm.sweep(jhelm.Circle(), method=method, **{name: swept})
        print(tables[name][_COLUMNS].to_dataframe()[_COLUMNS].to_string(), end="\n\n")
    return tables


def draw_sweeps(tables: dict[str, xarray.Dataset], angle: float) -> Figure:
    """The angle and the drag in each sweep. Runs that failed leave a gap."""
    figure = new_figure(11.0, 4.4)
    panels = figure.subplots(2, len(tables), sharex="col", sharey="row")
    for (top, bottom), (name, table) in zip(panels.T, tables.items(), strict=True):
        solved = table.where(table.converged)
        for axes, result, truth in (
            (top, "detachment_angle", angle),
            (bottom, "drag_coefficient", 0),
        ):
            axes.plot(table[name], solved[result], "o-", color=PRESSURE)
            axes.axhline(truth, color="k", lw=0.8)
        bottom.set_xlabel(_LABELS[name])
        if name in ("dt", "omega"):
            bottom.set_xscale("log")
    panels[0, 0].set_ylabel("angle, degrees")
    panels[1, 0].set_ylabel("$C_x$")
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
        f"y {widths(judge)}"
    )
    table = jhelm.levi_civita_flow(np.array(TABLE), TABLE_SCALE)
    difference = np.abs(judge.history["coefficients"][: len(TABLE)] - np.array(TABLE)).max()
    print(
        f"the paper's table: angle {table.detachment_angle:.4f}, C_x {table.drag_coefficient:.1e}, "
        f"coefficients within {difference:.1e} of ours\n"
    )


def report_attached(settings: Settings) -> None:
    """The attached flow's largest relative error, and the steps and field at each Δt."""
    for mesh in settings.attached_meshes:
        field = jhelm.attached_flow(mesh=mesh).field
        x, y, psi = (np.asarray(v)[1:, 1:-1] for v in (field.x, field.y, field.stream_function))
        print(f"attached {mesh_label(mesh)}: error {np.abs(psi / exact(x, y) - 1).max():.2%}")
    flows = {dt: jhelm.attached_flow(mesh=settings.meshes[0], dt=dt) for dt in settings.dt_study}
    usual = flows[0.5].field.stream_function[1:, 1:-1]
    for dt, flow in flows.items():
        change = np.abs(flow.field.stream_function[1:, 1:-1] / usual - 1).max()
        print(f"attached Δt {dt:<5}: {flow.steps} steps, ψ within {change:.3%} of Δt = 0.5")
