"""What can be drawn of a flow into one pair of axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm

from jhelm.flow import Flow
from jhelm.plots import style

Window = tuple[float, float, float]  # left, right and top
_PIXELS = (200, 400)


def draw_flow(axes: Axes, flow: Flow, window: Window, colours: style.Colours = style.PLAIN) -> None:
    """Both halves of the flow in a window, with streamlines at even steps of ψ."""
    x, y, psi = map(np.asarray, (flow.field.x, flow.field.y, flow.field.stream_function))
    levels = (np.arange(16) + 0.5) * window[2] / 9
    wall, line, image = _points(flow.surface), _points(flow.free_line), _image(flow)
    axes.fill(*_both_halves(np.hstack([wall, line, image])), color=colours.wake, lw=0)
    for side in (1, -1):
        axes.contour(x, side * y, psi, levels, colors=colours.streamline, linewidths=0.7)
    axes.plot([window[0], wall[0][0]], [0, 0], color=colours.streamline, lw=0.7)
    axes.fill(*_both_halves(_outline(flow)), color=style.BODY, lw=0, zorder=3)
    _draw_curves(axes, flow, style.BODY, colours.free_line)
    _frame(axes, window)


def draw_field(axes: Axes, flow: Flow, window: Window) -> None:
    """The flow over the colours of its pressure: red above the stream's, and blue below."""
    from scipy.ndimage import distance_transform_edt  # slow to import, for other pictures

    left, right, top = window
    rows, columns = ((np.arange(count) + 0.5) / count for count in _PIXELS)
    x, y = left + (right - left) * columns, top * (2 * rows[:, None] - 1)
    pressure = np.asarray(flow.pressure(x, y))
    # The colours run on under the body and the cavity, or their edges would be jagged.
    nearest = distance_transform_edt(
        np.isnan(pressure), return_distances=False, return_indices=True
    )
    least = min(float(flow.min_pressure), 0.0)
    axes.imshow(
        pressure[tuple(nearest)],
        cmap="RdBu_r",
        norm=TwoSlopeNorm(0.0, min(least, -1.0), 1.0),
        origin="lower",
        extent=(left, right, -top, top),
        interpolation="bilinear",
    )
    draw_flow(axes, flow, window, style.OVER_PRESSURE)


def draw_outline(axes: Axes, flow: Flow, window: Window, colour: Any) -> None:
    """The body and its free lines in one colour, so that other flows can share the axes."""
    axes.fill(*_both_halves(_outline(flow)), color=style.BODY, alpha=0.15, lw=0)
    _draw_curves(axes, flow, colour, colour)
    _frame(axes, window)


def draw_pressure(axes: Axes, flow: Flow, colour: Any = None) -> None:
    """q along the wetted wall, and a little way along the free line."""
    x, y = _points(flow.surface)
    arc = np.append(0.0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    cavity = -float(flow.problem.cavitation_number)
    wall, line = (style.PRESSURE, style.FREE_LINE) if colour is None else (colour, colour)
    axes.plot(arc, np.asarray(flow.surface.pressure), color=wall, lw=1.6, label="wall")
    along, level = [arc[-1], 1.25 * arc[-1]], [cavity, cavity]
    axes.plot(along, level, "o-", c=line, lw=1.6, ms=4, markevery=[0], label="free line")
    axes.set(xlim=(0, axes.dataLim.x1), xlabel="arc length from the nose")
    axes.set_ylabel("$q = 1 - |v|^2$")
    axes.grid(color="0.9")


def near_window(flow: Flow) -> Window:
    """The body and the start of its wake."""
    x, y = _outline(flow)
    width = max(9.5 * y.max(), 1.7 * np.ptp(x))
    left = x.min() - 0.17 * width
    return left, left + width, 0.29 * width


def whole_window(flow: Flow) -> Window:
    """The whole of a finite cavity."""
    nose, line_x = float(flow.surface.x[0]), np.asarray(flow.free_line.x)
    length = line_x[-1] + line_x[0] - 2 * nose
    width = max(1.2 * length, 3.2 * float(flow.cavity_width))
    left = nose + (length - width) / 2
    return left, left + width, max(0.11 * width, 0.7 * float(flow.cavity_width))


def _draw_curves(axes: Axes, flow: Flow, body: Any, free_line: Any) -> None:
    (body_x, body_y), (x, y), image = _outline(flow), _points(flow.free_line), _image(flow)
    for side in (1, -1):
        axes.plot(body_x, side * body_y, color=body, lw=1.8, zorder=3)
        axes.plot(x, side * y, color=free_line, lw=1.6, zorder=4)
        axes.plot(x[0], side * y[0], "o", color=free_line, ms=4, zorder=5)
        axes.plot(image[0], side * image[1], color=body, lw=1, ls="--")


def _frame(axes: Axes, window: Window) -> None:
    left, right, top = window
    axes.set(xlim=(left, right), ylim=(-top, top), xlabel="$x$", ylabel="$y$", aspect="equal")


def _points(curve: Any) -> np.ndarray:
    return np.array([curve.x, curve.y])


def _outline(flow: Flow) -> np.ndarray:
    return np.array(flow.problem.body.outline())


def _image(flow: Flow) -> np.ndarray:
    """The mirror image (2, n) of the wall, which ends a finite cavity; an open wake has none."""
    if not np.isfinite(flow.cavity_length):
        return np.empty((2, 0))
    (x, y), line_x = _points(flow.surface)[:, ::-1], np.asarray(flow.free_line.x)
    return np.array([line_x[0] + line_x[-1] - x, y])


def _both_halves(points: np.ndarray) -> np.ndarray:
    return np.hstack([points, points[:, ::-1] * [[1], [-1]]])
