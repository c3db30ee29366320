"""The picture of one flow: body, wake and streamlines to scale, and the surface pressure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jhelm.errors import InputError
from jhelm.files.atomic import PathLike
from jhelm.flow import Flow
from jhelm.labels import body_label, require_single, rule_label
from jhelm.plots import style
from jhelm.status import Status

Window = tuple[float, float, float]  # left, right and top


def plot(flow: Flow, path: PathLike | None = None) -> Figure:
    """Draw a flow, and write it if a path (.png, .pdf or .svg) is given.

    A finite cavity gets a second panel that shows the whole of it.
    """
    require_single(flow, "plot")
    if int(flow.status) != Status.CONVERGED:
        raise InputError(f"there is no flow to plot ({flow.message})")
    finite = bool(np.isfinite(flow.cavity_length))
    figure = style.new_figure(10.0, 6.4 if finite else 4.0)
    panels = figure.subplot_mosaic(
        "NP;WW" if finite else "NP",
        width_ratios=[1.75, 1],
        height_ratios=[1.35, 1][: 1 + finite],
    )
    draw_flow(panels["N"], flow, _near_window(flow))
    draw_pressure(panels["P"], flow)
    if finite:
        draw_flow(panels["W"], flow, _whole_window(flow))
        size = f"length {float(flow.cavity_length):.5g}, width {float(flow.cavity_width):.5g}"
        panels["W"].set_title(f"The whole cavity: {size}", fontsize="medium")
    figure.suptitle(_title(flow), parse_math=False, usetex=False, fontsize="medium", wrap=False)
    if path is not None:
        style.write_figure(figure, path)
    return figure


def draw_flow(axes: Axes, flow: Flow, window: Window) -> None:
    """Both halves of the flow in a window, with streamlines at even steps of ψ."""
    left, right, top = window
    line_x, line_y = np.asarray(flow.free_line.x), np.asarray(flow.free_line.y)
    wall_x, wall_y = np.asarray(flow.surface.x), np.asarray(flow.surface.y)
    body_x, body_y = map(np.asarray, flow.problem.body.outline())
    x, y, psi = map(np.asarray, (flow.field.x, flow.field.y, flow.field.stream_function))
    levels = (np.arange(16) + 0.5) * top / 9

    wake_x, wake_y = np.append(wall_x, line_x), np.append(wall_y, line_y)
    if finite := np.isfinite(flow.cavity_length):
        image_x, image_y = line_x[0] + line_x[-1] - wall_x[::-1], wall_y[::-1]
        wake_x, wake_y = np.append(wake_x, image_x), np.append(wake_y, image_y)
    axes.fill(*_both_halves(wake_x, wake_y), color=style.WAKE, lw=0)
    axes.fill(*_both_halves(body_x, body_y), color=style.BODY, lw=0, zorder=3)
    for side in (1, -1):
        axes.contour(x, side * y, psi, levels, colors=style.STREAMLINE, linewidths=0.7)
        axes.plot(body_x, side * body_y, color=style.BODY, lw=1.8, zorder=3)
        axes.plot(line_x, side * line_y, color=style.FREE_LINE, lw=1.6, zorder=4)
        axes.plot(line_x[0], side * line_y[0], "o", color=style.FREE_LINE, ms=4, zorder=5)
        if finite:
            axes.plot(image_x, side * image_y, color=style.BODY, lw=1, ls="--")
    axes.plot([left, wall_x[0]], [0, 0], color=style.STREAMLINE, lw=0.7)
    axes.set(xlim=(left, right), ylim=(-top, top), xlabel="$x$", ylabel="$y$", aspect="equal")


def draw_pressure(axes: Axes, flow: Flow) -> None:
    """q along the wetted wall, and a little way along the free line."""
    x, y, pressure = (
        np.asarray(a) for a in (flow.surface.x, flow.surface.y, flow.surface.pressure)
    )
    arc = np.append(0.0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    cavity = -float(flow.problem.cavitation_number)
    axes.plot(arc, pressure, color=style.PRESSURE, lw=1.6, label="wall")
    along, level = [arc[-1], 1.25 * arc[-1]], [cavity, cavity]
    axes.plot(along, level, "o-", c=style.FREE_LINE, lw=1.6, ms=4, markevery=[0], label="free line")
    axes.set(xlim=(0, 1.25 * arc[-1]), xlabel="arc length from the nose", ylabel="$q = 1 - |v|^2$")
    axes.grid(color="0.9")
    axes.legend(frameon=False, loc="upper right")


def _both_halves(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.append(x, x[::-1]), np.append(y, -y[::-1])


def _near_window(flow: Flow) -> Window:
    x, y = map(np.asarray, flow.problem.body.outline())
    width = max(9.5 * y.max(), 1.7 * np.ptp(x))
    left = x.min() - 0.17 * width
    return left, left + width, 0.29 * width


def _whole_window(flow: Flow) -> Window:
    nose, line_x = float(flow.surface.x[0]), np.asarray(flow.free_line.x)
    length = line_x[-1] + line_x[0] - 2 * nose
    width = max(1.2 * length, 3.2 * float(flow.cavity_width))
    left = nose + (length - width) / 2
    return left, left + width, max(0.11 * width, 0.7 * float(flow.cavity_width))


def _title(flow: Flow) -> str:
    problem, drag = flow.problem, float(flow.drag_coefficient)
    rule = f"at {rule_label(problem)}°" if problem.rule == "angle" else problem.rule
    case = [body_label(problem.body)[:70], f"detachment {rule}"]
    if problem.cavitation_number > 0:
        case.append(f"σ = {float(problem.cavitation_number):g}")
    shown = f"{drag:.4f}" if abs(drag) >= 1e-3 else f"{drag:.1e}"
    result = f"angle {float(flow.detachment_angle):.2f}°,  Cₓ = {shown}  ({flow.method})"
    return ", ".join(case) + "\n" + result + ("" if flow.admissible else ",  not admissible")
