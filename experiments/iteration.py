"""Run Todorov's iteration on the circle, and draw it beside the exact flow. This is `make run`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jhelm
from jhelm.plots.panels import draw_flow
from jhelm.plots.style import FREE_LINE, PRESSURE, new_figure, write_figure

_EXACT = {"color": "k", "ls": "--", "lw": 1.0, "zorder": 5}


def solve_both(mesh: tuple[int, int] = (81, 136)) -> tuple[jhelm.Flow, jhelm.Flow]:
    """The iteration's flow, and Levi-Civita's."""
    methods = (jhelm.Relaxation(mesh), jhelm.Hodograph())
    ours, exact = (jhelm.solve(jhelm.Circle(), method=method) for method in methods)
    return ours, exact


def picture(flow: jhelm.Flow, exact: jhelm.Flow) -> Figure:
    """The flow, its wall pressure, and how its detachment angle and its free line settled."""
    figure = new_figure(10.0, 6.0)
    axes = figure.subplot_mosaic("FFP;AAC", height_ratios=[1.25, 1])
    draw_flow(axes["F"], flow, (-2.5, 7.0, 2.0))
    axes["F"].plot([], [], color=FREE_LINE, label=f"iteration, {flow.detachment_angle:.2f}°")
    x, y = exact.free_line.x, exact.free_line.y
    axes["F"].plot(x, y, label=f"exact, {exact.detachment_angle:.2f}°", **_EXACT)
    axes["F"].plot(x, -y, **_EXACT)
    axes["F"].legend(loc="upper right", framealpha=1)

    for surface, look in ((flow.surface, {"color": FREE_LINE}), (exact.surface, _EXACT)):
        axes["P"].plot(np.degrees(np.arctan2(surface.y, -surface.x)), surface.pressure, **look)
    axes["P"].set(xlabel="angle from the nose (°)", ylabel="wall pressure $q$")

    history = flow.history
    axes["A"].plot(history["iteration"], history["detachment_angle"], color=FREE_LINE)
    axes["A"].axhline(exact.detachment_angle, **_EXACT)
    axes["A"].set(xlabel="global iteration", ylabel="detachment angle (°)")
    axes["C"].semilogy(history["iteration"], history["change"], color=PRESSURE)
    axes["C"].axhline(flow.solver.tolerance, color="0.5", lw=0.8, label="the stop rule")
    axes["C"].set(xlabel="global iteration", ylabel="max |ΔR / R|")
    for panel in (axes["A"], axes["C"]):
        panel.axvline(flow.stats["polar_iterations"], color="0.5", ls=":", label="polar stage ends")
    axes["C"].legend(frameon=False, fontsize="small")
    figure.suptitle("Todorov's iteration on {}x{}, beside the exact flow".format(*flow.solver.mesh))
    return figure


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mesh", type=int, nargs=2, default=(81, 136), metavar=("M", "N"))
    parser.add_argument("--out", type=Path, default=Path("out/cylinder.png"))
    options = parser.parse_args(arguments)
    flow, exact = solve_both(options.mesh)
    print(flow)
    print(f"The exact angle is {exact.detachment_angle:.4f}°, and the exact drag is 0.")
    options.out.parent.mkdir(parents=True, exist_ok=True)
    write_figure(picture(flow, exact), options.out)
    print(f"The picture is in {options.out}")


if __name__ == "__main__":
    jhelm.enable_cache()
    main()
