"""Redo the paper: Figures 1 to 4, and the studies of Δt, ω, η∞ and the mesh."""

import argparse
import dataclasses
from collections.abc import Sequence
from pathlib import Path

import jhelm
from experiments.paper import figures, studies
from experiments.paper.settings import FULL, QUICK
from jhelm.plots.style import write_figure


def main(arguments: Sequence[str] | None = None) -> None:
    """Print the tables and write the figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the coarsest mesh and a few values")
    parser.add_argument("--out", type=Path, default=Path("out/paper"), help="the figures' folder")
    options = parser.parse_args(arguments)
    settings, circle = QUICK if options.quick else FULL, jhelm.Circle()
    options.out.mkdir(parents=True, exist_ok=True)

    judge = jhelm.solve(circle, method=jhelm.Hodograph())
    runs = {
        (mesh, omega): jhelm.solve(circle, method=settings.method(mesh, omega), throw=False)
        for mesh in settings.meshes
        for omega in settings.omegas
    }
    for key in [key for key, flow in runs.items() if not flow.converged]:
        print(key, runs.pop(key).message)
    studies.report_runs(runs, judge)
    tables = studies.sweep_options(settings)
    studies.report_attached(settings)

    coarse = runs[settings.meshes[0], 0.01]
    early = dataclasses.replace(coarse.solver, max_iterations=coarse.stats["polar_iterations"] // 2)
    polar = jhelm.solve(circle, method=early, throw=False)
    attached = jhelm.attached_flow(mesh=settings.meshes[0]).surface
    for name, figure in {
        "figure-1": figures.problem(judge),
        "figure-2": figures.meshes(polar, coarse),
        "figure-3": figures.wakes(runs, judge),
        "figure-4": figures.pressures(runs, judge, attached),
        "studies": studies.draw_sweeps(tables, float(judge.detachment_angle)),
    }.items():
        write_figure(figure, options.out / f"{name}.png", dpi=120)
    print(f"The figures are in {options.out}")


if __name__ == "__main__":
    main()
