"""How far the flow past a fitted `Profile` lies from that past the shape its points came from.

    python -m experiments.accuracy.profiles [--gradients]

Every solve is `Hodograph` with smooth detachment. A rounded case is the worst of five sizes of
the shape, each of which rounds differently.
"""

import argparse

import jax
import numpy as np

import jhelm
from experiments.accuracy.outlines import ellipse, naca0012, selig, strut


def answer(body: jhelm.Body) -> np.ndarray:
    """The angle and the drag."""
    flow = jhelm.solve(body, detachment="smooth", method=jhelm.Hodograph())
    return np.array([flow.detachment_angle, flow.drag_coefficient])


def worst_error(half: np.ndarray, decimals: int | None, truth: np.ndarray) -> np.ndarray:
    """The largest errors in the angle and the drag."""
    points = selig(half)
    sizes = 1 + 0.0137 * np.arange(5)
    copies = [points] if decimals is None else [np.round(size * points, decimals) for size in sizes]
    return np.max([np.abs(answer(jhelm.Profile(*copy)) - truth) for copy in copies], axis=0)


def accuracy() -> None:
    """Print the errors for exact and for rounded points."""
    ellipses = {a: answer(jhelm.Ellipse(a, 1.0)) for a in (0.25, 1.0, 2.0, 8.0)}
    section = answer(jhelm.Profile(*naca0012(4000)))
    cases = [(f"{a:g}:1 ellipse", ellipse(a, 61), ellipses[a]) for a in (0.25, 2.0, 8.0)]
    cases += [("2:1 ellipse", ellipse(2.0, n), ellipses[2.0]) for n in (13, 50_001)]
    cases += [("NACA 0012", naca0012(n), section) for n in (18, 65, 50_001)]
    # The flow leaves the strut's round front, so it is the circle's.
    cases += [("strut", strut(30), ellipses[1.0])]
    print("| shape | points a side | exact | 5 decimals | 4 decimals |")
    print("| --- | --- | --- | --- | --- |")
    for name, half, truth in cases:
        errors = (worst_error(half, decimals, truth) for decimals in (None, 5, 4))
        cells = " | ".join(f"{angle:.1g}°, {drag:.0e}" for angle, drag in errors)
        print(f"| {name} | {half.shape[1]:,} | {cells} |")


def gradient_errors(points: np.ndarray, detachment: str) -> list[float]:
    """The largest error of dC_x/d(x, y) over its largest entry, at steps of 1e-6 and 1e-5."""

    def drag(points: np.ndarray) -> jax.Array:
        body = jhelm.Profile(points[0], points[1])
        return jhelm.solve(body, detachment=detachment, method=jhelm.Hodograph()).drag_coefficient

    gradient = np.ravel(jax.grad(drag)(points))
    nudges = np.eye(points.size).reshape(-1, *points.shape)
    errors = []
    for step in (1e-6, 1e-5):
        rises = np.array([drag(points + step * e) - drag(points - step * e) for e in nudges])
        errors.append(np.abs(rises / (2 * step) - gradient).max() / np.abs(gradient).max())
    return errors


def gradients() -> None:
    """Print how well the gradients at 50 points match central differences."""
    for name, points, detachment in (
        ("open nose", ellipse(2.0, 50, 60.0), "edge"),
        ("open nose, 4 decimals", ellipse(2.0, 50, 60.0).round(4), "edge"),
        ("quarter ellipse", ellipse(2.0, 50, 90.0), "edge"),
        ("2:1 ellipse", ellipse(2.0, 50), "smooth"),
    ):
        small, large = gradient_errors(points, detachment)
        print(f"| {name} | {detachment} | {small:.0e} | {large:.0e} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gradients", action="store_true", help="check gradients instead")
    (gradients if parser.parse_args().gradients else accuracy)()
