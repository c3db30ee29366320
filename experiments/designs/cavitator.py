"""The convex nose of revolution with the least drag, for a given length, base radius and σ.

Run as `python -m experiments.designs.cavitator`. docs/guides/design.md walks through the code.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike
from matplotlib.figure import Figure

import jhelm
from experiments.designs.nose import LENGTH, minimise
from experiments.pictures import save_small

NUMBER, LEGS = 0.05, 8


class Bezier(jhelm.Body):
    """A nose of radius 1 whose control points are `corners` (2, n)."""

    corners: Array
    half_width, has_edge = 1.0, True

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        t, points = jnp.asarray(t)[..., None, None], self.corners
        while points.shape[-1] > 1:
            points = (1 - t) * points[..., :-1] + t * points[..., 1:]
        return points[..., 0, 0], points[..., 1, 0]


def cavitator(params: Array) -> jhelm.Body:
    """A curve to (LENGTH, 1) whose control polygon turns one way only. params: (2, LEGS)."""
    turns, legs = jax.nn.softmax(params[0]), jnp.exp(params[1])
    slant = jnp.pi / 2 * (jnp.cumsum(turns) - turns)
    corners = jnp.cumsum(legs * jnp.stack([jnp.sin(slant), jnp.cos(slant)]), axis=1)
    return Bezier(jnp.pad(corners / corners[:, -1:] * np.array([[LENGTH], [1]]), ((0, 0), (1, 0))))


def solve(body: jhelm.Body, terms: int = 24) -> jhelm.Flow:
    return jhelm.solve(
        jhelm.Revolved(body),
        detachment="edge",
        cavitation_number=NUMBER,
        method=jhelm.Vortex(terms),
    )


def penalised_drag(params: Array) -> Array:
    """The drag, plus a penalty on pressure below a thin margin that closes at the edge."""
    flow = solve(cavitator(params))
    margin = 0.01 * jnp.linspace(1, 0, flow.surface.x.size)
    shortfall = jax.nn.relu(margin - NUMBER - flow.surface.pressure)
    return flow.drag_coefficient + 1000 * jnp.mean(shortfall**2)


def disk_and_cavity() -> tuple[np.ndarray, np.ndarray, float]:
    """(x, y) of a disk followed by its own free surface through (LENGTH, 1), and its drag."""
    disk = solve(jhelm.Plate())
    x, y = (np.asarray(each)[:200] for each in (disk.free_line.x, disk.free_line.y))
    face = 1 / np.interp(LENGTH, x / y, y)
    ahead = face * x < LENGTH
    x, y = np.r_[0, face * x[ahead], LENGTH], np.r_[0, face * y[ahead], 1]
    return x, y, face**2 * float(disk.drag_coefficient)


def draw(flows: dict[str, jhelm.Flow], path: Path) -> None:
    figure = Figure(figsize=(9, 3), layout="constrained")
    shape, pressure = figure.subplots(1, 2)
    for (label, flow), colour in zip(flows.items(), ("0.6", "C0"), strict=True):
        shape.plot(flow.surface.x, flow.surface.y, colour, lw=2, label=label)
        pressure.plot(flow.surface.x, flow.surface.pressure, colour, lw=2)
    shape.plot(*disk_and_cavity()[:2], "k--", lw=1, label="a disk and its cavity")
    shape.set(xlabel="x", ylabel="radius", aspect="equal")
    shape.legend(frameon=False, loc="lower right")
    pressure.axhline(-NUMBER, color="k", lw=1, ls=":", label="the cavity's")
    pressure.set(xlabel="x", ylabel="pressure coefficient q")
    pressure.legend(frameon=False)
    save_small(figure, path)


def main() -> None:
    """Design the nose, and check it by a fresh solve with over three times the terms."""
    body = cavitator(minimise(penalised_drag, jnp.zeros((2, LEGS)), 0.1, 1000, b2=0.9))
    nose, cone = solve(body, 64), solve(jhelm.Wedge(np.degrees(np.arctan(1 / LENGTH))))
    x, y, least = disk_and_cavity()
    print(f"cone {cone.drag_coefficient:.5f}; a disk and its cavity {least:.5f}")
    print(f"design {nose.drag_coefficient:.5f} ± {nose.error.drag_coefficient:.0e}")
    print(f"its least pressure over the cavity's: {nose.min_pressure + NUMBER:.1e}")
    print(f"its least curvature: {body.curvature(np.linspace(0, 1, 2001)).min():.1e}")
    print(f"its distance from the disk and cavity: {np.abs(body.clearance(x, y)).max():.4f}")
    draw({"cone": cone, "design": nose}, Path("out/cavitator-design.png"))


if __name__ == "__main__":
    main()
