import numpy as np
import pytest
import xarray

import jhelm
from jhelm import Arc
from jhelm.files.formats import stamp
from tests.interior.test_velocity import points
from tests.methods.hodograph.supercavity.test_forces import solve
from tests.methods.hodograph.test_wetted import wetted
from tests.plots.test_foils import drawn


def as_table(flows, name, values, **coordinates):
    results = ("lift_coefficient", "drag_coefficient", "moment_coefficient", "inception_number")
    columns = {
        each: [getattr(flow, each) for flow in flows]
        for each in (*results, "converged", "admissible", "regime", "method")
    }
    columns["status"] = [jhelm.Status(int(flow.status)).label for flow in flows]
    return xarray.Dataset(
        {each: (name, np.array(column)) for each, column in columns.items()},
        coords={name: values, **coordinates},
        attrs=stamp("sweep") | {"title": "arc"},
    )


def test_a_partial_cavity_is_drawn_above_its_pressure():
    flow, turn = solve(Arc(0), 4, 1.0), np.exp(-1j * np.radians(4))
    plane, below = jhelm.plot(flow).axes
    line = turn * points(flow.free_line)
    assert any(each.shape == line.shape and np.allclose(each, line) for each in drawn(plane))
    assert plane.get_xlim() == below.get_xlim() and below.yaxis_inverted()
    upper, lower, level = drawn(below)
    under = (upper.real > 0.01) & (upper.real < 0.3)
    np.testing.assert_allclose(np.append(upper[under].imag, level.imag), -1.0)
    assert lower.imag[(lower.real > 0.01) & (lower.real < 0.9)].min() > 0


def test_regimes_can_be_overlaid():
    flows = [wetted(Arc(0), 4.0), solve(Arc(0), 4, 1.0), solve(Arc(0), 4, 0.2)]
    for count in (2, 3):
        labels = [text.get_text() for text in jhelm.plot(flows[:count]).legends[0].get_texts()]
        assert labels == ["wetted", "σ = 1", "σ = 0.2"][:count]


@pytest.mark.parametrize("numbers", [[0.1, 0.3, 1.0, 2.0], [0.1, 0.3, 0.6, 1.0, 2.0]])
def test_no_line_crosses_the_gap(numbers):
    flows = [solve(Arc(0), 4, number, throw=False) for number in numbers]
    figure = jhelm.plot_sweep(as_table(flows, "cavitation_number", numbers, detachment="smooth"))
    for line in (line for line in figure.axes[0].lines if line.get_linestyle() == "-"):
        x = line.get_xdata()[np.isfinite(line.get_ydata())]
        assert x.tolist() in ([0.1, 0.3], [1.0, 2.0])
    labels = {text.get_text() for text in figure.legends[0].get_texts()}
    assert {"supercavity", "partial cavity"} <= labels
    assert ("no steady cavity" in labels) == (0.6 in numbers)


def test_a_wetted_sweep_over_incidence_is_a_bucket():
    angles = [-3.0, 0.0, 3.0]
    flows = [wetted(jhelm.Ellipse(2), angle) for angle in angles]
    figure = jhelm.plot_sweep(as_table(flows, "incidence", angles, detachment="kutta"))
    assert figure.get_suptitle() == "arc, wetted  (hodograph)"
    bucket = [flow.lift_coefficient + 1j * flow.inception_number for flow in flows]
    np.testing.assert_allclose(drawn(figure.axes[1])[0], bucket)
    assert not any("drag" in axes.get_ylabel() for axes in figure.axes)
