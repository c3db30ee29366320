"""How accurate `Newton` is, and whether its error bars hold, with `Hodograph` as the judge."""

import argparse
from collections import Counter
from collections.abc import Iterator

import numpy as np

import jhelm

CUSP_ANGLE = 124.2026272
FREE_LINE = {1: 0.690874, 2: 0.551743, 5: 0.388056, 10: 0.286999, 50: 0.133720, 200: 0.067417}


def sample_cases(count: int, seed: int = 0) -> Iterator[tuple[jhelm.Ellipse, str | float]]:
    """Ellipses from 0.1:1 to 20:1 and of size 1e-6 to 1e6, under the three rules in turn."""
    random = np.random.default_rng(seed)
    for index in range(count):
        aspect, size = np.exp(random.uniform(np.log([0.1, 1e-6]), np.log([20.0, 1e6])))
        rule = ("cusp", "smooth", random.uniform(10.0, 150.0))[index % 3]
        yield jhelm.Ellipse(aspect * size, size), rule


def distances(flow: jhelm.Flow, judge: jhelm.Flow) -> np.ndarray:
    """The distance in angle and in drag."""
    angle = flow.detachment_angle - judge.detachment_angle
    return np.abs([angle, flow.drag_coefficient - judge.drag_coefficient])


def default_solve() -> None:
    """The circle at the defaults."""
    flow = jhelm.solve(jhelm.Circle())
    line = np.interp(list(FREE_LINE), flow.free_line.x, flow.free_line.y)
    print(
        f"defaults: angle off by {flow.detachment_angle - CUSP_ANGLE:.4f}° "
        f"(bar {flow.error.detachment_angle:.3f}°), C_x {flow.drag_coefficient:.1e} "
        f"(bar {flow.error.drag_coefficient:.1e}), free line to x = 200 off by at most "
        f"{np.abs(line / list(FREE_LINE.values()) - 1).max():.3%}"
    )


def convergence() -> None:
    """The levels of two ladders, without extrapolation."""
    for mesh in [(101, 201), (161, 272)]:
        flow = jhelm.solve(jhelm.Circle(), method=jhelm.Newton(mesh=mesh, extrapolate=False))
        errors = np.asarray(flow.history["detachment_angle"]) - CUSP_ANGLE
        print(f"levels up to {mesh}: angle off by {errors.round(4)}")
        print(f"  orders {np.log2(errors[:-1] / errors[1:]).round(2)}")
        print(f"  C_x {np.asarray(flow.history['drag_coefficient'])}")


def ellipses() -> None:
    """The worst distances from 0.5:1 to 4:1."""
    for rule in ("cusp", "smooth"):
        worst = np.zeros(2)
        for aspect in np.geomspace(0.5, 4.0, 10):
            methods = (jhelm.Newton(), jhelm.Hodograph())
            flows = [jhelm.solve(jhelm.Ellipse(aspect), detachment=rule, method=m) for m in methods]
            worst = np.maximum(worst, distances(*flows))
        print(f"{rule}, 0.5:1 to 4:1: at most {worst[0]:.1e}° and {worst[1]:.1e} in C_x")


def coverage(count: int, seed: int, method: jhelm.Newton) -> None:
    """Every case must fail with a status, or lie within its error bar."""
    outcomes: Counter[str] = Counter()
    worst = np.zeros(2)
    for body, rule in sample_cases(count, seed):
        flow = jhelm.solve(body, detachment=rule, method=method, throw=False)
        case = f"{body.a / body.b:.3g}:1, {rule if isinstance(rule, str) else round(rule, 1)}"
        outcome = jhelm.Status(int(flow.status)).label
        if flow.converged:
            judge = jhelm.solve(body, detachment=rule, method=jhelm.Hodograph(192))
            bars = np.array([flow.error.detachment_angle, flow.error.drag_coefficient])
            shares = distances(flow, judge) / bars
            worst = np.maximum(worst, shares)
            outcome = "covered" if shares.max() <= 1 else "NOT COVERED"
            if flow.admissible != judge.admissible:
                print(f"  {case}: admissible {flow.admissible}, the judge {judge.admissible}")
        if outcome != "covered":
            print(f"  {case}: {outcome}")
        outcomes[outcome] += 1
    print(f"{count} cases: {dict(outcomes)}")
    print(f"the distance is at most {worst[0]:.2f} of the angle's bar, {worst[1]:.2f} of C_x's")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    default_solve()
    ellipses()
    coverage(options.cases, options.seed, jhelm.Newton())
    convergence()
