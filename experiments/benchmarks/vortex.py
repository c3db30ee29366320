"""A disk by `Vortex` beside the default `Newton` solve of the circle, and a gradient's cost."""

from typing import Any

import jax
import numpy as np

import jhelm
from experiments.benchmarks.timing import best_times

DISK, NUMBER = jhelm.Revolved(jhelm.Plate()), 0.1
RESULTS = ("drag_coefficient", "cavity_length", "cavity_width")


def disk(terms: int) -> jhelm.Flow:
    return jhelm.solve(DISK, cavitation_number=NUMBER, method=jhelm.Vortex(terms))


def beside_newton() -> None:
    """Whole solves, with their fields and error bars. A bar is wider than the error."""
    contenders: dict[str, Any] = {f"{terms} terms": lambda n=terms: disk(n) for terms in (16, 24)}
    times = best_times({"newton": lambda: jhelm.solve(jhelm.Circle())} | contenders, repeats=40)
    judge = disk(48)
    print(f"Newton takes {times['newton'] * 1e3:.1f} ms")
    for name, solve in contenders.items():
        error = max(abs(getattr(solve(), k) / getattr(judge, k) - 1) for k in RESULTS)
        share = times[name] / times["newton"]
        print(f"{name}: {times[name] * 1e3:.1f} ms, {share:.2f} of Newton's, error {error:.0e}")


def mismatch(value: Any, slopes: tuple, inputs: tuple) -> float:
    """The largest relative gap from a central difference, along one direction for each input."""
    gaps = []
    for place, (slope, given) in enumerate(zip(slopes, inputs, strict=True)):
        step = 1e-5 * np.asarray(given) * np.cos(np.linspace(0, 2, np.size(given))).squeeze()
        ahead, behind = ((*inputs[:place], given + s, *inputs[place + 1 :]) for s in (step, -step))
        gaps.append(abs(2 * np.vdot(slope, step) / (value(*ahead) - value(*behind)) - 1))
    return float(max(gaps))


def gradients() -> None:
    """The drag alone under `jit`, by every input at once."""

    def cone(angle: float, number: float, tunnel: float) -> Any:
        body = jhelm.Revolved(jhelm.Wedge(angle))
        return jhelm.solve(body, cavitation_number=number, tunnel=tunnel).drag_coefficient

    def nose(x: Any, y: Any, number: float) -> Any:
        body = jhelm.Revolved(jhelm.Profile(x, y))
        return jhelm.solve(body, cavitation_number=number).drag_coefficient

    phase = np.linspace(0.0, 0.9, 50)
    cases = {
        "a cone in a tunnel": (cone, (30.0, 0.3, 8.0)),
        "50 points and σ": (nose, (-2 * np.cos(phase), np.sin(phase), NUMBER)),
    }
    for name, (drag, inputs) in cases.items():
        value, both = jax.jit(drag), jax.jit(jax.value_and_grad(drag, (0, 1, 2)))
        calls = {"value": value, "both": both}
        times = best_times({k: lambda f=f, a=inputs: f(*a) for k, f in calls.items()}, repeats=20)
        print(f"{name}: differences agree to {mismatch(value, both(*inputs)[1], inputs):.0e}")
        ratio = times["both"] / times["value"]
        print(
            f"{name}: the value takes {times['value'] * 1e3:.1f} ms, with its gradient {ratio:.2f}×"
        )


if __name__ == "__main__":
    beside_newton()
    gradients()
