"""Redo the paper: Figures 1 to 4, and its studies, by the scheme as printed and by ours."""

import argparse
import dataclasses
from collections.abc import Sequence
from pathlib import Path

import jhelm
from experiments.paper import claims, family, figures, studies
from experiments.paper.settings import FULL, QUICK, SCHEMES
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
    findings = {}
    for scheme in SCHEMES:
        print(f"The scheme: {scheme}\n")
        runs = studies.solve_meshes(settings, scheme)
        studies.report_runs(runs, judge)
        findings[scheme] = claims.Findings(runs, studies.sweep_options(settings, scheme), judge)
    claims.report(findings)
    studies.report_table(judge)
    studies.report_attached(settings)
    flows = family.solve_family(settings.meshes[:2][-1], 1 if options.quick else 6)
    family.report(flows)

    runs = {scheme: found.runs for scheme, found in findings.items()}
    tables = {scheme: found.tables for scheme, found in findings.items()}
    coarse = runs["as printed"][settings.meshes[0], 0.01]
    early = dataclasses.replace(coarse.solver, max_iterations=coarse.stats["polar_iterations"] // 2)
    polar = jhelm.solve(circle, method=early, throw=False)
    attached = jhelm.attached_flow(mesh=settings.meshes[0]).surface
    for name, figure in {
        "figure-1": figures.problem(judge),
        "figure-2": figures.meshes(polar, coarse),
        "figure-3": figures.wakes(runs, judge),
        "figure-4": figures.pressures(runs, judge, attached),
        "family": family.draw(flows),
        "studies": studies.draw_sweeps(tables, float(judge.detachment_angle)),
    }.items():
        write_figure(figure, options.out / f"{name}.png", dpi=120)
    print(f"The figures are in {options.out}")


if __name__ == "__main__":
    main()
