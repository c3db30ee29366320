"""A gradient study of the detachment angle: the family of flows, its two ends, and the cusp."""

import argparse
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np
import optax

import jhelm
from jhelm.plots.style import FREE_LINE, PRESSURE, new_figure, write_figure

SMOOTH_ANGLE, CUSP_ANGLE = 55.0418864, 124.2026272


def optimise(slope: Callable[[float], float], angle: float, sign: float) -> np.ndarray:
    """The angles that Optax visits as it minimises sign · C_x, until the slope vanishes."""
    optimiser = optax.sgd(1500.0, momentum=0.3)
    state, path = optimiser.init(np.float64(angle)), [angle]
    while len(path) < 200:
        gradient = sign * slope(path[-1])
        if abs(gradient) < 1e-9:
            return np.array(path)
        update, state = optimiser.update(np.float64(gradient), state)
        path.append(float(path[-1] + update))
    raise RuntimeError("the optimiser did not settle")


def study(method: jhelm.Newton | jhelm.Hodograph, path: Path) -> dict[str, float]:
    """Draw the study, and return the angles that the optimiser found."""

    def drag(angle: jax.Array) -> jax.Array:
        return jhelm.solve(jhelm.Circle(), detachment=angle, method=method).drag_coefficient

    def cusp_angle(aspect: jax.Array) -> jax.Array:
        return jhelm.solve(jhelm.Ellipse(aspect, 1.0), method=method).detachment_angle

    angles, aspects = np.linspace(40.0, 135.0, 39), np.geomspace(0.5, 8.0, 17)
    drags, slopes = jax.jit(jax.vmap(jax.value_and_grad(drag)))(angles)
    cusps, sensitivities = jax.jit(jax.vmap(jax.value_and_grad(cusp_angle)))(aspects)
    single = jax.jit(jax.value_and_grad(drag))
    routes = {
        name: optimise(lambda angle: float(single(angle)[1]), 90.0, sign)
        for name, sign in (("climb", -1.0), ("descent", 1.0))
    }

    figure = new_figure(11.0, 3.4)
    family, derivative, cusp = figure.subplots(1, 3)
    family.plot(angles, drags, color="0.3")
    for (name, route), colour in zip(routes.items(), (FREE_LINE, PRESSURE), strict=True):
        label = f"{name} to {route[-1]:.3f}°"
        family.plot(route, [single(a)[0] for a in route.tolist()], "o", ms=4, c=colour, label=label)
    family.legend(frameon=False)
    derivative.plot(angles, slopes, color="0.3")
    derivative.axhline(0.0, color="0.7", lw=0.8)
    for axes, label in ((family, "$C_x$"), (derivative, "d$C_x$/d(angle), per degree")):
        axes.axvspan(SMOOTH_ANGLE, CUSP_ANGLE, color="0.94", zorder=0)
        axes.set(xlabel="detachment angle, degrees (admissible: shaded)", ylabel=label)
    cusp.semilogx(aspects, cusps, color=PRESSURE, label="cusp angle")
    cusp.semilogx(aspects, -sensitivities, color=FREE_LINE, label="−d(angle)/d(aspect ratio)")
    cusp.set(xlabel="aspect ratio of the ellipse", ylabel="degrees")
    cusp.set_xticks([0.5, 1, 2, 4, 8], ["0.5", "1", "2", "4", "8"])
    cusp.minorticks_off()
    cusp.legend(frameon=False, loc="center right")
    write_figure(figure, path, dpi=130)

    for name, route in routes.items():
        print(
            f"{name}: {route[-1]:.5f}°, C_x {single(float(route[-1]))[0]:.7f}, {len(route)} steps"
        )
    print(f"dC_x/d(angle) at 90°: {single(90.0)[1]:.8f}")
    print(f"d(cusp angle)/d(aspect) at the circle: {sensitivities[4]:.5f}")
    return {name: route[-1] for name, route in routes.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", choices=["newton", "hodograph"], default="newton")
    Path("out").mkdir(exist_ok=True)
    study(getattr(jhelm, parser.parse_args().method.title())(), Path("out/gradients.png"))
