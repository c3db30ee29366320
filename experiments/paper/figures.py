"""Figures 1 to 4."""

import numpy as np
from matplotlib.figure import Figure

import jhelm
from experiments.paper.settings import Mesh, mesh_label
from jhelm.flow import Surface
from jhelm.plots.panels import draw_flow
from jhelm.plots.style import BODY, FREE_LINE, new_figure

Runs = dict[tuple[Mesh, float], jhelm.Flow]
_COLOURS = ("#0072b2", "#009e73", "#d55e00")
_JUDGE = {"color": "k", "lw": 1.0, "label": "hodograph"}


def problem(flow: jhelm.Flow) -> Figure:
    """Fig. 1: the body, the free line and the coordinates."""
    figure = new_figure(7.0, 3.8)
    axes = figure.subplots()
    draw_flow(axes, flow, (-3.0, 7.0, 2.5))
    start = (float(flow.free_line.x[0]), float(flow.free_line.y[0]))
    axes.plot([1, 0, start[0]], [0, 0, start[1]], color="w", lw=0.8, zorder=4)
    axes.text(0.3, 0.1, r"$\theta^*$", color="w", zorder=5)
    box = {"facecolor": "w", "edgecolor": "none", "pad": 1.5}
    notes = {
        r"$\Gamma_1$: $\psi = 0$": ((-0.7, 0.7), (-2.6, 1.6)),
        "detachment": (start, (0.6, 1.9)),
        r"$\Gamma_2$: $\psi = 0$, $q = 0$": ((3.5, 0.45), (3.9, 1.4)),
        r"$U_\infty$": ((-1.6, 0.0), (-2.8, -0.08)),
    }
    for text, (point, place) in notes.items():
        axes.annotate(text, point, place, arrowprops={"arrowstyle": "->"}, bbox=box, zorder=6)
    axes.text(2.0, -0.1, "stagnation zone")
    return figure


def meshes(polar: jhelm.Flow, parabolic: jhelm.Flow) -> Figure:
    """Fig. 2: both meshes, each fitted to the boundary of its own stage."""
    figure = new_figure(10.0, 3.2)
    panels = zip(
        figure.subplots(1, 2), (polar, parabolic), ("(a) polar", "(b) parabolic"), strict=True
    )
    for axes, flow, title in panels:
        x, y = np.asarray(flow.field.x), np.asarray(flow.field.y)
        axes.plot(x, y, x.T, y.T, color="0.55", lw=0.4)
        axes.fill(*flow.problem.body.outline(), color=BODY, zorder=3)
        axes.plot(flow.free_line.x, flow.free_line.y, color=FREE_LINE, zorder=4)
        axes.set(
            xlim=(-4, 7), ylim=(0, 5.5), aspect="equal", xlabel="$x$", ylabel="$y$", title=title
        )
    return figure


def _styles(runs: Runs) -> list[tuple[jhelm.Flow, dict]]:
    order = list(dict.fromkeys(mesh for mesh, _ in runs))
    return [
        (
            flow,
            {
                "color": _COLOURS[order.index(mesh)],
                "ls": "-" if omega == 0.01 else ":",
                "label": f"{mesh_label(mesh)}, ω = {omega:g}",
            },
        )
        for (mesh, omega), flow in runs.items()
    ]


def wakes(runs: dict[str, Runs], judge: jhelm.Flow) -> Figure:
    """Fig. 3, for each scheme: the free line behind the cylinder, and far downstream."""
    figure = new_figure(10.0, 3.2 * len(runs))
    for (near, far), (scheme, own) in zip(figure.subplots(len(runs), 2), runs.items(), strict=True):
        for flow, style in [*_styles(own), (judge, _JUDGE)]:
            near.plot(flow.free_line.x, flow.free_line.y, **style)
            far.semilogx(flow.free_line.x, flow.free_line.y, **style)
        near.fill(*judge.problem.body.outline(), color=BODY)
        near.set(xlim=(0, 2), ylim=(0, 1.1), aspect="equal", title=f"behind the cylinder, {scheme}")
        far.set(xlim=(0.5, 400), ylim=(0, 1.1), title=f"far wake, {scheme}")
        for axes in (near, far):
            axes.set(xlabel="$x$, radii", ylabel="$y$, radii")
    far.legend(frameon=False, fontsize="small", ncols=2)
    return figure


def pressures(runs: dict[str, Runs], judge: jhelm.Flow, attached: Surface) -> Figure:
    """Fig. 4, for each scheme: the wall pressure."""
    figure = new_figure(1.5 + 4.5 * len(runs), 4.0)
    dots = {"color": "0.5", "marker": "o", "ms": 3, "lw": 0, "label": "attached"}
    for axes, (scheme, own) in zip(figure.subplots(1, len(runs)), runs.items(), strict=True):
        curves = [(flow.surface, style) for flow, style in [*_styles(own), (judge, _JUDGE)]]
        for surface, style in [*curves, (attached, dots)]:
            axes.plot(np.degrees(np.arctan2(surface.y, -surface.x)), surface.pressure, **style)
        axes.set(xlim=(0, 180), xlabel="angle from the nose, degrees", ylabel="$q$", title=scheme)
    entries = axes.get_legend_handles_labels()
    figure.legend(*entries, frameon=False, fontsize="small", loc="outside right center")
    return figure
