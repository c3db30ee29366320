"""The open wakes of `Relaxation` beside `Hodograph`'s: the drag, its derivatives and its checks.

python -m experiments.accuracy.open_wakes
"""

import functools
from typing import Any

import jax
import numpy as np

import jhelm

FAR = jhelm.Relaxation(far_wake=True, accelerate=True)
STEPS = (0.01, 1e-3)  # of the central differences, in the angle and in the aspect ratio


def drag(angle: Any, aspect: Any, method: Any) -> tuple[jax.Array, jhelm.Flow]:
    flow = jhelm.solve(jhelm.Ellipse(aspect), detachment=angle, method=method, throw=False)
    return flow.drag_coefficient, flow


with_slopes = jax.jit(jax.value_and_grad(drag, (0, 1), has_aux=True))


def differences(angle: float, aspect: float, method: Any) -> np.ndarray:
    """The method's own central differences of C_x, by the angle and by the aspect ratio."""

    def across(move: np.ndarray) -> float:
        low, high = (drag(*(np.array([angle, aspect]) + s * move), method)[0] for s in (-1, 1))
        return float(high - low) / (2 * move.sum())

    return np.array([across(move) for move in np.diag(STEPS)])


@functools.cache
def exact_angle(aspect: float, rule: str) -> float:
    flow = jhelm.solve(jhelm.Ellipse(aspect), detachment=rule, method=jhelm.Hodograph())
    return float(flow.detachment_angle)


def compare(aspect: float, least: float, count: int = 24) -> str:
    """A row of the largest errors, at even angles from `least` to the true cusp's."""
    rows = []
    for angle in np.linspace(least, exact_angle(aspect, "cusp"), count):
        (value, flow), slopes = with_slopes(angle, aspect, FAR)
        (truth, _), true_slopes = with_slopes(angle, aspect, jhelm.Hodograph())
        assert flow.converged, (aspect, angle)
        own = differences(angle, aspect, FAR)
        rows.append([value, truth, flow.stats["far_field_drag"], *slopes, *true_slopes, *own])
    (value, truth, far), slopes, true_slopes, own = np.split(np.array(rows).T, [3, 5, 7])
    large = np.abs(true_slopes) > np.abs(true_slopes).max(axis=1, keepdims=True) / 5
    by_angle, by_aspect = np.where(large, np.abs(slopes / true_slopes - 1), 0).max(axis=1)
    return (
        f"| {aspect:g}:1 | {least:.1f}° | {np.abs(value - truth).max():.1e} | {by_angle:.1%} | "
        f"{by_aspect:.1%} | {np.abs(slopes / own - 1)[large].max():.3%} | "
        f"{np.abs(value - far).max() / truth.max():.2%} |"
    )


@jax.jit
def smooth(aspect: Any, method: Any) -> tuple[jax.Array, jax.Array]:
    """The angle and C_x of smooth detachment, and their derivatives by the aspect ratio."""

    def results(aspect: Any) -> jax.Array:
        flow = drag("smooth", aspect, method)[1]
        return jax.numpy.stack([flow.detachment_angle, flow.drag_coefficient])

    return jax.jvp(results, (aspect,), (1.0,))


def main() -> None:
    print("| ellipse | from | C_x | by angle | by aspect | own differences | far field |")
    for aspect in (1.0, 1.5):
        print(compare(aspect, 90.0), flush=True)
    for aspect in (1.0, 1.5, 0.5, 0.3, 4.0, 7.9):
        print(compare(aspect, exact_angle(aspect, "smooth") + 0.2), flush=True)
    print("\nSmooth: | ellipse | angle | C_x | slope of the angle | slope of C_x |")
    for aspect in (0.25, 0.5, 1.0, 1.5, 4.0, 8.0):
        (ours, slopes), (truth, true_slopes) = (smooth(aspect, m) for m in (FAR, jhelm.Hodograph()))
        errors = (*(ours - truth), *(slopes / true_slopes - 1))
        print("| {:g}:1 | {:+.3f}° | {:+.1e} | {:+.1%} | {:+.1%} |".format(aspect, *errors))


if __name__ == "__main__":
    main()
