"""The circle's whole family: open wakes up to Todorov's flow, and then wakes that end in a cusp."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

import jhelm
from experiments.paper.settings import Mesh
from jhelm.plots.style import BODY, FREE_LINE, PRESSURE, new_figure

_CIRCLE = jhelm.Circle()
_RESULTS = {"drag": "drag coefficient $C_x$", "number": "cavitation number σ"}


def _flows(method: object, angles: list[float], numbers: list[float]) -> list[jhelm.Flow]:
    """From the smooth flow, by open wakes at these angles, to Todorov's; and then at these σ."""
    cases = [{"detachment": rule} for rule in ("smooth", *angles, "cusp")]
    cases += [{"cavitation_number": number} for number in numbers]
    return [jhelm.solve(_CIRCLE, **case, method=method) for case in cases]


def _columns(flows: list[jhelm.Flow]) -> dict[str, np.ndarray]:
    rows = [(f.detachment_angle, f.drag_coefficient, f.problem.cavitation_number) for f in flows]
    return dict(zip(("angle", *_RESULTS), np.array(rows).T, strict=True))


def solve_family(mesh: Mesh, count: int) -> dict[str, dict[str, np.ndarray]]:
    """Each method's angles, drags and σ. The finite differences each solve about `count` flows."""
    paper = jhelm.Relaxation(mesh, far_wake=True, accelerate=True)
    cusped = np.linspace(-0.05, -0.9, count)
    flows = {
        "Hodograph": _flows(
            "hodograph", [*range(58, 124, 3)], [*-(np.sin(np.r_[0.03:1.56:0.04]) ** 2)]
        ),
        "Relaxation": _flows(paper, [*np.linspace(65.0, 115.0, count)], []),
        "Newton": [jhelm.solve(_CIRCLE, cavitation_number=s, method="newton") for s in cusped],
    }
    return {name: _columns(own) for name, own in flows.items()}


def report(family: dict[str, dict[str, np.ndarray]]) -> None:
    """Print how far the finite differences' points lie from the exact flows."""
    angles, drags = (family["Relaxation"][name][:-1] for name in ("angle", "drag"))
    exact = [
        jhelm.solve(_CIRCLE, detachment=a, method="hodograph").drag_coefficient for a in angles
    ]
    print(f"The family: Relaxation's drag is within {np.abs(drags - np.array(exact)).max():.0e},")
    angles, numbers = (family["Newton"][name] for name in ("angle", "number"))
    exact = [jhelm.solve(_CIRCLE, cavitation_number=number).detachment_angle for number in numbers]
    print(f"and Newton's angle within {np.abs(angles - np.array(exact)).max():.0e}°.\n")


def draw(family: dict[str, dict[str, np.ndarray]]) -> Figure:
    """The wakes, over the drag and σ against the angle."""
    figure = new_figure(10.0, 6.6)
    axes = figure.subplot_mosaic([["wakes", "wakes"], [*_RESULTS]], height_ratios=[1.15, 1])
    wakes = _flows("hodograph", [90.0, 110.0], [-0.03, -0.1, -0.3, -0.7])
    for flow, colour in zip(
        wakes, colormaps["viridis"](np.linspace(0, 0.9, len(wakes))), strict=True
    ):
        number, is_todorov = float(flow.problem.cavitation_number), flow.problem.rule == "cusp"
        words = f", σ = {number:g}" if number else ", Todorov's" * is_todorov
        label = f"{flow.detachment_angle:.0f}°{words}".replace("-", "−")
        axes["wakes"].plot(flow.free_line.x, flow.free_line.y, color=colour, lw=1.6, label=label)
    axes["wakes"].fill(*_CIRCLE.outline(), color=BODY)
    axes["wakes"].set(xlim=(-1.3, 9.0), ylim=(0, 3.0), aspect="equal", xlabel="$x$", ylabel="$y$")
    axes["wakes"].legend(frameon=False, ncols=2, loc="upper left", fontsize="small")
    looks = {
        "Hodograph": {"color": "k", "lw": 1.2},
        "Relaxation": {"color": FREE_LINE, "marker": "o", "ms": 5, "ls": ""},
        "Newton": {"color": PRESSURE, "marker": "s", "ms": 4.5, "ls": ""},
    }
    for name, label in _RESULTS.items():
        for method, columns in family.items():
            axes[name].plot(columns["angle"], columns[name], label=method, **looks[method])
        axes[name].set(xlim=(50, 180), xlabel="detachment angle, degrees", ylabel=label)
        axes[name].grid(color="0.9")
    axes["drag"].legend(frameon=False)
    return figure
