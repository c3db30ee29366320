"""The wetted face with the best lift over drag at a given lift and σ, under a cavity of some room.

Run as `python -m experiments.designs.foil`.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike
from scipy.optimize import brentq

import jhelm
from experiments.designs.nose import minimise

LIFT, NUMBER = 0.35, 0.1
STATIONS = np.linspace(0.05, 1.0, 20)
ROOM = 0.09 * np.sqrt(STATIONS)  # the thickness that must fit between the face and the free line
FINE = jhelm.Hodograph(terms=384)


class Face(jhelm.Section):
    """A thin section from (0, 0) to (1, 0): y = x (1 − x) times a polynomial in 2x − 1."""

    modes: Array
    topology = "thin"

    def point(self, t: ArrayLike) -> tuple[Array, Array]:
        x = jnp.where(t < 0, -t, t)
        return x, x * (1 - x) * jnp.polyval(self.modes[::-1], 2 * x - 1)


def spare_room(flow: jhelm.Flow) -> Array:
    """The cavity's height over the face at the stations, less what is needed."""
    line, face = flow.free_line, flow.surface
    roof = jnp.interp(STATIONS, jax.lax.cummax(line.x), line.y)
    return roof - jnp.interp(STATIONS, face.x, face.y) - ROOM


def as_foil(params: Array) -> jhelm.Foil:
    return jhelm.Foil(Face(params[1:] / 2), 30 * params[0])


def penalised_drag(params: Array) -> Array:
    """The drag, plus penalties on the lift, a lack of room, and a pressure near the cavity's."""
    flow = jhelm.solve(as_foil(params), cavitation_number=NUMBER)
    x, excess = flow.surface.x, flow.surface.pressure + NUMBER
    suction = jax.nn.relu(0.03 * x * (1 - x) - excess)
    cramped = jax.nn.relu(8e-4 - spare_room(flow))
    misses = (flow.lift_coefficient - LIFT) ** 2 + 100 * jnp.mean(cramped**2) + jnp.mean(suction**2)
    return flow.drag_coefficient + 30 * misses


def trimmed(section: jhelm.Body, near: float, method: jhelm.Hodograph = FINE) -> jhelm.Flow:
    """The section's flow at the incidence, within a degree of this one, that gives the lift."""

    def flow(incidence: float) -> jhelm.Flow:
        return jhelm.solve(jhelm.Foil(section, incidence), cavitation_number=NUMBER, method=method)

    return flow(brentq(lambda a: flow(a).lift_coefficient - LIFT, near - 1, near + 1, xtol=1e-9))


def arcs() -> list[jhelm.Flow]:
    """Circular arcs at the lift, from the flat plate on, while they meet the constraints."""
    flows, incidence = [], 13.5
    for camber in np.arange(0.0, 0.1, 0.001):
        flow = trimmed(jhelm.Arc(camber), incidence, jhelm.Hodograph())
        if not (flow.admissible and spare_room(flow).min() >= 0):
            break
        flows.append(flow)
        incidence = float(flow.problem.body.incidence)
    return flows


def main() -> None:
    start = jnp.array([0.3, 0.15, 0.0, 0.0, 0.0, 0.0])
    foil = as_foil(minimise(penalised_drag, start, rate=0.01, steps=1500))
    plate, *_, arc = found = arcs()
    assert arc is min(found, key=lambda flow: flow.drag_coefficient)
    flows = {
        name: trimmed(each.section, float(each.incidence))
        for name, each in [
            ("flat plate", plate.problem.body),
            (f"best arc, camber {arc.problem.body.section.camber:.3f}", arc.problem.body),
            ("designed face", foil),
        ]
    }
    print("| face | incidence | lift over drag | least spare room | admissible |")
    for name, flow in flows.items():
        ratio, incidence = (
            flow.lift_coefficient / flow.drag_coefficient,
            flow.problem.body.incidence,
        )
        print(f"| {name} | {incidence:.2f}° | {ratio:.2f} | {spare_room(flow).min():.1e} |", end="")
        print(f" {bool(flow.admissible)} |")
    print("modes:", foil.section.modes)
    Path("out").mkdir(exist_ok=True)
    jhelm.plot([*flows.values()], "out/foil-design.png", labels=[*flows])


if __name__ == "__main__":
    main()
