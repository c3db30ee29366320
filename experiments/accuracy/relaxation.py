"""How near `Relaxation` gets, and how that depends on the choices that the paper leaves open."""

import argparse
from typing import Any

import numpy as np

import jhelm
from jhelm.flow import FreeLine

MESHES = ((41, 68), (81, 136), (101, 201))


def height(line: FreeLine) -> np.ndarray:
    """y at x = 10 and 100; NaN past the line's end."""
    return np.interp([10, 100], line.x, line.y, right=np.nan)


def report(label: str, aspect: float = 1.0, **options: Any) -> None:
    """One run, with its angle and its free line's height set against `Hodograph`'s."""
    body, method = jhelm.Ellipse(aspect, 1.0), jhelm.Relaxation(**options)
    # The small meshes of each table share one compilation.
    shape = next(m for m in (*MESHES, method.mesh) if np.all(np.less_equal(method.mesh, m)))
    flow = jhelm.solve(body, method=method.padded(shape), throw=False)
    truth = jhelm.solve(body, method=jhelm.Hodograph())
    ours, theirs = (height(f.free_line) for f in (flow, truth))
    near, far = ours / theirs - 1
    print(
        f"  {label:18} {jhelm.Status(int(flow.status)).label:14} {flow.stats['iterations']:5} "
        f"{flow.stats['splitting_steps']:7} {flow.detachment_angle:8.3f} "
        f"{flow.detachment_angle - truth.detachment_angle:+6.2f} {flow.drag_coefficient:+.5f} "
        f"{flow.residual:.4f} {near:+6.1%} {far:+6.1%}",
        flush=True,
    )


def main(fixed_step: bool) -> None:
    print("status, iterations, steps, angle, its error, C_x, |q| left, error of y at x = 10, 100")
    for accelerate in (False, True) if fixed_step else (True,):
        print("Accelerated" if accelerate else "The paper's fixed Δt")
        for mesh in MESHES:
            report(f"{mesh[0]}x{mesh[1]}", mesh=mesh, accelerate=accelerate)
    print("Neighbouring meshes, accelerated")
    for across, along in MESHES:
        for fewer in (1, 2, 3, 4, 5):
            report(f"{across}x{along - fewer}", mesh=(across, along - fewer), accelerate=True)
    print("One option at a time, accelerated, at 81x136")
    choices = {
        "tolerance": (2e-5,),
        "omega": (0.001, 0.05, 0.1, 0.2),
        "eta_inf": (5, 20, 100),
        "tau_inf": (10, 50, 100),
        "polar_iterations": (10, 1000),
        "aspect": (0.25, 0.5, 2, 4, 8),
    }
    for name, values in choices.items():
        for value in values:
            report(f"{name} {value}", accelerate=True, **{name: value})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the fixed-Δt runs")
    main(not parser.parse_args().quick)
